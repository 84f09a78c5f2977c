"""`compare` over many problems, on all cores or a cluster. One that fails does not stop the rest."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence
from dataclasses import fields
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from lotsizing.errors import LotSizingError, LotSizingWarning
from lotsizing.evaluation.chart_data import PolicyCharts, policy_charts
from lotsizing.evaluation.compare import Comparison, Contest, check_choices
from lotsizing.model.problem import Problem
from lotsizing.runtime.parallel import map_tasks
from lotsizing.runtime.progress import Progress

Row = dict[str, Any]


class Lineup(NamedTuple):
    """What is compared on every problem."""

    methods: list[tuple[str, Any]]  # each with its name
    reference: str = "auto"
    optional: bool = False  # a method that cannot handle a problem is left out with a note, and is no error
    charts: bool = False


class Answer(NamedTuple):
    rows: list[Row]
    notes: list[str]  # for the user
    charts: dict[str, PolicyCharts | str]  # by problem, for a report


def compare_files(
    paths: Sequence[Path],
    load: Callable[[Path], Problem],
    contest: Callable[[Problem], Contest],
    lineup: Lineup,
    scheduler: str | None,
    progress: Progress,
) -> Answer:
    """`compare_many` on problem files. They are read here, since a cluster need not see them."""
    tasks: list[tuple[str, Contest | LotSizingError]] = []
    for path in paths:
        try:
            tasks.append((str(path), contest(load(path))))
        except LotSizingError as error:
            tasks.append((str(path), error))
    return compare_many(tasks, lineup, scheduler, progress)


def compare_many(
    tasks: Sequence[tuple[str, Contest | LotSizingError]],
    lineup: Lineup,
    scheduler: str | None,
    progress: Progress | None,
) -> Answer:
    """A row for each problem and method. Where one failed, its `error` is set and its figures are None."""
    contests = [(name, task) for name, task in tasks if isinstance(task, Contest)]
    check_choices(lineup.methods, lineup.reference, contests[0][1].options if contests else {})
    work = partial(_compare_one, lineup)
    if len(contests) == 1 and scheduler is None:
        done = iter([work(contests[0], progress)])
    else:
        workers = None if _can_travel(lineup) else 1
        done = iter(map_tasks(work, contests, scheduler=scheduler, workers=workers, progress=progress))
    answers = [
        next(done) if isinstance(task, Contest) else Answer([_failed(name, None, str(task))], [], {})
        for name, task in tasks
    ]
    return Answer(
        [row for answer in answers for row in answer.rows],
        [note for answer in answers for note in answer.notes],
        {name: drawn for answer in answers for name, drawn in answer.charts.items()},
    )


def _can_travel(lineup: Lineup) -> bool:
    """Whether other processes can be sent the rules. One that holds an open file, say, has to stay here."""
    from loky.backend.reduction import dumps

    try:
        dumps(lineup)
    except Exception:
        return False
    return True


def _failed(name: str, method: str | None, error: str) -> Row:
    figures = dict.fromkeys(field.name for field in fields(Comparison) if field.name != "losses")
    return {"problem": name} | figures | {"method": method, "error": error}


def _compare_one(lineup: Lineup, task: tuple[str, Contest], progress: Progress | None = None) -> Answer:
    name, contest = task
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", LotSizingWarning)
        try:
            results, failures, base = contest.rows(lineup.methods, lineup.reference, progress)
        except LotSizingError as error:
            return Answer([_failed(name, None, f"{name}: {error}")], [], {})
        charts = {name: policy_charts(base, contest.seed)} if lineup.charts and base else {}
    notes = list(dict.fromkeys(f"Warning: {name}: {warning.message}" for warning in caught))
    rows = [{"problem": name} | result.to_dict() | {"error": None} for result in results]
    for method, failure in failures.items():
        if lineup.optional and results:
            notes.append(f"Note: {name}: {method} is left out: {failure}")
        else:
            rows.append(_failed(name, method, f"{name}: {failure}"))
    order = [method for method, _ in lineup.methods]
    return Answer(sorted(rows, key=lambda row: order.index(row["method"])), notes, charts)
