"""The cache of compiled kernels, on a small package that is edited, upgraded and damaged between imports."""

import errno
import gc
import importlib
import logging
import os
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numba
import pytest

from lotsizing.runtime import cache, sources
from lotsizing.runtime.warm_up import warming_up

FILES = {
    "__init__": "__version__ = '1'",
    "rates": "RATE = 2",
    "costs": "from toy.rates import RATE",
    "unrelated": "",
    "lots": "from collections import namedtuple\nLot = namedtuple('Lot', 'units age')\nLOT = Lot(units=5, age=1)",
    "kernels": "from lotsizing.runtime.compiled import compiled\nfrom toy import costs\n"
    "@compiled(allocates=False)\ndef cost(lot):\n    return costs.RATE * lot.units",
}


class Toy:
    def __init__(self, folder):
        self.folder = folder
        folder.mkdir()
        for name, text in FILES.items():
            (folder / f"{name}.py").write_text(text)

    def edit(self, name, old, new):
        path = self.folder / f"{name}.py"
        path.write_text(path.read_text().replace(old, new))

    def forget(self):
        """As if a new process began."""
        for name in [name for name in sys.modules if name.partition(".")[0] == "toy"]:
            del sys.modules[name]
        sources._source_of.cache_clear()
        sources._STARTED = time.time()

    def call(self):
        kernel = importlib.import_module("toy.kernels").cost
        return kernel(importlib.import_module("toy.lots").LOT), "loaded" if kernel.stats.cache_hits else "compiled"

    def run(self):
        self.forget()
        return self.call()

    def files(self):
        return sorted(self.folder.glob("__pycache__/kernels.cost-*"))


@pytest.fixture
def toy(tmp_path, monkeypatch):
    package = Toy(tmp_path / "toy")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)  # Python's own cache misses an edit within the same second
    monkeypatch.setattr(sources, "_STARTED", sources._STARTED)
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    numba.config.reload_config()
    yield package
    package.forget()
    monkeypatch.undo()
    numba.config.reload_config()


@pytest.mark.parametrize(
    ("edit", "expected"),
    [
        (("unrelated", "", "X = 1"), (10, "loaded")),
        (("rates", "2", "3"), (15, "compiled")),
        (("kernels", "lot.units", "lot.age"), (2, "compiled")),
        (("__init__", "1", "2"), (10, "compiled")),
    ],
)
def test_an_edit_compiles_again_only_what_depends_on_it_and_leaves_no_stale_file(toy, edit, expected):
    assert toy.run() == (10, "compiled")
    toy.edit(*edit)
    assert toy.run() == expected
    assert len(toy.files()) == 1
    assert toy.run() == (expected[0], "loaded")


@pytest.mark.parametrize("edit", [("Lot", "Batch"), ("units age", "age units")])
def test_an_argument_whose_class_is_renamed_or_reordered(toy, edit):
    toy.run()
    toy.edit("lots", *edit)
    assert toy.run() == (10, "compiled")


def test_an_upgrade_under_a_running_process_does_not_store_old_code_for_the_new_source(toy):
    toy.forget()
    importlib.import_module("toy.rates")
    time.sleep(0.05)  # the clock of a file system is coarse
    toy.edit("rates", "2", "3")
    assert toy.call() == (10, "compiled")
    assert toy.run() == (15, "compiled")


def test_what_numbas_own_cache_left_is_removed_unread(toy):
    toy.edit("kernels", "compiled(allocates=False)", "__import__('numba').njit(cache=True)")
    toy.run()
    old = toy.files()
    assert {path.suffix for path in old} == {".nbi", ".nbc"}
    toy.edit("kernels", "__import__('numba').njit(cache=True)", "compiled()")
    toy.edit("lots", "Lot", "Batch")
    assert toy.run() == (10, "compiled")
    assert not any(path.exists() for path in old)


@pytest.mark.parametrize(
    "damage",
    [lambda _: b"", lambda content: content[:-100], lambda content: content[:999] + bytes(200) + content[1199:]],
)
def test_a_damaged_file_is_replaced(toy, damage):
    toy.run()
    (path,) = toy.files()
    path.write_bytes(damage(path.read_bytes()))
    assert [toy.run(), toy.run()] == [(10, "compiled"), (10, "loaded")]


def test_a_full_disk_gives_one_note_and_leaves_no_part_of_a_file(toy, monkeypatch, caplog):
    def write_to_full_disk(path, _content):
        path.touch()
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", write_to_full_disk)
    monkeypatch.setattr(cache._KernelCache, "warned", False)
    with caplog.at_level(logging.INFO, "lotsizing"):
        assert [toy.run(), toy.run()] == [(10, "compiled")] * 2
    assert caplog.text.count("No space left on device") == 1
    assert not toy.files()


@pytest.mark.parametrize(
    "variable",
    [
        "NUMBA_CACHE_DIR",
        pytest.param("XDG_CACHE_HOME", marks=pytest.mark.skipif(sys.platform != "linux", reason="XDG")),
    ],
)
def test_a_read_only_install_keeps_its_code_elsewhere(toy, tmp_path, monkeypatch, variable):
    (toy.folder / "__pycache__").touch()  # unlike a mode, this also stops the superuser
    monkeypatch.setenv(variable, str(tmp_path / "elsewhere"))
    numba.config.reload_config()
    assert [toy.run(), toy.run()] == [(10, "compiled"), (10, "loaded")]
    assert len(list(tmp_path.glob("elsewhere/**/*.nbc"))) == 1


def test_with_nowhere_to_write_every_run_compiles(toy, tmp_path, monkeypatch):
    def refuse(**_where):
        raise PermissionError

    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setattr(tempfile, "TemporaryFile", refuse)  # how Numba tries a folder
    assert [toy.run(), toy.run()] == [(10, "compiled")] * 2


def test_another_process_loads_the_code_or_runs_plain_python_if_asked(toy):
    def report(expression, **variables):
        script = f"import sys; sys.path.append({str(toy.folder.parent)!r})\n"
        script += f"from toy.kernels import cost; from toy.lots import LOT; print(cost(LOT), {expression})"
        command = [sys.executable, "-c", script]
        return subprocess.run(command, env=os.environ | variables, capture_output=True, text=True, check=True).stdout

    toy.run()
    assert report("len(cost.stats.cache_hits)") == "10 1\n"
    assert report("type(cost).__name__", NUMBA_DISABLE_JIT="1") == "10 function\n"


def call_toy():
    Toy.call(None)


@pytest.mark.parametrize(
    ("cores", "jobs", "expected"),
    [
        (2, [call_toy, os.getpid], "loaded"),
        (1, [call_toy, os.getpid], "compiled"),
        (2, [partial(os._exit, 1), partial(int, "no number")], "compiled"),
    ],
    ids=["other processes compile", "one core", "warm-ups that fail"],
)
def test_a_missing_kernel_is_left_to_the_warm_ups_where_they_can_help(toy, monkeypatch, cores, jobs, expected):
    monkeypatch.setenv("LOTSIZING_THREADS", str(cores))
    with warming_up(jobs):
        assert toy.run() == (10, expected)


def test_no_warm_up_runs_once_the_kernel_is_cached(toy, monkeypatch, tmp_path):
    monkeypatch.setenv("LOTSIZING_THREADS", "2")
    marks = [tmp_path / "first", tmp_path / "second"]
    toy.run()
    with warming_up([mark.touch for mark in marks]):
        assert toy.run() == (10, "loaded")
    assert not any(mark.exists() for mark in marks)


@pytest.mark.parametrize("collecting", [True, False])
def test_a_failed_compilation_leaves_the_garbage_collector_as_it_was(collecting):
    def broken():
        return object()

    broken.__module__ = "lotsizing.broken"
    (gc.enable if collecting else gc.disable)()
    try:
        with pytest.raises(numba.TypingError):
            numba.njit(broken)()
        assert gc.isenabled() == collecting
    finally:
        gc.enable()
