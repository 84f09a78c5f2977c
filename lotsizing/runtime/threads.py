"""Spreads compiled work over the cores.

Kernels release the GIL and are run from plain threads. Numba's own `parallel=True` compiles far more slowly,
cannot be interrupted, and is not safe in forked workers.
"""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Callable, Iterable
from functools import cache
from queue import Empty, SimpleQueue
from threading import Lock, Thread, get_ident
from typing import TypeVar

Task = TypeVar("Task")
Answer = TypeVar("Answer")
_IDLE_SECONDS = 0.2  # after which a helper ends, so that a program is not left with threads that it did not start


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


class _Helpers:
    """Threads that wait for the next job, since to start one takes as long as a small sweep.

    `ThreadPoolExecutor` keeps its threads for good, which makes a later fork unsafe, and refuses work from a user's
    thread once the main one has ended.
    """

    def __init__(self) -> None:
        self._jobs, self._lock, self._count = SimpleQueue[Callable[[], None]](), Lock(), 0

    def offer(self, job: Callable[[], None], helpers: int) -> None:
        """Let so many helpers call `job`. One that is busy calls it late, when there may be nothing left to do."""
        with self._lock:
            for _ in range(helpers):
                self._jobs.put(job)
            while self._count < helpers:
                self._count += 1
                Thread(target=self._serve, name="lotsizing", daemon=True).start()

    def _serve(self) -> None:
        while True:
            try:
                self._jobs.get(timeout=_IDLE_SECONDS)()
            except Empty:
                with self._lock:
                    if self._jobs.empty():
                        self._count -= 1
                        return


@cache
def _helpers_of(process: int) -> _Helpers:
    """A forked process has none of its parent's threads."""
    return _Helpers()


def for_each_thread(make: Callable[[], Answer]) -> Callable[[], Answer]:
    """A function that gives each thread what `make` made for it the first time."""
    made = dict[int, Answer]()

    def own() -> Answer:
        if (thread := get_ident()) not in made:
            made[thread] = make()
        return made[thread]

    return own


def map_in_threads(work: Callable[[Task], Answer], tasks: Iterable[Task]) -> list[Answer]:
    """`work` on each task, on all cores, with the answers in order. Ctrl-C waits only for the tasks under way."""
    tasks = list(tasks)
    threads = min(thread_count(), len(tasks)) if len(tasks) > 1 else 1
    if threads <= 1:
        return [work(task) for task in tasks]
    # A future for each task would cost more than the short tasks of a sweep. The caller's thread works too.
    waiting, answers, errors = deque(enumerate(tasks)), dict[int, Answer](), list[BaseException]()
    jobs, at_work = list[Callable[[], None]](), deque[Lock]()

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

    def assist() -> None:
        busy = Lock()
        with busy:
            at_work.append(busy)
            for job in jobs[:1]:
                job()

    jobs.append(drain)
    try:
        _helpers_of(os.getpid()).offer(assist, threads - 1)
        drain()
    finally:
        waiting.clear()
        jobs.clear()  # so that an offer which no helper has taken yet keeps no arrays alive
        while at_work:
            with at_work.popleft():
                pass
    if errors:
        raise errors[0]
    return [answers[turn] for turn in range(len(tasks))]
