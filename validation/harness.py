"""What every study shares: its flags, seeded and resumable tasks, and its tables.

    def main(arguments: list[str]) -> None:
        parser = study_parser("gaps", __doc__)          # add the study's own flags to it
        with Study("gaps", parser.parse_args(arguments)) as study:
            rows = study.run(score, tasks)               # score(task, seed) -> data that JSON can hold
            study.table("gaps", rows, page=DOCS / "benchmarks.md", formats={"gap %": ".3f"})

Tables are printed, and written to `--out` as NAME.md, NAME.csv and, with `--latex`, NAME.tex. Only the *standard* run
(no `--quick`, `--out` or `--seed`, and none of the study's own flags) writes to validation/results/ and to the pages.
"""

from __future__ import annotations

import argparse
import hashlib
import json
import os
import pickle
import platform
import shutil
import sys
from collections.abc import Callable, Iterable
from functools import cache, partial
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np

from lotsizing.cli.console import progress_bar, tell
from lotsizing.errors import LotSizingError
from lotsizing.evaluation.sampled import half_width
from lotsizing.files.output import csv_text, write_text
from lotsizing.model.whole_numbers import checked_seed, whole_number
from lotsizing.runtime.parallel import as_finished
from validation import tables

ROOT = Path(__file__).resolve().parent.parent
DOCS = ROOT / "docs"
RESULTS = ROOT / "validation" / "results"
PROGRESS = ROOT / "validation" / ".progress"

_SAME_FIGURES = ("data", "latex", "scheduler", "workers")  # flags that leave a run the standard one


def study_parser(name: str, description: str | None, seed: int = 0) -> argparse.ArgumentParser:
    """The flags that every study takes. `seed` is the one behind the study's published tables."""
    parser = _Parser(prog=f"python -m validation {name}", description=description)
    parser.add_argument("--quick", action="store_true", help="a small form that takes seconds and changes no page")
    parser.add_argument("--out", type=Path, metavar="DIR", help="write the tables here, and change no page")
    parser.add_argument("--seed", type=int, default=seed, help=f"seed for all that is drawn (default {seed})")
    parser.add_argument("--latex", action="store_true", help="write each table as LaTeX too")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler, not on this machine")
    parser.add_argument("--workers", type=int, metavar="N", help="local processes (default: all cores; 1 if --quick)")
    return parser


class _Parser(argparse.ArgumentParser):
    """Adds `standard` to the parsed flags: whether all that can change a figure is at its default."""

    def parse_args(self, args: Any = None, namespace: Any = None) -> Any:
        flags = super().parse_args(args, namespace)
        given = {name: value for name, value in vars(flags).items() if name not in _SAME_FIGURES}
        flags.standard = all(value == self.get_default(name) for name, value in given.items())
        return flags


class Study:
    """One run of a study. Finished tasks are kept until the `with` block ends well, so an interrupted run resumes."""

    def __init__(self, name: str, flags: argparse.Namespace) -> None:
        self.name, self.flags = name, flags
        self.quick: bool = flags.quick
        self.seed = checked_seed(flags.seed, "--seed")
        self.workers = (1 if self.quick else None) if flags.workers is None else flags.workers
        if self.workers is not None:
            whole_number(self.workers, "--workers", 1, 1024)
        self.out: Path | None = RESULTS / name if flags.standard else flags.out
        if flags.latex and self.out is None:
            raise LotSizingError("--latex needs a folder to write to. Add --out DIR")
        if self.out is not None:
            try:
                self.out.mkdir(parents=True, exist_ok=True)
            except OSError as error:
                raise LotSizingError(f"{self.out}: cannot be made ({error.strerror}). Give another --out") from None
        # Runs with other flags keep their progress apart, so that a quick run does not discard a long one's.
        variant = {key: value for key, value in vars(flags).items() if key not in _SAME_FIGURES}
        self._progress = PROGRESS / f"{name}-{_digest(repr(variant).encode())}"

    def __enter__(self) -> Study:
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        if failure is None:
            shutil.rmtree(self._progress, ignore_errors=True)

    def run(self, work: Callable[[Any, int], Any], tasks: Iterable[Any], label: str | None = None) -> list[Any]:
        """`work(task, seed)` for each task, with the answers in order and as JSON would return them.

        `work` is a function at the top level of a module, or a `partial` of one. A task's seed depends only on the
        study's seed and the task's place in the list, so no figure depends on where or when the task ran.
        """
        label = label or self.name
        jobs = [(task, _task_seed(self.seed, place)) for place, task in enumerate(tasks)]
        kept = [self._progress / f"{_digest(_code_version(), pickle.dumps((work, job)))}.json" for job in jobs]
        texts = {place: path.read_text(encoding="utf-8") for place, path in enumerate(kept) if path.is_file()}
        if texts:
            tell(f"{label}: resuming, with {len(texts)} of {len(jobs)} tasks already done")
        waiting = [place for place in range(len(jobs)) if place not in texts]
        self._progress.mkdir(parents=True, exist_ok=True)
        where = {"scheduler": self.flags.scheduler, "workers": self.workers}
        with progress_bar(label) as advance:
            for at, text in as_finished(partial(_answer, work), [jobs[place] for place in waiting], **where):
                texts[waiting[at]] = text
                write_text(kept[waiting[at]], text)
                advance(len(texts) / len(jobs))
        return [json.loads(texts[place]) for place in range(len(jobs))]

    def table(
        self, name: str, rows: tables.Rows, page: Path | None = None, formats: tables.Formats | None = None
    ) -> None:
        """Print and write a table of dicts, and put it in the block `name` of `page`.

        Floats are shown with two decimals unless `formats` has a spec for their column. The CSV keeps every digit.
        """
        formats = formats or {}
        text = tables.markdown(rows, formats)
        self.records(name, rows)
        if self.flags.latex:
            self._write(f"{name}.tex", tables.latex(rows, formats))
        self.text(name, text, page)

    def text(self, name: str, text: str, page: Path | None = None) -> None:
        """Print and write Markdown that holds figures, and put it in the block `name` of `page`."""
        print(f"## {name}\n\n{text.strip()}\n")
        self._write(f"{name}.md", text.strip() + "\n")
        if page is not None and self.flags.standard:
            tables.fill_block(page, name, text)
        elif page is not None:
            tables.with_block(page, name, text)  # so that the quick form finds a missing block before a long run does

    def records(self, name: str, rows: tables.Rows) -> None:
        """Write rows as CSV alone: the figures by instance behind a table, say."""
        self._write(f"{name}.csv", csv_text(rows))

    def _write(self, file_name: str, text: str) -> None:
        if self.out is not None:
            write_text(self.out / file_name, text)


def machine() -> str:
    """The hardware and Python of this machine, to stand beside any time that it measured."""
    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text(encoding="utf-8").splitlines() if cpuinfo.is_file() else []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    processor = names[0] if names else platform.processor() or platform.machine()
    return f"{processor}, {os.cpu_count()} cores, Python {platform.python_version()}"


def mean_and_half_width(values: Iterable[float]) -> tuple[float, float]:
    """The mean, and the half-width of its 95% Student interval (0 for a single value)."""
    sample = np.fromiter(values, dtype=np.float64)
    if len(sample) < 2:
        return float(sample.mean()), 0.0
    return float(sample.mean()), half_width(sample)


def _answer(work: Callable[[Any, int], Any], job: tuple[Any, int]) -> str:
    return json.dumps(work(*job), default=lambda value: value.tolist())


def _task_seed(seed: int, place: int) -> int:
    return int(np.random.SeedSequence([seed, place]).generate_state(1)[0])


def _digest(*parts: bytes) -> str:
    return hashlib.sha256(b"".join(hashlib.sha256(part).digest() for part in parts)).hexdigest()[:24]


@cache
def _code_version() -> bytes:
    """Changes with any source file, instance file or library that a kept answer could depend on."""
    patterns = ("lotsizing/**/*.py", "validation/*.py", "papers/**/*.json", "papers/**/*.toml", "examples/**/*.*")
    files = sorted(path for pattern in patterns for path in ROOT.glob(pattern) if path.is_file())
    libraries = [metadata.version(name) for name in ("numpy", "scipy", "numba", "pulp", "highspy")]
    return _digest(repr((sys.version, libraries)).encode(), *(path.read_bytes() for path in files)).encode()
