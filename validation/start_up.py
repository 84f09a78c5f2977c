"""How long the commands take on a first run, which compiles, and on later ones."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import lotsizing as ls
from lotsizing.files.output import json_text
from validation.harness import ROOT, Study, study_parser
from validation.speed import PAGE, timed, wave

_SHOP = ROOT / "examples" / "shop"
_SHOP_FILES = {"items": "supplied-items", "history": "sold-out-sales"} | {
    name: name for name in ("stock", "suppliers", "events")
}


def _seconds(arguments: list[Any], repeats: int, code: int = 0, **environment: str) -> float:
    line = [sys.executable, "-m", "lotsizing", *arguments]
    seconds, ended = timed(partial(subprocess.run, line, capture_output=True, env=os.environ | environment), repeats)
    if ended.returncode != code:
        raise ls.LotSizingError(f"{line} ended with {ended.returncode}: {ended.stderr.decode()}")
    return seconds


def _rows(scratch: Path, quick: bool) -> Iterator[dict[str, Any]]:
    yield {"command": "`lotsizing --help`", "first run": None, "later runs": _seconds(["--help"], 1 if quick else 5)}
    if quick:
        return
    plan = ["plan", *(f"--{flag}={_SHOP / name}.csv" for flag, name in _SHOP_FILES.items())]
    commands = {
        "`lotsizing order examples/slides.toml`": ["order", ROOT / "examples" / "slides.toml"],
        "`lotsizing order examples/milk.toml`": ["order", ROOT / "examples" / "milk.toml"],
        "the README's `lotsizing plan`": [*plan, "--report", scratch / "orders.html"],
    }
    for name, arguments in commands.items():
        run = partial(_seconds, arguments, NUMBA_CACHE_DIR=tempfile.mkdtemp(dir=scratch))
        yield {"command": name, "first run": run(1), "later runs": run(3)}
    vast = scratch / "vast.json"
    vast.write_text(json_text(wave(10, 5000).to_dict()), encoding="utf-8")
    refusing = partial(_seconds, ["order", vast, "--method", "sdp"], code=2, NUMBA_CACHE_DIR=str(scratch))
    yield {
        "command": "refusing `--method sdp` at life 10, mean 5,000",
        "first run": refusing(1),
        "later runs": refusing(3),
    }


def main(arguments: list[str]) -> None:
    flags = study_parser("start_up", __doc__).parse_args(arguments)
    with Study("start_up", flags) as study, tempfile.TemporaryDirectory() as scratch:
        study.table("start", list(_rows(Path(scratch), study.quick)), PAGE)
