"""Shares a first run's compiling among the cores.

Numba compiles one kernel at a time in a process. So other processes each run a small job that needs some of the
kernels, and this one then finds them all in the cache.
"""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache

from lotsizing.runtime.processes import in_processes
from lotsizing.runtime.threads import thread_count

WarmUp = Callable[[], object]

_WAITING: ContextVar[Sequence[WarmUp]] = ContextVar("warm_ups", default=())


@contextmanager
def warming_up(jobs: Sequence[WarmUp]) -> Iterator[None]:
    """Inside, the first kernel that the cache lacks starts `jobs`, which must pickle. List the longest first."""
    before = _WAITING.set(jobs)
    try:
        yield
    finally:
        _WAITING.reset(before)


def warm_up() -> bool:
    """Run the jobs that wait, if there are cores for them. Returns whether the cache may have gained anything."""
    jobs = _WAITING.get()
    _WAITING.set(())
    if len(jobs) < 2 or thread_count() < 2:
        return False
    announce_compiling()
    with suppress(Exception):  # what they leave undone is compiled here
        list(in_processes(_in_silence, jobs, 0, min(thread_count(), len(jobs))))
    return True


def _in_silence(job: WarmUp) -> None:
    logging.disable()
    job()


@cache
def announce_compiling() -> None:
    """Say, once, why the wait is long."""
    logging.getLogger("lotsizing").info("Compiling for this machine. Each part is compiled once, on first use.")
