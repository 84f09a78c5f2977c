"""Whatever a store or chain file holds, the outcome is a finite result or a LotSizingError."""

import json
import tomllib
import warnings
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lotsizing as ls
from lotsizing.cli.searching import as_data
from lotsizing.files.simulations import load_chain, load_store
from lotsizing.simulation import chain, store
from lotsizing.simulation.genetic import Search
from validation.instances import PAPERS

EXAMPLES = PAPERS.parent / "examples"
LOADERS = {"store": load_store, "chain": load_chain}
REMOVE = object()
ODD_VALUES = [
    *(REMOVE, None, True, "", "7", "uniform", "pmf", "normal", "deterministic", "lognormal", [], {}, [[]], [1], [3, 1]),
    *({"a": 1}, [{}], -1, 0, 1, 2.5, 1e-300, 1e-7, 1000, 10**9, 10**15, 10**30, 1e308, float("nan"), float("inf")),
]


def example(kind):
    data = tomllib.loads((EXAMPLES / f"{kind}.toml").read_text()) | {"days": 3, "search": Search().model_dump()}
    if kind == "chain":
        data["stages"][1] |= {"review_period": 1, "min_order": 0, "level_range": [0, 200]}
    return data | ({"warm_up": 0} if kind == "chain" else {"runs": 5, "precision": 0.1})


def places(node):
    for key, value in list(node.items() if isinstance(node, dict) else enumerate(node)):
        yield node, key
        if isinstance(value, dict | list):
            yield from places(value)


def use(kind, path):
    """Everything that can be done with the file, at a small size."""
    subject = LOADERS[kind](path)
    module = store if kind == "store" else chain
    subject = replace(subject, days=min(subject.days, 3))
    yield module.simulate(subject, runs=2)
    yield module.tune(subject, runs=2, population=4, generations=2, elites=1)


@pytest.mark.parametrize("kind", LOADERS)
def test_any_damage_gives_a_result_or_a_message(kind, tmp_path, monkeypatch):
    monkeypatch.setattr(store.tuning, "REPORT_RUNS", 2)
    monkeypatch.setattr(chain.optimal, "MAX_SEARCH_WORK", 1e5)
    monkeypatch.setattr(chain.optimal, "MAX_BOUND_WORK", 1e6)
    path, outcomes = tmp_path / "damaged.json", set()

    @settings(max_examples=300)
    @given(st.randoms(use_true_random=True))
    def damage(random):
        data = example(kind)
        for node, key in random.sample(list(places(data)), random.choice([1, 1, 2])):
            value = random.choice(ODD_VALUES)
            if value is not REMOVE:
                node[key] = value
            elif isinstance(node, dict):
                del node[key]
        path.write_text(json.dumps(data))
        try:
            with warnings.catch_warnings(action="ignore", category=ls.LotSizingWarning):
                for result in use(kind, path):
                    json.dumps(as_data(result), allow_nan=False)
            outcomes.add("result")
        except ls.LotSizingError:
            outcomes.add("message")

    damage()
    assert outcomes == {"result", "message"}


@pytest.mark.parametrize("kind", LOADERS)
@pytest.mark.filterwarnings("ignore:.*is not UTF-8")
def test_any_bytes_cut_out_or_put_in_give_a_result_or_a_message(kind, tmp_path):
    path, text = tmp_path / "damaged.toml", (EXAMPLES / f"{kind}.toml").read_bytes()

    @settings(max_examples=150)
    @given(st.integers(0, len(text)), st.integers(0, 40), st.binary(max_size=4))
    def damage(start, length, extra):
        path.write_bytes(text[:start] + extra + text[start + length :])
        try:
            assert LOADERS[kind](path).days > 0
        except ls.LotSizingError as error:
            assert str(error).startswith(f"{path}: ")

    damage()


@pytest.mark.parametrize(
    ("kind", "old", "new", "words"),
    [
        ("store", "shelf_life = 3\n", "shelflife = 3\n", "'products (entry 2).shelflife'. Did you mean 'shelf_life'?"),
        ("store", "mean = 4, sd = 1.2", "mean = 4", 'demand_size: distribution = "normal" takes mean and sd'),
        ("store", "lead_time = 1\n", "lead_time = -1\n", "products (entry 2).lead_time: should be a number from 0"),
        ("store", "min_quantity = 80", "min_quantity = 40", "rising min_quantity"),
        ("store", '"cheese"', '"milk"', "'milk' again"),
        ("store", "reorder_point = 6\n", "", "Give both or neither"),
        ("store", "mean = 0.2", "mean = 0", "demand_interval should be 0.000001 days or more"),
        ("store", "mean = 0.2", "mean = 0.00001", "the limit is 5,000,000"),
        ("chain", "lead_time = 3", "lead_time = 0", "stages (entry 2).lead_time should be greater than or equal to 1"),
        ("chain", "sd = 9", "sd = 2", "demand has variance 4, below its mean 30"),
        ("chain", "sd = 9", "high = 9", "demand.high does not go with"),
        ("chain", "level = 120", "", "stage 'depot' has no level"),
        ("chain", "level = 120", "level_range = [9, 1]", "[lowest, highest]"),
    ],
)
def test_messages_name_the_file_and_the_place(run, tmp_path, kind, old, new, words):
    path = tmp_path / "mine.toml"
    path.write_text((EXAMPLES / f"{kind}.toml").read_text().replace(old, new))
    done = run(kind, "simulate", path)
    assert (done.code, done.out) == (2, "")
    assert done.err.startswith(f"Error: {path}: ")
    assert words in done.err
