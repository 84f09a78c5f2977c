"""One item's stock on many sampled paths, which are all played side by side.

A *shelf* has a column for each path, a row for each last period of sale, and a last row for the demand not yet met.
`stocked` says which of its rows hold anything. The others are never read.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from lotsizing.model.demand import Floats
from lotsizing.planning.ordering.joint.members import Singles
from lotsizing.runtime.compiled import subroutine

Flags = NDArray[np.bool_]


@subroutine
def combine(total: Singles, part: Singles, keep: float, scale: float, extra: float) -> float:
    """total = keep * total + scale * part + extra. Returns its sum."""
    kept, scaled, added, result = np.float32(keep), np.float32(scale), np.float32(extra), np.float32(0)
    for path in range(len(total)):
        total[path] = kept * total[path] + scaled * part[path] + added
        result += total[path]
    return np.float64(result)


@subroutine
def copy_for_trial(shelves: Singles, stocked: Flags, period: int) -> None:
    """Make the second of two shelves a copy of the first, from the row `period` on."""
    length = stocked.shape[1]
    for row in range(period, length + 1):
        if row < length:
            stocked[1, row] = stocked[0, row]
        if row == length or stocked[0, row]:
            for path in range(shelves.shape[2]):
                shelves[1, row, path] = shelves[0, row, path]


@subroutine
def receive(
    shelf: Singles, stocked: Flags, last: int, units: Singles, lives: Floats, draws: Singles, by_unit: float
) -> None:
    """Shelve `units`, which can be sold until the period `last` if they have the whole of their life."""
    before = 0.0
    for shorter in range(len(lives)):
        row, chance = min(last - shorter, len(stocked) - 1), lives[shorter]
        if chance > 0:
            low, high = np.float32(before - by_unit), np.float32(before + chance + by_unit)
            kept, share = np.float32(stocked[row]), np.float32(chance if by_unit else 1.0)
            for path in range(len(units)):
                is_drawn = np.float32((low <= draws[path]) & (draws[path] < high))
                shelf[row, path] = kept * shelf[row, path] + share * is_drawn * units[path]
            stocked[row] = True
        before += chance


@subroutine
def play(
    shelf: Singles, stocked: Flags, period: int, demand: Singles, mean: Floats, lost: float, noise: float, share: float
) -> tuple[float, float, float]:
    """One period, on sampled demand if `noise` is 1 and on mean demand if it is 0, with only a `share` of the stream
    that takes the freshest unit. Returns the units held, wasted, and short or still owed."""
    rows, unmet, carried = len(stocked), shelf[-1], 1.0 - lost
    has_freshest = mean[1, period] * share > 0
    held = wasted = short = 0.0
    for stream in range(1 if has_freshest and lost and not mean[0, period] else 0, 2 if has_freshest else 1):
        scale = share if stream else 1.0
        short = combine(
            unmet, demand[stream, period], carried, noise * scale, (1 - noise) * scale * mean[stream, period]
        )
        carried, held, wasted = 1.0, 0.0, 0.0
        for turn in range(period, rows):
            row = rows - 1 - turn + period if stream else turn
            if stocked[row]:
                left, wanting = np.float32(0), np.float32(0)
                for path in range(len(unmet)):
                    lot, wanted = shelf[row, path], unmet[path]
                    taken = min(lot, wanted)
                    shelf[row, path], unmet[path] = lot - taken, wanted - taken
                    left += lot - taken
                    wanting += wanted - taken
                stocked[row], short = left > 0, np.float64(wanting)
                held += np.float64(left) * (row > period)
                wasted += np.float64(left) * (row == period)
    return held, wasted, short
