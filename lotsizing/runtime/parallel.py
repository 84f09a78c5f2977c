"""One map over many tasks: in this process, on all local cores, or on a Dask cluster.

`work`, the tasks and the answers must pickle, and `work` must be importable wherever it runs. Only a few tasks
a worker are in flight at once, so memory does not grow with the job. An error in a task ends the map and is
raised here.
"""

from __future__ import annotations

import time
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing
from typing import TypeVar

from lotsizing.runtime.cluster import on_cluster
from lotsizing.runtime.processes import in_processes
from lotsizing.runtime.progress import Progress
from lotsizing.runtime.threads import thread_count

Task = TypeVar("Task")
Answer = TypeVar("Answer")


def map_tasks(
    work: Callable[[Task], Answer],
    tasks: Sequence[Task],
    *,
    scheduler: str | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
    small_seconds: float = 2.0,
) -> list[Answer]:
    """`work` on each task, with the answers in the order of the tasks. The options are those of `as_finished`."""
    answers = dict(
        as_finished(work, tasks, scheduler=scheduler, workers=workers, progress=progress, small_seconds=small_seconds)
    )
    return [answers[index] for index in range(len(tasks))]


def as_finished(
    work: Callable[[Task], Answer],
    tasks: Sequence[Task],
    *,
    scheduler: str | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
    small_seconds: float = 2.0,
) -> Iterator[tuple[int, Answer]]:
    """(index of the task, answer) for each task, as soon as it is done.

    With `scheduler`, the address of a Dask scheduler, every task runs on its cluster. Otherwise tasks run here,
    which also compiles the kernels once for all, until the rest promises to take over `small_seconds`. It then
    goes to `workers` processes (by default one a core). With `small_seconds=0` the processes start at once.
    """
    finished = on_cluster(work, tasks, scheduler) if scheduler else _locally(work, tasks, workers, small_seconds)
    with closing(finished):  # at once: the traceback of an error in `progress` would keep the workers going
        for count, pair in enumerate(finished, 1):
            if progress:
                progress(count / len(tasks))
            yield pair


def _locally(
    work: Callable[[Task], Answer], tasks: Sequence[Task], workers: int | None, small_seconds: float
) -> Generator[tuple[int, Answer], None, None]:
    spent = 0.0  # without the first task, which pays for imports and compiling
    for done, task in enumerate(tasks):
        left = len(tasks) - done
        if small_seconds == 0 or (done > 1 and spent / (done - 1) * left > small_seconds):
            workers = thread_count() if workers is None else workers
            if min(workers, left) > 1:
                yield from in_processes(work, tasks, done, min(workers, left))
                return
        started = time.monotonic()
        answer = work(task)
        spent += time.monotonic() - started if done else 0.0
        yield done, answer
