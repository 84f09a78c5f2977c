"""Commands whose standard output or standard error cannot be written."""

import os
import subprocess
import sys
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

import pytest

FULL = Path("/dev/full")
pytestmark = pytest.mark.skipif(not FULL.exists(), reason="needs a device that is always full")


@pytest.mark.parametrize("buffering", [1, -1], ids=["fails at once", "fails at the end"])
@pytest.mark.parametrize(
    "command",
    ["--version", "plan --help", "order slides.toml -m silver --json", "compare slides.toml --methods sdp --csv"],
)
def test_a_full_standard_output_is_one_error(run, examples, monkeypatch, command, buffering):
    monkeypatch.chdir(examples)
    with FULL.open("w", buffering) as full, redirect_stdout(full):
        result = run(*command.split())
    assert (result.code, result.err.count("Error: ")) == (2, 1)
    assert "standard output cannot be written (No space left on device)" in result.err


def test_files_are_still_written_and_lost_output_outranks_failed_items(run, examples, tmp_path):
    arguments = ("compare", tmp_path / "absent.toml", examples / "slides.toml", "--methods", "sdp", "--json")
    with FULL.open("w", 1) as full, redirect_stdout(full):
        assert run(*arguments, "-o", tmp_path / "gaps.csv").code == 2
    assert "slides.toml" in (tmp_path / "gaps.csv").read_text()


def test_a_full_standard_error_leaves_the_exit_code(run):
    with FULL.open("w") as full, redirect_stderr(full):
        assert run("order", "absent.toml").code == 2


def test_a_closed_standard_output_is_an_error(run):
    with redirect_stdout(None):
        result = run("--version")
    assert result.code == 2
    assert "it is closed" in result.err


def version_sent_to(output):
    command = [sys.executable, "-m", "lotsizing", "--version"]
    return subprocess.run(command, stdout=output, stderr=subprocess.PIPE, text=True)


def test_python_adds_no_error_of_its_own_as_it_exits():
    with FULL.open("w") as full:
        process = version_sent_to(full)
    assert (process.returncode, len(process.stderr.splitlines())) == (2, 1)


def test_a_pipe_that_nobody_reads_ends_quietly():
    reading, writing = os.pipe()
    os.close(reading)
    with os.fdopen(writing, "w") as pipe:
        process = version_sent_to(pipe)
    assert (process.returncode, process.stderr) == (141, "")
