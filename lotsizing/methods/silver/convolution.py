"""A cycle priced exactly, by following the distribution of the units that have been asked for or thrown away.

That distribution does not depend on the order (see `analytic.ageing`), so one convolution a period prices every order.
"""

from __future__ import annotations

import numpy as np

from lotsizing.errors import TooLargeError
from lotsizing.methods.silver.cycle import Cycle, Kernel, add_hinge, new_curve, read_curve
from lotsizing.model.demand import Floats, Ints
from lotsizing.model.problem import Problem
from lotsizing.runtime.compiled import compiled

MAX_PRODUCTS = 5e10  # in the convolutions for one decision: some ten seconds
_NEGLIGIBLE = 1e-20  # a mass that is dropped from either end of a distribution


def pricer(problem: Problem, period: int, cycle: Cycle) -> Kernel:
    pmfs = [problem.demand.probabilities(period + step) for step in range(len(cycle.holding))]
    least = np.array([np.argmax(pmf > 0) for pmf in pmfs], dtype=np.int64)
    parts = [pmf[start:] for pmf, start in zip(pmfs, least, strict=True)]
    widths = np.array([len(part) for part in parts], dtype=np.float64)
    products = float(widths[1:] @ np.sqrt(np.cumsum(widths**2))[:-1])
    if products > MAX_PRODUCTS:
        raise TooLargeError(
            f"method 'silver-exact' would need {products:.1e} multiplications for one decision; the limit is "
            f"{MAX_PRODUCTS:.0e}. Count in a larger unit, or use 'silver'"
        )
    masses, ends = np.concatenate(parts), np.cumsum([0, *map(len, parts)])
    curve = new_curve("silver-exact", sum(map(len, pmfs)))
    lots = 0 if problem.shelf_life is None else problem.ages
    return lambda states, prices: _price(masses, ends, least, lots, cycle, curve, states, prices)


@compiled(fastmath={"contract"})
def _convolve(pmf: Floats, demand: Floats, into: Floats) -> None:
    into[:] = 0.0
    for at in range(len(pmf)):
        mass, shifted = pmf[at], into[at:]
        for units in range(len(demand)):
            shifted[units] += mass * demand[units]


@compiled()
def _price(
    masses: Floats, ends: Ints, least: Ints, lots: int, cycle: Cycle, curve: Floats, states: Ints, prices: Floats
) -> None:
    ages = states.shape[1] - 1
    buffers = np.empty((2, len(masses) + 1))
    for row in range(len(states)):
        # `pmf[i]` is the chance that the old stock, less all that has gone, is `top - i`.
        alive = states[row, :ages].sum()
        top = alive - states[row, ages]
        origin, used = max(-top, 0), 3
        pmf = buffers[1, :1]
        pmf[0] = 1.0
        curve[:] = 0.0
        for step in range(len(least)):
            demand = masses[ends[step] : ends[step + 1]]
            after = buffers[step % 2, : len(pmf) + len(demand) - 1]
            _convolve(pmf, demand, after)
            start, stop = 0, len(after)
            while after[start] < _NEGLIGIBLE:
                start += 1
            while after[stop - 1] < _NEGLIGIBLE:
                stop -= 1
            pmf, top = after[start:stop], top - least[step] - start

            if step < lots:
                alive -= states[row, ages - 1 - step]
            holding, shortage = cycle.holding[step], cycle.shortage[step]
            wasting = 0.0
            for at in range(len(pmf)):
                room = top - at
                if room > alive:
                    curve[0] += pmf[at] * cycle.waste[step] * (room - alive)
                    wasting += pmf[at]
                    room = alive
                if room >= 0:
                    add_hinge(curve, origin, room, pmf[at] * holding)
                else:  # the shortage, max(-q - room, 0), is the hinge less q + room
                    add_hinge(curve, origin, room, pmf[at] * (holding + shortage))
                    curve[0] -= pmf[at] * shortage * room
                    curve[1] -= pmf[at] * shortage
            used = max(used, len(pmf) + 2 - top - origin)
            read_curve(curve[:used], origin, cycle, prices[row, step])

            if top > alive:  # where stock was thrown away, just the younger lots are left
                cut = min(top - alive, len(pmf) - 1)
                pmf[cut] = wasting + (pmf[cut] if cut == top - alive else 0.0)
                pmf, top = pmf[cut:], alive
