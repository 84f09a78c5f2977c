"""Spreads compiled work over the cores.

Kernels release the GIL and are run from plain threads. Numba's own `parallel=True` compiles far more slowly,
cannot be interrupted, and is not safe in forked workers.
"""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Callable, Iterable
from functools import cache
from threading import Thread
from typing import TypeVar

Task = TypeVar("Task")
Answer = TypeVar("Answer")


def thread_count() -> int:
    """The number in LOTSIZING_THREADS, or the cores that this process may use, within a container's CPU quota."""
    asked = os.environ.get("LOTSIZING_THREADS", "")
    if asked.isdecimal() and int(asked) > 0:
        return int(asked)
    return _cores()


@cache
def _cores() -> int:
    from loky import cpu_count  # here, since work too small for threads need not wait for the import

    return int(cpu_count())


def map_in_threads(work: Callable[[Task], Answer], tasks: Iterable[Task]) -> list[Answer]:
    """`work` on each task, on all cores, with the answers in order. Ctrl-C waits only for the tasks under way."""
    tasks = list(tasks)
    threads = min(thread_count(), len(tasks)) if len(tasks) > 1 else 1
    if threads <= 1:
        return [work(task) for task in tasks]
    # A pool's future for each task would cost more than the short tasks of a sweep. The caller's thread works too.
    waiting, answers, errors = deque(enumerate(tasks)), dict[int, Answer](), list[BaseException]()

    def drain() -> None:
        try:
            while not errors:
                try:
                    turn, task = waiting.popleft()
                except IndexError:
                    return
                answers[turn] = work(task)
        except BaseException as error:
            errors.append(error)

    helpers = [Thread(target=drain) for _ in range(threads - 1)]
    try:
        for helper in helpers:
            helper.start()
        drain()
    finally:
        waiting.clear()
        for helper in helpers:
            if helper.is_alive():
                helper.join()
    if errors:
        raise errors[0]
    return [answers[turn] for turn in range(len(tasks))]
