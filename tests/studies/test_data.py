"""The script that reshapes the public data sets, on made-up files in their layout."""

import tarfile

import pandas as pd
import pytest

from validation.__main__ import run

DAYS = """date,is_schoolholiday,is_holiday,store,product,rain,temperature,promotion_currentweek
2016-03-01,0,0,27,101,0.5,3.0,0
2016-03-02,0,1,27,101,0.0,4.5,0
2016-03-02,0,1,27,110,0.0,4.5,1
2016-03-02,1,1,5,101,2.0,1.0,1
2016-03-02,1,1,19,101,2.0,1.0,1
"""
FILES = {
    "yaz_data": "date,rain\n2013-10-04,0.1\n",
    "yaz_target": "fish,steak\n1,2\n",
    "bakery_data": DAYS,
    "bakery_target": "demand\n10.0\n20.5\n30.0\n40.0\n50.0\n",
}


def test_the_archive_becomes_the_tables_of_the_studies(tmp_path):
    with tarfile.open(tmp_path / "ddop.tar.gz", "w:gz") as archive:
        for name, text in FILES.items():
            (tmp_path / name).write_text(text)
            archive.add(tmp_path / name, f"ddop-0.7.6/ddop/datasets/data/{name}.csv")
    assert run(["data", "--ddop", str(tmp_path / "ddop.tar.gz"), "--data", str(tmp_path / "out")]) == 0

    def table(name):
        return pd.read_csv(tmp_path / "out" / name).astype(object).fillna("").to_numpy().tolist()

    assert table("restaurant_history.csv") == [["2013-10-04", 1, 2]]
    assert table("bakery_history.csv") == [["2016-03-02", 20.5, 30]]
    assert [row[0] for row in table("bakery_items.csv")] == ["roll", "pretzel"]
    assert [row[-1] for row in table("bakeries/history.csv.gz")] == [10, 20.5, 30]
    assert table("bakeries/events.csv.gz")[:3] == [
        ["2016-03-02", "public holiday", 27, "", ""],
        ["2016-03-02", "promotion", 27, 110, ""],
        ["2016-03-01", "rain", 27, "", 0.5],
    ]


@pytest.mark.parametrize("flag", ["--ddop", "--vn2"])
def test_a_wrong_download_is_named_and_nothing_is_written(flag, tmp_path, capsys):
    (tmp_path / "wrong").write_text("not an archive")
    assert run(["data", flag, str(tmp_path / "wrong"), "--data", str(tmp_path / "out")]) == 2
    assert "wrong" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()
