"""An output never replaces an input, and a rewritten one keeps its permissions."""

import os
import shutil
import stat
from pathlib import Path

import pytest

import lotsizing as ls
from lotsizing.files.output import check_destination, write_text, written_whole

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX modes and links")
QUICK = {"only": "Sourdough loaf", "method": "silver"}


@pytest.fixture
def shop(examples, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(examples / "shop", tmp_path / "shop"))
    return Path.cwd()


@posix_only
@pytest.mark.parametrize(
    ("make", "inputs"),
    [
        (lambda: ls.plan("items.csv", "sales.csv", stock="stock.csv", **QUICK), ["items", "sales", "stock"]),
        (lambda: ls.plan(Path("items.csv"), forecast="forecast.csv", **QUICK), ["items", "forecast"]),
        (lambda: ls.backtest("items.csv", "sales.csv", "2025-05-01", end="2025-05-02", **QUICK), ["items", "sales"]),
    ],
    ids=["plan", "plan from a forecast", "backtest"],
)
@pytest.mark.filterwarnings("ignore::lotsizing.LotSizingWarning")
def test_results_refuse_to_replace_their_inputs(shop, monkeypatch, make, inputs):
    results = make()
    monkeypatch.chdir(shop.parent)
    for name in inputs:
        source, page = shop / f"{name}.csv", shop / f"{name}.html"
        before = source.read_bytes()
        page.symlink_to(source)
        with pytest.raises(ls.LotSizingError, match="is also an input"):
            results.write(source)
        with pytest.raises(ls.LotSizingError, match="is also an input"):
            ls.write_report(results, page)
        assert source.read_bytes() == before
    results.write("items.csv")  # the same name in another folder
    assert "Sourdough loaf" in Path("items.csv").read_text(encoding="utf-8")


def test_an_input_is_known_under_another_name(shop):
    other_name = shop / "ITEMS.csv"
    if not other_name.exists():  # it does on a disk that ignores case
        other_name.hardlink_to(shop / "items.csv")
    with pytest.raises(ls.LotSizingError, match="is also an input"):
        check_destination(other_name, [".csv"], [None, shop / "absent.csv", shop / "items.csv"])
    assert check_destination(shop / "sales.csv", [".csv"], [shop / "items.csv"]) == ".csv"


@posix_only
@pytest.mark.parametrize("mode", [0o600, 0o664, 0o444], ids=oct)
def test_a_rewritten_output_keeps_its_mode(tmp_path, mode):
    path = tmp_path / "orders.csv"
    path.touch()
    path.chmod(mode)
    with written_whole(path) as draft:
        draft.write_text("new")
        assert stat.S_IMODE(draft.stat().st_mode) == 0o600
    assert (path.read_text(), stat.S_IMODE(path.stat().st_mode)) == ("new", mode)


@pytest.mark.skipif(os.name != "posix" or os.geteuid() != 0, reason="only root can give a file away")
def test_a_rewritten_output_keeps_its_owner(tmp_path):
    path = tmp_path / "orders.csv"
    path.touch()
    os.chown(path, 1234, 5678)
    write_text(path, "new")
    assert (path.stat().st_uid, path.stat().st_gid) == (1234, 5678)


def test_a_new_output_gets_the_usual_mode(tmp_path):
    (tmp_path / "usual.csv").touch()
    write_text(tmp_path / "new.csv", "new")
    assert (tmp_path / "new.csv").stat().st_mode == (tmp_path / "usual.csv").stat().st_mode


@posix_only
def test_only_a_regular_file_is_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe.csv")
    with pytest.raises(ls.LotSizingError, match="cannot be written"):
        check_destination(tmp_path / "pipe.csv", [".csv"])
