import csv
from importlib.util import find_spec

import pytest

from validation import chain, simulation_speed, store


def table(folder, name):
    return list(csv.DictReader((folder / f"{name}.csv").read_text(encoding="utf-8").splitlines()))


def test_the_store_study(tmp_path, monkeypatch):
    monkeypatch.setattr("lotsizing.simulation.store.tuning.REPORT_RUNS", 20)
    store.main(["--quick", "--out", str(tmp_path)])
    formula = table(tmp_path, "store-published")[0]
    assert formula["published"] == formula["computed"] == "36"
    assert [row["capacity"] for row in table(tmp_path, "store-limits")] == ["240", "480", "240"]
    assert table(tmp_path, "store-risk")[-1]["solution"] == "first guess"


@pytest.mark.filterwarnings("ignore::lotsizing.LotSizingWarning")  # so short a search may end at the edge of its range
def test_the_chain_study(tmp_path):
    chain.main(["--quick", "--out", str(tmp_path)])
    assert float(table(tmp_path, "chain-published")[0]["exact, a day"]) == pytest.approx(346.267, abs=5e-4)
    assert table(tmp_path, "chain-gap")[1]["optimal levels"] == "[55, 136, 221, 165]"
    plain, with_minimum = table(tmp_path, "chain-policies")
    assert float(with_minimum["orders"]) < float(plain["orders"]) == 4800


def test_the_speed_study_says_when_it_skips_a_peer(tmp_path):
    simulation_speed.main(["--quick", "--out", str(tmp_path)])
    assert table(tmp_path, "against-simpy")[0]["simulator"].startswith("SimPy")
    assert ("skipped" in (tmp_path / "chain-speed.md").read_text(encoding="utf-8")) == (find_spec("stockpyl") is None)
