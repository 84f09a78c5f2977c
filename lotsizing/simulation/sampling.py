"""Streams of random numbers, and the interval of a sampled mean."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from enum import IntEnum
from typing import Any, TypeVar

import numpy as np

from lotsizing.model.demand import Floats, Ints
from lotsizing.model.whole_numbers import whole_number
from lotsizing.runtime.progress import Progress
from lotsizing.runtime.threads import map_in_threads, thread_count

MAX_RUNS = 1_000_000
Answer = TypeVar("Answer")


class Stream(IntEnum):
    """What draws are for. Nothing is ever chosen on the draws that a reported figure comes from."""

    REPORT = 0
    PILOT = 1
    SEARCH = 2
    RUN_OFF = 3
    BREEDING = 4
    FOUNDERS = 5


def generator(seed: int, stream: Stream, *part: int) -> np.random.Generator:
    """Each part of the work has its own generator, so it does not matter which core takes it."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(int(stream), *part)))


def in_parts(work: Callable[[int], Answer], parts: int, progress: Progress | None = None) -> Iterator[Answer]:
    """`work` on the parts 0, 1, ..., on all cores, with the answers in order and few of them in memory."""
    stride = max(thread_count(), min(16 * thread_count(), parts // 20))
    for first in range(0, parts, stride):
        last = min(first + stride, parts)
        yield from map_in_threads(work, range(first, last))
        if progress:
            progress(last / parts)


def checked_runs(runs: Any) -> int:
    return whole_number(runs, "runs", 2, MAX_RUNS)


def quantiles(probabilities: Floats, shares: Floats) -> Ints:
    """The whole numbers that uniform `shares` stand for under P(0), P(1), ..."""
    return np.searchsorted(np.cumsum(probabilities)[:-1], shares, side="right")


def half_width(sample: Floats) -> float:
    """Half the width of Student's 95% interval for the mean. The cross-check may not use the evaluator's."""
    from scipy.special import stdtrit

    return float(stdtrit(len(sample) - 1, 0.975) * sample.std(ddof=1) / np.sqrt(len(sample)))
