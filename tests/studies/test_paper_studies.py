import csv

import pytest

import lotsizing as ls
from validation import alcoba2016, baselines, environment, gulecyuz2025, harness, induction, milp, optima, silver

DESIGN = """
ordering_levels = [2]
shortage = [4]
waste = [1]
periods_of_demand = [1.5]
shelf_life = 2
scale = 0.5
[patterns]
mine = [4, 8, 6]
"""


@pytest.fixture
def quick(tmp_path, monkeypatch):
    """Runs a study's quick form, and returns a reader for its tables."""
    monkeypatch.setattr(harness, "PROGRESS", tmp_path / "progress")

    def run(study, *flags):
        study.main(["--quick", "--latex", "--out", str(tmp_path), *map(str, flags)])
        return lambda name: list(csv.DictReader((tmp_path / f"{name}.csv").read_text(encoding="utf-8").splitlines()))

    return run


def test_alcobas_table(quick):
    table = quick(alcoba2016)
    overall = next(row for row in table("alcoba-5-periods") if row["instances with"] == "all")
    assert (overall["published silver"], overall["published silver-sim"]) == ("5.96 ± 2.47", "4.76 ± 1.57")
    assert all(-1e-6 < float(row["gap to sdp %"]) < 30 for row in table("alcoba-summary"))


def test_a_design_of_ones_own(quick, tmp_path):
    design = tmp_path / "mine.toml"
    design.write_text(DESIGN)
    (record,) = quick(alcoba2016, "--design", design)("instances")
    costs = {"fixed": 2 * 1.5 * 3, "holding": 1, "shortage": 4, "waste": 1}
    problem = ls.Problem.from_dict(
        {"shelf_life": 2, "costs": costs, "demand": {"distribution": "poisson", "mean": [2, 4, 3]}}
    )
    assert float(record["sdp cost"]) == pytest.approx(ls.solve(problem, "sdp").expected_cost)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("shortage", "shortages", "Did you mean 'shortage'"),
        ("[4]", "[]", "shortage"),
        ("[4, 8, 6]", "[4, -8]", "patterns"),
        ("scale = 0.5", 'distribution = "gamma"', "cv"),
        ("shelf_life = 2", "shelf_life = 0", "shelf_life"),
    ],
)
def test_a_bad_design_is_refused(quick, tmp_path, old, new, words):
    design = tmp_path / "mine.toml"
    design.write_text(DESIGN.replace(old, new))
    with pytest.raises(ls.LotSizingError, match=rf"mine\.toml: .*{words}"):
        quick(alcoba2016, "--design", design)


def test_gulecyuzs_table(quick):
    overall = next(row for row in quick(gulecyuz2025)("gulecyuz-gaps") if row["instances with"] == "all")
    assert float(overall["published"]) == 1.87
    assert -1e-6 < float(overall["lookahead"]) < float(overall["milp"]) < float(overall["silver"])


def test_the_milp_study(quick):
    table = quick(milp)
    assert 0 < float(table("milp-gaps")[-1]["mean gap %"]) < 2
    assert all(float(row["lowest period %"]) > 88 for row in table("milp-service"))


def test_the_induction_study(quick):
    rows = quick(induction)("induction-errors")
    assert len(rows) == 4
    assert all(0 < float(row["waste error"]) < float(row["true waste"]) for row in rows)


def test_the_timed_problems_price_every_cycle(quick):
    assert [row["cycles priced"] for row in quick(silver)("silver-times")] == ["3", "7", "7", "7"]


def test_the_studies_of_the_test_beds(quick):
    assert [row["proved optima"] for row in quick(optima)("optima")] == ["1"] * 6
    assert all(abs(float(row["mean %"])) < 0.002 for row in quick(baselines)("base-stock"))
    assert all(float(row["1,024 runs"]) > 0 for row in quick(environment)("environment-speed"))
