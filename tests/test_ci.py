"""The checks in .ci/ can fail."""

import os
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest
from packaging.requirements import Requirement

CI = Path(__file__).parent.parent / ".ci"


@pytest.fixture
def versions(monkeypatch):
    monkeypatch.syspath_prepend(CI)
    return import_module("other_versions")


@pytest.mark.parametrize(
    ("last_file", "is_circle"),
    [
        ("", False),
        ("import shop.a", True),
        ("def later():\n    from shop import a", True),
        ("from typing import TYPE_CHECKING\nif TYPE_CHECKING:\n    from . import a", True),
    ],
    ids=["none", "at the top", "in a function", "for types"],
)
def test_a_circle_of_imports_is_refused(tmp_path, last_file, is_circle):
    (tmp_path / "shop").mkdir()
    for name, text in {"__init__": "", "a": "import shop.b", "b": "import shop.c", "c": last_file}.items():
        (tmp_path / "shop" / f"{name}.py").write_text(text + "\n")
    command = [sys.executable, CI / "import_circles.py", "shop"]
    result = subprocess.run(command, env={**os.environ, "PYTHONPATH": str(tmp_path)}, capture_output=True, text=True)
    assert (result.returncode, "shop.c -> shop.a" in result.stderr) == (is_circle, is_circle)


def test_every_dependency_needs_a_lower_bound(versions):
    assert versions.lowest_pin(Requirement("pulp[extra]>=3.3.2,<4")) == "pulp==3.3.2"
    with pytest.raises(SystemExit, match="needs one lower bound"):
        versions.lowest_pin(Requirement("pulp<4"))
    pinned = {versions.lowest_pin(each).partition("==")[0] for each in versions.requirements(without=("dev",))}
    assert {"numba", "dask", "gymnasium", "pytest"} <= pinned


def test_a_dependency_that_no_short_test_uses_is_named(versions, monkeypatch):
    short_suite = import_module("short_suite")
    monkeypatch.setattr(short_suite, "requirements", lambda without: [Requirement("PyTest"), Requirement("unused")])
    assert short_suite.unused_dependencies() == ["unused"]


@pytest.mark.skipif(os.name != "posix", reason="shell scripts stand in for interpreters")
def test_the_newest_python_is_found_or_its_absence_is_said(versions, tmp_path, monkeypatch, capsys):
    def install(name, script):
        python = tmp_path / name
        python.parent.mkdir(parents=True, exist_ok=True)
        python.write_text(f"#!/bin/sh\n{script}\n")
        python.chmod(0o755)
        return python.resolve()

    monkeypatch.setenv("PYENV_ROOT", str(tmp_path))
    monkeypatch.setenv("PATH", str(tmp_path / "bin"))
    install("versions/old/bin/python3", "echo 3 9 18")
    install("versions/broken/bin/python3", "exit 1")
    versions.main(["newest"])
    assert "no Python newer" in capsys.readouterr().out
    under_pyenv = install("versions/new/bin/python3", "echo 3 99 0")
    assert versions.newer_python(versions.installed_pythons()) == under_pyenv
    on_path = install("bin/python3.100", "echo 3 100 0")
    assert versions.newer_python(versions.installed_pythons()) == on_path
