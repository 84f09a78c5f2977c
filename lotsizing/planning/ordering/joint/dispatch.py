"""Plans every group of items, spread over the cores or a cluster. The orders do not depend on how it is spread."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from lotsizing.planning.inputs.suppliers import Group
from lotsizing.planning.ordering.decision import Solver
from lotsizing.planning.ordering.joint.group import FEW, in_turn
from lotsizing.planning.ordering.joint.summary import plan_group, summary_of
from lotsizing.planning.ordering.orders import orders_for
from lotsizing.planning.results import Order
from lotsizing.planning.supplier_orders import SupplierOrder
from lotsizing.runtime.parallel import map_tasks
from lotsizing.runtime.progress import Progress

_BATCH = 20  # items in a task: enough to make the cost of sending it small
_LARGE_PART = 1 / 4  # of all items, past which those of one supplier are spread


def plan_groups(
    groups: Sequence[Group], today: int, solver: Solver, details: bool, scheduler: str | None, progress: Progress | None
) -> tuple[list[Order], list[SupplierOrder]]:
    """A row for each job, in the order of their places, and the order of each group that has a supplier."""
    total = sum(len(group.jobs) for group in groups)
    large = [group.is_tied and len(group.jobs) > max(FEW, total * _LARGE_PART) for group in groups]
    size = _batch_size(total)
    tasks = [(at, part) for at, group in enumerate(groups) if not large[at] for part in group.parts(size)]

    done = shown = 0.0

    def report(items: int, share: float) -> None:
        nonlocal shown
        shown = max(shown, (done + items * share) / total)
        if progress:
            progress(shown)

    count = sum(len(task.jobs) for _, task in tasks)
    work = partial(_plan, today=today, solver=solver, details=details)
    answers = (
        map_tasks(work, [task for _, task in tasks], scheduler=scheduler, progress=partial(report, count))
        if tasks
        else []
    )
    done += count
    for at, group in enumerate(groups):
        if large[at]:
            each = partial(_spread, scheduler=scheduler, progress=partial(report, len(group.jobs)))
            tasks.append((at, group))
            answers.append(plan_group(group, today, solver, details, each))
            done += len(group.jobs)

    rows = {
        place: row
        for (_, task), (found, _) in zip(tasks, answers, strict=True)
        for place, row in zip(task.places, found, strict=True)
    }
    summaries = {at: summary for (at, _), (_, summary) in zip(tasks, answers, strict=True)}
    orders = [
        summaries.get(at) or summary_of(group, [rows[place] for place in group.places], today)
        for at, group in enumerate(groups)
        if group.supplier.name
    ]
    return [rows[place] for place in range(total)], orders


def _plan(group: Group, today: int, solver: Solver, details: bool) -> tuple[list[Order], SupplierOrder | None]:
    if group.is_tied:
        return plan_group(group, today, solver, details)
    return orders_for(group.jobs, today, solver, details), None


def _batch_size(count: int) -> int:
    return min(max(count // 50, 1), _BATCH)


def _spread(work: Callable[[Any], Any], tasks: Sequence[Any], scheduler: str | None, progress: Progress) -> list[Any]:
    size = _batch_size(len(tasks))
    batches = [tasks[first : first + size] for first in range(0, len(tasks), size)]
    answers = map_tasks(partial(in_turn, work), batches, scheduler=scheduler, progress=progress) if batches else []
    return [answer for batch in answers for answer in batch]
