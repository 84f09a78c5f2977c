"""`order`, `compare` and `policy`, as a user runs them."""

import csv
import io
import os
import signal
import subprocess
import sys

import pytest

import lotsizing as ls
from lotsizing.methods.registry import METHODS


def test_order_shows_silvers_table_as_its_reason(run, examples):
    result = run("order", examples / "slides.toml", "--method", "silver")
    assert result.out.startswith("Order 6 now.")
    for figure in ("10.678", "13.191", "9.552", "9.688"):
        assert figure in result.out


@pytest.mark.parametrize("method", METHODS)
def test_every_method_explains_itself(run, examples, method):
    text, data = (run("order", examples / "slides.toml", "-m", method, *flag) for flag in ((), ("--json",)))
    assert data.json()["order"] == ls.solve(ls.load(examples / "slides.toml"), method).order()
    assert data.json()["method"] == ("sdp" if method == "auto" else method)
    for words in ("covers period", "chance of running out", "Expected waste", "would cost", "Method:"):
        assert words in text.out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["order", "nowhere.toml"], "nowhere.toml: cannot be read"),
        (["order", "slides.toml", "-m", "silvr"], "Did you mean 'silver'"),
        (["order", "milk.toml", "-m", "silver"], "milk.toml: method 'silver' cannot handle a lead time"),
        (["order", "slides.toml", "-m", "silver", "--unit", "5"], "has no option 'unit'"),
        (["order", "milk.toml", "-m", "sdp", "--max-seconds", "0.01"], "too large for the exact solver"),
        (["compare", "milk.toml", "--methods", "silver"], "cannot handle"),
        (["compare", "slides.toml", "--reference", "truth"], "unknown reference"),
        (["compare", "slides.toml", "-o", "gaps.txt"], "End it with .csv or .json"),
        (["policy", "slides.toml", "-o", "nowhere/policy.csv"], "folder that exists"),
        (["policy", "slides.toml", "-o", "policy.csv", "--period", "9"], "from 1 to 3"),
    ],
)
def test_bad_input_exits_with_2_and_one_message(run, examples, monkeypatch, arguments, message):
    monkeypatch.chdir(examples)
    result = run(*arguments)
    assert (result.code, result.out, result.err.count("Error: ")) == (2, "", 1)
    assert message in result.err


def test_compare_writes_a_table_json_and_csv(run, examples, tmp_path):
    arguments = ("compare", examples / "slides.toml", examples / "platelets.toml", "--methods", "sdp,auto")
    rows = run(*arguments, "--json", "-o", tmp_path / "gaps.csv").json()
    assert [(row["method"], row["gap_percent"], row["half_width"]) for row in rows] == [
        ("sdp", 0, 0),
        ("auto", 0, 0),
    ] * 2
    for text in ((tmp_path / "gaps.csv").read_text(), run(*arguments, "--csv").out):
        assert [float(row["expected_cost"]) for row in csv.DictReader(io.StringIO(text))] == [
            row["expected_cost"] for row in rows
        ]
    assert "Gaps are to sdp (26.966), which is the exact optimum" in run(*arguments).out


def test_one_bad_file_does_not_stop_the_others(run, examples, tmp_path):
    (tmp_path / "bad.toml").write_text("shelf_lfe = 3")
    result = run("compare", tmp_path / "bad.toml", examples / "slides.toml", "--methods", "sdp", "--json")
    bad, good = result.json()
    assert (result.code, good["error"], bad["expected_cost"], bad.keys()) == (1, None, None, good.keys())
    assert "Did you mean 'shelf_life'" in bad["error"]


def test_policy_writes_a_table_or_a_heat_map(run, examples, tmp_path):
    for name in ("policy.csv", "policy.png", "policy.svg"):
        assert run("policy", examples / "slides.toml", "-o", tmp_path / name).code == 0
    rows = list(csv.reader((tmp_path / "policy.csv").read_text().splitlines()))
    assert rows[:2] == [
        ["period", "on_hand_1", "on_hand_2", "backlog", "order", "probability"],
        ["1", "1", "1", "0", "7", "1.0"],
    ]
    assert (tmp_path / "policy.png").read_bytes().startswith(b"\x89PNG")
    assert "<svg" in (tmp_path / "policy.svg").read_text()
    assert len(list(tmp_path.iterdir())) == 3


def test_help_imports_nothing_heavy():
    probe = (
        "import sys, lotsizing.cli.main; print(*{'numpy', 'numba', 'scipy', 'pandas', 'pydantic'} & set(sys.modules))"
    )
    assert (
        subprocess.run([sys.executable, "-c", probe], capture_output=True, text=True, check=True).stdout.strip() == ""
    )


@pytest.mark.skipif(os.name != "posix", reason="sends SIGINT")
def test_a_long_solve_shows_progress_and_stops_cleanly_on_ctrl_c(tmp_path):
    (tmp_path / "long.toml").write_text(
        f"shelf_life = 5\n[costs]\nfixed = 80\nholding = 1\nshortage = 10\n"
        f"[demand]\ndistribution = 'poisson'\nmean = {[16] * 400}"
    )
    command = [sys.executable, "-m", "lotsizing", "order", tmp_path / "long.toml", "-m", "sdp"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, **pipes, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)) as process:
        assert any(line.startswith("Solving:") for line in process.stderr)
        process.send_signal(signal.SIGINT)
        out, err = process.communicate()
    assert (process.returncode, out) == (130, "")
    assert "Traceback" not in err
