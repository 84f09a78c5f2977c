"""One item's stock on many sampled paths, which are all played side by side.

A *shelf* has a column for each path, a row for each last period of sale, and a last row for the demand not yet met.
Few rows hold anything, and the others are never read. `lots` has their number, and then those rows in rising order.
"""

from __future__ import annotations

import numpy as np

from lotsizing.model.demand import Floats, Ints
from lotsizing.planning.ordering.joint.members import Singles
from lotsizing.runtime.compiled import subroutine

_GONE = -1  # in the place of a lot that is sold or has expired


@subroutine
def combine(total: Singles, part: Singles, keep: float, scale: float, extra: float) -> float:
    """total = keep * total + scale * part + extra. Returns its sum."""
    kept, scaled, added, result = np.float32(keep), np.float32(scale), np.float32(extra), np.float32(0)
    for path in range(len(total)):
        total[path] = kept * total[path] + scaled * part[path] + added
        result += total[path]
    return np.float64(result)


@subroutine
def copy_for_trial(shelves: Singles, lots: Ints) -> None:
    """Make the second of two shelves a copy of the first."""
    for at in range(lots[0, 0] + 1):
        lots[1, at] = lots[0, at]
        row = lots[0, at] if at else shelves.shape[1] - 1
        for path in range(shelves.shape[2]):
            shelves[1, row, path] = shelves[0, row, path]


@subroutine
def receive(
    shelf: Singles, lots: Ints, last: int, units: Singles, lives: Floats, draws: Singles, by_unit: float
) -> None:
    """Shelve `units`, which can be sold until the period `last` if they have the whole of their life."""
    before = 0.0
    for shorter in range(len(lives)):
        row, chance, at = min(last - shorter, len(shelf) - 2), lives[shorter], lots[0]
        if chance > 0:
            while at and lots[at] > row:
                at -= 1
            is_stocked = at > 0 and lots[at] == row
            if not is_stocked:
                for later in range(lots[0], at, -1):
                    lots[later + 1] = lots[later]
                lots[at + 1], lots[0] = row, lots[0] + 1
            low, high = np.float32(before - by_unit), np.float32(before + chance + by_unit)
            kept, share = np.float32(is_stocked), np.float32(chance if by_unit else 1.0)
            for path in range(len(units)):
                is_drawn = np.float32((low <= draws[path]) & (draws[path] < high))
                shelf[row, path] = kept * shelf[row, path] + share * is_drawn * units[path]
        before += chance


@subroutine
def play(
    shelf: Singles, lots: Ints, period: int, demand: Singles, mean: Floats, lost: float, noise: float, share: float
) -> tuple[float, float, float]:
    """One period, on sampled demand if `noise` is 1 and on mean demand if it is 0, with only a `share` of the stream
    that takes the freshest unit. Returns the units held, wasted, and short or still owed."""
    count, unmet, carried = lots[0], shelf[-1], 1.0 - lost
    has_freshest = mean[1, period] * share > 0
    held = wasted = short = 0.0
    for stream in range(1 if has_freshest and lost and not mean[0, period] else 0, 2 if has_freshest else 1):
        scale = share if stream else 1.0
        short = combine(
            unmet, demand[stream, period], carried, noise * scale, (1 - noise) * scale * mean[stream, period]
        )
        carried, held, wasted = 1.0, 0.0, 0.0
        for turn in range(count):
            at = count - turn if stream else turn + 1
            row, left, wanting = lots[at], np.float32(0), np.float32(0)
            if row != _GONE:
                for path in range(len(unmet)):
                    lot, wanted = shelf[row, path], unmet[path]
                    taken = min(lot, wanted)
                    shelf[row, path], unmet[path] = lot - taken, wanted - taken
                    left += lot - taken
                    wanting += wanted - taken
                lots[at], short = row if left > 0 else _GONE, np.float64(wanting)
                held += np.float64(left) * (row > period)
                wasted += np.float64(left) * (row == period)
    lots[0] = 0
    for at in range(1, count + 1):
        if lots[at] > period:
            lots[0] += 1
            lots[lots[0]] = lots[at]
    return held, wasted, short
