"""Spreads compiled work over the cores.

Kernels release the GIL and are run from plain threads. Numba's own `parallel=True` compiles far more slowly,
cannot be interrupted, and is not safe in forked workers.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Task = TypeVar("Task")
Answer = TypeVar("Answer")


def thread_count() -> int:
    """The number in LOTSIZING_THREADS, or the cores that this process may use, within a container's CPU quota."""
    asked = os.environ.get("LOTSIZING_THREADS", "")
    if asked.isdecimal() and int(asked) > 0:
        return int(asked)
    from loky import cpu_count  # here, since work too small for threads need not wait for the import

    return int(cpu_count())


def map_in_threads(work: Callable[[Task], Answer], tasks: Iterable[Task]) -> list[Answer]:
    """`work` on each task, on all cores, with the answers in order. Ctrl-C waits only for the tasks under way."""
    tasks = list(tasks)
    threads = min(thread_count(), len(tasks)) if len(tasks) > 1 else 1
    if threads <= 1:
        return [work(task) for task in tasks]
    pool = ThreadPoolExecutor(threads)
    try:
        return list(pool.map(work, tasks))
    finally:
        pool.shutdown(cancel_futures=True)
