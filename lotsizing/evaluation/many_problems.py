"""`compare` over many problem files, on all cores or a cluster. One that fails does not stop the rest."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence
from dataclasses import fields
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from lotsizing.errors import LotSizingError, LotSizingWarning
from lotsizing.evaluation.chart_data import PolicyCharts, policy_charts
from lotsizing.evaluation.compare import DEFAULT_METHODS, Comparison, Contest, check_choices
from lotsizing.model.problem import Problem
from lotsizing.runtime.parallel import map_tasks
from lotsizing.runtime.progress import Progress

Row = dict[str, Any]


class Answer(NamedTuple):
    rows: list[Row]
    notes: list[str]  # for the user
    charts: dict[str, PolicyCharts | str]  # by problem, for a report


def compare_files(
    paths: Sequence[Path],
    load: Callable[[Path], Problem],
    methods: list[str] | None,
    reference: str,
    runs: int,
    seed: int,
    options: dict[str, Any],
    scheduler: str | None,
    progress: Progress,
    details: bool = False,
) -> Answer:
    """A row for each file and method. Where one failed, its `error` is set and its figures are None."""
    check_choices(list(DEFAULT_METHODS) if methods is None else methods, reference, options)
    answers: dict[int, Answer] = {}
    tasks = {}
    for at, path in enumerate(paths):  # files are read here, since a cluster need not see them
        try:
            tasks[at] = str(path), Contest(load(path), runs, seed, options)
        except LotSizingError as error:
            answers[at] = Answer([_failed(str(path), None, str(error))], [], {})
    work = partial(_compare_one, methods, reference, details)
    if len(tasks) == 1 and scheduler is None:
        done = [work(task, progress) for task in tasks.values()]
    else:
        done = map_tasks(work, list(tasks.values()), scheduler=scheduler, progress=progress)
    ordered = [answer for _, answer in sorted((answers | dict(zip(tasks, done, strict=True))).items())]
    return Answer(
        [row for answer in ordered for row in answer.rows],
        [note for answer in ordered for note in answer.notes],
        {name: drawn for answer in ordered for name, drawn in answer.charts.items()},
    )


def _failed(name: str, method: str | None, error: str) -> Row:
    return (
        {"problem": name}
        | dict.fromkeys(field.name for field in fields(Comparison))
        | {"method": method, "error": error}
    )


def _compare_one(
    methods: list[str] | None,
    reference: str,
    details: bool,
    task: tuple[str, Contest],
    progress: Progress | None = None,
) -> Answer:
    name, contest = task
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", LotSizingWarning)
        try:
            results, failures, base = contest.rows(methods or list(DEFAULT_METHODS), reference, progress)
        except LotSizingError as error:
            return Answer([_failed(name, None, f"{name}: {error}")], [], {})
        charts = {name: policy_charts(base, contest.seed)} if details and base else {}
    notes = list(dict.fromkeys(f"Warning: {name}: {warning.message}" for warning in caught))
    rows = [{"problem": name} | result.to_dict() | {"error": None} for result in results]
    for method, failure in failures.items():
        if methods is None and results:
            notes.append(f"Note: {name}: {method} is left out: {failure}")
        else:
            rows.append(_failed(name, method, f"{name}: {failure}"))
    return Answer(sorted(rows, key=lambda row: (methods or DEFAULT_METHODS).index(row["method"])), notes, charts)
