import json
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from problems import SLIDES, slides, small_problem
from scipy import stats

import lotsizing as ls
from lotsizing.model import forward
from lotsizing.model.draws import given_demand
from lotsizing.model.dynamics import step
from lotsizing.model.states import as_row, as_stock

seeds = st.integers(0, 10**6)


@pytest.mark.parametrize(
    ("changes", "stock", "served", "wasted", "cost"),
    [
        ({}, ls.Stock((5, 1)), 3, 0, 10 + 6),
        ({"issuing": "lifo"}, ls.Stock((2, 2)), 3, 2, 10 + 4 + 2 * 2),
        ({"lead_time": 1}, ls.Stock((0, 1), 0, (5,)), 3, 0, 10 + 1),
    ],
)
def test_a_period_worked_by_hand(changes, stock, served, wasted, cost):
    outcome = step(slides(**changes), 1, ls.Stock((2, 2)), order=5, demand=3)
    assert (outcome.stock, outcome.served, outcome.wasted, outcome.cost) == (stock, served, wasted, cost)


def test_the_backlog_is_served_before_new_demand_and_charged_again():
    outcome = step(slides(), 1, ls.Stock(backlog=4), order=5, demand=3)
    assert (outcome.stock.backlog, outcome.served, outcome.costs["shortage"]) == (2, 1, 10)
    assert step(slides(unmet_demand="lost"), 1, ls.Stock(), order=1, demand=3).stock == ls.Stock((0, 0))


@given(seeds, st.integers(0, 9), st.integers(0, 14))
def test_units_are_conserved_and_the_kernel_agrees(seed, order, demand):
    problem = small_problem(seed)
    before, outcome = problem.stock, step(problem, 1, problem.stock, order, demand)
    after = outcome.stock
    sold = outcome.served + min(before.backlog, sum(before.on_hand) + (*before.on_order, order)[0])
    assert sum(before.on_hand + before.on_order) + order == sum(after.on_hand + after.on_order) + sold + outcome.wasted

    states = as_row(problem, before)[None, :]
    measures = forward.play(problem, states, np.array([order]), given_demand(problem, 1, [demand]))[0]
    assert as_stock(problem, states[0]) == after
    assert measures @ forward.cost_weights(problem, 1) == pytest.approx(list(outcome.costs.values()))
    assert (measures[forward.SERVED], measures[forward.WASTED]) == (outcome.served, outcome.wasted)


@pytest.mark.parametrize("dispersion", [1.001, 3, 400])
@pytest.mark.parametrize("mean", [0.01, 4, 700, 50_000])
@pytest.mark.parametrize("family", ["poisson", "negative_binomial", "normal", "gamma"])
def test_demand_distributions_match_scipy(family, mean, dispersion):
    sd = math.sqrt(dispersion * mean)
    demand = {"distribution": family, "mean": [mean, 0]} | ({} if family == "poisson" else {"sd": [sd, 1]})
    problem = ls.Problem.from_dict({"demand": demand})
    mass = problem.demand.probabilities(1)
    frozen = {
        "poisson": stats.poisson(mean),
        "negative_binomial": stats.nbinom(mean / (dispersion - 1), 1 / dispersion),
        "normal": stats.norm(mean, sd),
        "gamma": stats.gamma(mean / dispersion, scale=dispersion),
    }[family]
    assert np.abs(mass - np.diff(frozen.cdf(np.arange(len(mass)) + 0.5), prepend=0)).max() < 1e-12
    assert frozen.sf(len(mass) - 0.5) < 2e-13
    assert problem.demand.probabilities(2).tolist() == [1.0]


@given(seeds)
def test_a_problem_survives_the_trip_through_json(seed):
    problem = small_problem(seed)
    assert ls.Problem.from_dict(json.loads(json.dumps(problem.to_dict()))) == problem


def test_arrays_and_tuples_are_read_as_lists():
    demand = {"distribution": "poisson", "mean": np.array([4, 3, 3])}
    assert slides(demand=demand, shelf_life=np.int64(3), stock={"on_hand": (1.0, 1)}) == slides()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"shelf_lfe": 3}, "unknown key 'shelf_lfe'. Did you mean 'shelf_life'"),
        ({"costs": {"holding_cost": 1}}, "Did you mean 'holding'"),
        ({"costs": {"lead_time": 1}}, "belongs at the top"),
        ({"demand": {"distribtion": "poisson", "mean": [1]}}, "Did you mean 'distribution'"),
        ({"costs": {"fixed": -1}}, "costs.fixed should be greater than or equal to 0, not -1"),
        ({"costs": {"waste": [1, math.nan, 1]}}, r"costs.waste \(entry 2\) should be a finite number"),
        ({"costs": {"unit": [1, 2]}}, "costs.unit has 2 entries, but demand has 3 periods"),
        ({"costs": {"unit": "2"}}, "costs.unit should be a number"),
        ({"lead_time": True}, "lead_time should be a whole number"),
        ({"shelf_life": 0}, "shelf_life should be 1 or more"),
        ({"discount": 0}, "discount should be greater than 0"),
        ({"issuing": "fefo"}, "'fifo' or 'lifo'"),
        ({"demand": {"distribution": "pmf", "pmf": [[1], [0.5, 0.4]]}}, "period 2 sums to 0.9"),
        ({"demand": {"distribution": "negative_binomial", "mean": [4], "sd": [1]}}, "variance 1, below its mean 4"),
        ({"demand": {"distribution": "normal", "mean": [4]}}, "exactly one of demand.sd"),
        ({"demand": {"distribution": "poisson", "mean": [4], "cv": 0.3}}, "demand.cv does not go with"),
        ({"demand": {"distribution": "deterministic", "mean": [1.5]}}, "whole units"),
        ({"demand": {"distribution": "poisson", "mean": []}}, "missing or empty"),
        ({"demand": {"distribution": "poisson", "mean": [1e9]}}, "larger unit"),
        ({"stock": {"on_hand": [1, 1, 1]}}, "on_hand has 3 entries, but shelf_life 3 allows at most 2"),
        ({"stock": {"on_order": [1]}}, "lead_time 0 allows at most 0"),
        ({"stock": {"backlog": 1}, "unmet_demand": "lost"}, "backlog must be 0"),
        ({"ordering": {"periods": [4]}}, "the periods are 1 to 3"),
        ({"ordering": {"case_size": 6, "minimum": 7, "maximum": 10}}, r"below the smallest order .*\(12\)"),
    ],
)
def test_bad_input_gets_one_clear_message(changes, message):
    with pytest.raises(ls.LotSizingError, match=message):
        ls.Problem.from_dict(SLIDES | changes)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_files_load_as_editors_save_them(tmp_path, examples, encoding):
    toml = "# Käse\n" + (examples / "slides.toml").read_text(encoding="utf-8")
    for name, text in {"a.toml": toml, "a.json": json.dumps(SLIDES, indent=1)}.items():
        (tmp_path / name).write_text(text, encoding=encoding, newline="\r\n")
        assert ls.load(tmp_path / name) == slides()


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.toml", "shelf_life = 3\nlead_time = = 1", "not valid TOML.*line 2"),
        ("a.json", '{"shelf_life": 3,\n "shelf_life": 4}', "appears twice"),
        ("a.json", "[" * 100_000, "not valid JSON"),
        ("a.json", "[1]", "should be a table"),
        ("a.toml", "", "'demand' is missing"),
    ],
    ids=range(5),
)
def test_a_bad_file_is_named(tmp_path, name, text, message):
    (tmp_path / name).write_text(text)
    with pytest.raises(ls.LotSizingError, match=f"{name}: .*{message}"):
        ls.load(tmp_path / name)
