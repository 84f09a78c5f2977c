"""The exact optimum of a chain that reviews daily and has no minimum order.

Where stages above the retailer pay for their backlog, the problem does not split by stage as Clark and Scarf's does.
Both routes below work on the echelon levels E_k = S_1 + ... + S_k, and both prove their answer.

*Descent.* The cost is a linear term plus the sum of (h_k + b_k - h_(k-1)) E[B_k], and each backlog B_k is E_(k-1)
plus a maximum of terms that each fall with one echelon level. If none of those weights is negative, the cost is
therefore L-natural convex (Murota), and levels are optimal if no set of echelons gains by moving one unit together.

*Branch and bound*, otherwise. If stages 1..k hold x in all (with the goods between them, less the customers' backlog),
stage k closes with x - E_(k-1) and leaves min(x, E_(k-1)) to those below. Letting each stage choose E_(k-1) anew for
each position y gives the lower bound

    W_k(y) = min over e of E[h_k (x - e)+ + b_k (e - x)+ + W_(k-1)(min(x, e))],  x = y - D_k,

with W_0 = 0 and e = 0 at the retailer. In Clark and Scarf's case the bound is exact and nothing needs branching.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from lotsizing.errors import TooLargeError
from lotsizing.model.demand import Floats
from lotsizing.simulation.chain.description import Chain, Stage
from lotsizing.simulation.chain.exact import charge, closing, convolved, exact_cost, lead_time_demands

# Work is counted and not timed, so that every machine gives the same answer. Each limit is some ten seconds.
MAX_BOUND_WORK = 3e9  # stages x the span of demand squared
MAX_SEARCH_WORK = 6e8  # cells visited
_NODE_CELLS = 2000  # what a visit costs beyond its cells
_MOST_FOR_DESCENT = 15  # stages: the proof tries every set of them


def optimum(chain: Chain) -> tuple[tuple[int, ...], float]:
    """The proved best order-up-to levels of a chain that reviews daily and has no minimum order.

    Parameters
    ----------
    chain : Chain
        The stages and the demand. Any ``level_range`` is ignored.

    Returns
    -------
    levels : tuple of int
        The retailer's first.
    cost : float
        Their `exact_cost`, a day.

    Raises
    ------
    UnsupportedProblemError
        If a stage has a longer review period or a minimum order.
    TooLargeError
        If the proof would take more than about ten seconds.

    Examples
    --------
    >>> from lotsizing.simulation import chain
    >>> stage = {"lead_time": 1, "holding_cost": 1, "backlog_cost": 9}
    >>> tins = chain.Chain.from_dict({"demand": {"distribution": "poisson", "mean": 5}, "stages": [stage, stage]})
    >>> levels, cost = chain.optimum(tins)
    >>> levels, round(cost, 3)
    ((8, 8), 8.594)
    """
    demands = [_trimmed(pmf) for pmf in lead_time_demands(chain)]
    convex = all(up.holding_cost + up.backlog_cost >= down.holding_cost for down, up in pairwise(chain.stages))
    route = _Descent if convex and len(demands) <= _MOST_FOR_DESCENT else _BranchAndBound
    levels = route(chain.stages, demands).best_levels()
    return levels, exact_cost(chain, levels)


def _trimmed(pmf: Floats) -> Floats:
    """Without the upper tail whose mass is below rounding error, which would only lengthen the search."""
    return pmf[: len(pmf) - int(np.searchsorted(np.cumsum(np.abs(pmf[::-1])), 1e-15))]


def _past_limit(stages: tuple[Stage, ...]) -> TooLargeError:
    return TooLargeError(
        f"the exact optimum of these {len(stages)} stages is past the limit of its search. "
        "Count demand in a larger unit, or merge stages"
    )


class _Descent:
    """Moves sets of echelon levels up or down together, in steps that halve, until no such move of one unit helps."""

    def __init__(self, stages: tuple[Stage, ...], demands: list[Floats]) -> None:
        self.stages, self.demands, self.work = stages, demands, 0

    def best_levels(self) -> tuple[int, ...]:
        levels = tuple(round(float(pmf @ np.arange(len(pmf)))) for pmf in self.demands)
        cost, step = np.inf, 2 ** (max(len(pmf) for pmf in self.demands) // 16).bit_length()
        while step:
            # Moves of neighbouring echelons are few and do nearly all the work. All moves are tried only as the proof.
            for turns in (2, len(levels) + 1) if step == 1 else (2,):
                tried, moved = min(min(self._moves(levels, signed, turns)) for signed in (step, -step))
                if tried < cost * (1 - 1e-13):
                    cost, levels = max(tried, 0.0), moved
                    break
            else:
                step //= 2
            if cost == 0:
                break
        return levels

    def _moves(self, levels: tuple[int, ...], step: int, turns: int) -> Iterator[tuple[float, tuple[int, ...]]]:
        """Each move with its cost. In local terms, up to `turns` levels change, by +step and -step in turn."""

        def below(index: int, owed: Floats, spent: float, chosen: tuple[int, ...], change: int, left: int) -> Iterator:
            if index < 0:
                yield spent, chosen
                return
            claims = convolved(owed, self.demands[index])
            self.work += 4 * len(claims) + _NODE_CELLS
            if self.work > MAX_SEARCH_WORK:
                raise _past_limit(self.stages)
            options = [(levels[index], change, left), (levels[index] + change, -change, left - 1)]
            for level, next_change, next_left in options:
                if level >= 0 and next_left >= 0:
                    own, next_owed = closing(self.stages[index], level, claims)
                    yield from below(index - 1, next_owed, spent + own, (level, *chosen), next_change, next_left)

        return below(len(levels) - 1, np.ones(1), 0.0, (), step, turns)


class _BranchAndBound:
    """Stages count from 0 here. Arrays over positions run from -span to span: no level above span can be best."""

    def __init__(self, stages: tuple[Stage, ...], demands: list[Floats]) -> None:
        self.stages, self.demands = stages, demands
        self.span = sum(len(pmf) - 1 for pmf in self.demands)
        if (len(self.stages) - 1) * self.span**2 > MAX_BOUND_WORK:
            raise _past_limit(stages)
        self.positions = np.arange(-self.span, self.span + 1, dtype=np.float64)
        self.bounds: list[Floats] = []
        for index in range(len(self.stages)):
            self.bounds.append(self._bound(index))
        self.tie = 1e-14 * float(self.bounds[-1].max())  # the size of rounding error
        self.work, self.least, self.best = 0, np.inf, [0] * len(self.stages)

    def _bound(self, index: int) -> Floats:
        """W of this stage. It is too low at positions that cannot occur, which only weights of zero ever meet."""
        pmf, size, span = self.demands[index], len(self.positions), self.span
        net = np.arange(-2 * span - len(pmf) + 1, span + 1)
        own_cost = convolved(charge(self.stages[index], net), pmf)[len(pmf) - 1 : len(net)]  # by y - e + 2 span
        if index == 0:
            return own_cost[span:]
        below = self.bounds[index - 1]
        enough = np.ones(3 * span + 1)  # P(D <= y - e), indexed likewise
        enough[: 2 * span] = 0
        enough[2 * span : 2 * span + len(pmf)] = np.cumsum(pmf)
        short = convolved(np.where(self.positions < 0, below, 0), pmf)[:size]  # E[W(x) where x < e], a running sum
        least = np.full(size, np.inf)
        for echelon in range(span + 1):
            shifted, value = slice(span - echelon, span - echelon + size), below[span + echelon]
            np.minimum(least, own_cost[shifted] + enough[shifted] * value + short, out=least)
            reached = short[span + echelon : span + echelon + len(pmf)]
            reached += value * pmf[: len(reached)]
        return least

    def best_levels(self) -> tuple[int, ...]:
        start = np.zeros(len(self.positions))
        start[-1] = 1.0  # the outside supplier has everything
        self._branch(start, np.zeros(self.span + 1), self.bounds[-1][self.span :], [])
        return tuple(np.diff([0, *reversed(self.best)]).tolist())

    def _branch(self, supply: Floats, spent: Floats, bounds: Floats, echelons: list[int]) -> None:
        """Try the next echelon level, most promising first. `supply` is the distribution of x at the stage above."""
        index = len(self.stages) - 1 - len(echelons)
        for echelon in np.argsort(bounds, kind="stable").tolist():
            if bounds[echelon] >= self.least - self.tie:
                return
            if index == 0:  # the retailer's bound is its cost
                self.least, self.best = bounds[echelon], [*echelons, echelon]
                return
            holdings = self._after_demand(supply, echelon, index)
            own, below = self._costs_by_next_echelon(holdings, index, echelon)
            self._branch(holdings, spent[echelon] + own, spent[echelon] + own + below, [*echelons, echelon])

    def _after_demand(self, supply: Floats, echelon: int, index: int) -> Floats:
        """The distribution of min(supply, echelon) less the stage's lead-time demand."""
        pmf, top = self.demands[index], self.span + echelon
        self.work += top + _NODE_CELLS
        if self.work > MAX_SEARCH_WORK:
            raise _past_limit(self.stages)
        position = np.append(supply[:top], supply[top:].sum())
        first = int(np.argmax(position != 0))
        spread = convolved(position[first:], pmf[::-1])[-(top + 1) :]
        return np.concatenate([np.zeros(top + 1 - len(spread)), spread])

    def _costs_by_next_echelon(self, holdings: Floats, index: int, echelon: int) -> tuple[Floats, Floats]:
        """The stage's own cost, and the bound for those below, for each next echelon level from 0 to `echelon`."""
        stage, count, span = self.stages[index], len(holdings), self.span
        chance, below = np.cumsum(holdings), self.bounds[index - 1][:count]
        owed = (np.cumsum(chance) - chance)[span:]
        held = np.maximum(holdings @ self.positions[:count] - np.arange(echelon + 1) + owed, 0)
        rest = np.cumsum(holdings * below)[span:] + (chance[-1] - chance[span:]) * below[span:]
        return stage.holding_cost * held + stage.backlog_cost * owed, rest
