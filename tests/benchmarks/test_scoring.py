import csv
import threading

import numpy as np
import pytest

import lotsizing as ls
from lotsizing.files.latex import latex_text

SMALL = {"life": 3, "lead": 0, "cvr": [1, 2]}
COMMAND = ("compare", "--benchmark", "de-moor", "--select", "life=2", "--select", "lead=1", "--methods", "base-stock")


def up_to_seven(period, states):
    return np.maximum(7 - states.sum(axis=1), 0)


def lines(text):
    return {row["instances with"]: row for row in csv.DictReader(text.splitlines())}


@pytest.fixture(autouse=True)
def one_process(monkeypatch):
    monkeypatch.setenv("LOTSIZING_THREADS", "1")


def test_groups_hold_the_mean_gaps_to_the_stored_optima(monkeypatch):
    monkeypatch.setattr("lotsizing.evaluation.compare.solve", None)  # nothing may be solved
    part = ls.benchmarks.load("dcl-perishable").select(**SMALL)
    table = ls.benchmarks.compare(part, up_to_seven)
    gaps = {each: 100 * (ls.evaluate(up_to_seven, each.problem).expected_cost / each.optimum - 1) for each in part}
    grouped = lines(table.to_csv())
    assert list(grouped) == [
        "cvr 1",
        "cvr 2",
        "fifo share 1",
        "fifo share 0.5",
        "fifo share 0",
        "all",
        "worst instance",
    ]
    wide = [gap for each, gap in gaps.items() if each.levels["cvr"] == 2]
    assert (float(grouped["cvr 2"]["up_to_seven"]), grouped["cvr 2"]["instances"]) == (
        pytest.approx(np.mean(wide)),
        "3",
    )
    assert float(grouped["worst instance"]["up_to_seven"]) == pytest.approx(max(gaps.values()))
    logged = np.mean([each.published["dcl_gap_pct"] for each in part])
    assert float(grouped["all"]["published DCL"]) == pytest.approx(logged, abs=1e-3)
    assert "the proved optimum on 6" in str(table)
    assert "Temizoz" in table.to_latex()


def test_a_published_mean_stands_only_beside_the_whole_test_bed():
    whole = ls.benchmarks.load("gulecyuz2025")
    row = ls.benchmarks.compare(whole[:1], "silver").rows[0]
    table = ls.benchmarks.GapTable(whole, [row | {"problem": each.name} for each in whole])
    assert [lines(table.to_csv())[label]["published"] for label in ("all", "shelf life 4")] == ["1.87", "2.66"]
    assert "published" not in lines(ls.benchmarks.GapTable(whole[:5], table.rows[:5]).to_csv())["all"]
    assert row["avoidable_gap_percent"] > row["gap_percent"] > 0


def test_without_a_proof_the_reference_is_the_published_cost():
    part = ls.benchmarks.load("zipkin-lost-sales").select(demand="poisson", penalty=39, lead=10)
    table = ls.benchmarks.compare(
        part, {"steady": lambda period, states: np.full(len(states), 4)}, exact=False, runs=50
    )
    assert (table.rows[0]["reference_cost"], table.rows[0]["optimal_reference"]) == (13.4869, False)
    assert all(words in " ".join(str(table).split()) for words in ("not proved optimal", "±", "50 runs, seed 0"))


def test_a_failure_is_warned_of_and_counted(monkeypatch):
    monkeypatch.delenv("LOTSIZING_THREADS")
    lock = threading.Lock()  # which cannot be sent to another process

    def make(problem):
        with lock:
            return lambda period, stock: 11 if problem.issuing == "lifo" else 3

    with pytest.warns(ls.LotSizingWarning, match="issuing=lifo: make orders 11.*1 more"):
        table = ls.benchmarks.compare(ls.benchmarks.load("de-moor").select(life=2, lead=1), make)
    assert "(of 2)" in str(table)
    assert lines(table.to_csv())["all"]["make: instances"] == "2"


def test_two_rules_of_one_name_are_refused():
    with pytest.raises(ls.LotSizingError, match="2 methods are called 'lambda'"):
        ls.benchmarks.compare("de-moor", [lambda t, x: 0, lambda t, x: 1])


def test_the_command(run, tmp_path):
    result = run(*COMMAND, "--json", "-o", tmp_path / "gaps.tex")
    assert [row["levels"]["issuing"] for row in result.json()] == ["lifo", "fifo"] * 2
    gap = f"{result.json()[0]['gap_percent']:.3f}"
    assert f"life 2, lead 1, waste 7, issuing lifo & 1 & {gap} & " in (tmp_path / "gaps.tex").read_text()
    assert gap in run(*COMMAND).out
    assert lines(run(*COMMAND, "--csv").out)["all"]["instances"] == "4"


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["compare"], "either problem files or --benchmark"),
        ([*COMMAND, "some.toml"], "either problem files or --benchmark"),
        (["compare", "--benchmark", "demoor"], "Did you mean 'de-moor'"),
        ([*COMMAND, "--select", "life"], "not like life=3,4"),
        ([*COMMAND, "--select", "waste=8"], "levels are: 7, 10"),
        ([*COMMAND, "--reference", "best"], "stored optima"),
        ([*COMMAND, "--csv", "--latex"], "Give one"),
        ([*COMMAND[:-1], "silver"], "cannot handle"),
    ],
)
def test_mistakes_on_the_command_line(run, arguments, words):
    result = run(*arguments)
    assert (result.code, words in " ".join(result.err.split())) == (2, True)


def test_latex_is_escaped():
    assert r"{[}a\_b] & 1 $\pm$ 2\% \\" in latex_text([["name", "gap"], ["[a_b]", "1 ± 2%"]])
