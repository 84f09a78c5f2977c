"""The dynamic program in a coarser unit: an approximation that reaches larger demand."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from lotsizing.errors import LotSizingError, UnsupportedProblemError
from lotsizing.methods.sdp.limits import Limits
from lotsizing.methods.sdp.policy import OptimalPolicy
from lotsizing.model.costs import Terminal
from lotsizing.model.demand import Demand, Floats, Ints
from lotsizing.model.ordering import Ordering
from lotsizing.model.policy import Policy
from lotsizing.model.problem import Problem
from lotsizing.model.states import as_row, as_stock
from lotsizing.runtime.progress import Progress


class CoarsePolicy(Policy):
    """The optimum of the problem counted in `unit`s, applied to stock rounded to that unit."""

    method = "sdp"

    def __init__(self, problem: Problem, unit: int, limits: Limits, progress: Progress | None) -> None:
        super().__init__(problem)
        self._unit, costs = unit, problem.costs
        scaled = {
            kind: tuple(rate * unit for rate in getattr(costs, kind))
            for kind in ("unit", "holding", "shortage", "waste")
        }
        if len(problem.life_chances) > 1 and problem.life_drawn == "unit":
            raise UnsupportedProblemError(
                "a coarser unit cannot follow lives that are drawn by unit. Leave out unit, or use method 'lookahead'"
            )
        oldest, freshest = zip(*map(problem.streams, range(1, problem.horizon + 1)), strict=True)
        has_both = problem.issuing == "fifo" and any(len(mass) > 1 for mass in freshest)
        coarse = replace(
            problem,
            demand=_coarse_demand(freshest if problem.issuing == "lifo" else oldest, unit),
            lifo_demand=_coarse_demand(freshest, unit) if has_both else None,
            lifo_share=None,
            terminal=Terminal(problem.terminal.salvage * unit, problem.terminal.shortage * unit),
            costs=replace(costs, **scaled),
            ordering=_coarse_rules(problem.ordering, unit),
            stock=as_stock(problem, self._rounded(as_row(problem, problem.stock)[None, :])[0]),
        )
        self._coarse = OptimalPolicy(coarse, limits, progress)

    def _rounded(self, states: Ints) -> Ints:
        """Running totals are rounded, not single lots, so that the errors do not add up."""
        ages, unit = self.problem.ages, self._unit
        oldest_first = [*reversed(range(ages)), *range(ages + 1, states.shape[1])]
        rounded = (states + unit // 2) // unit
        totals = (states[:, oldest_first].cumsum(axis=1) + unit // 2) // unit
        rounded[:, oldest_first] = np.diff(totals, prepend=0)
        return rounded

    def _orders(self, period: int, states: Ints) -> Ints:
        return self._unit * self._coarse.as_followed().orders(period, self._rounded(states))

    def details(self) -> dict[str, Any]:
        return {"unit": self._unit, "approximate_cost": self._coarse.expected_cost}


def _coarse_demand(masses: Sequence[Floats], unit: int) -> Demand:
    """Each demand is shared between the two nearest multiples of `unit`, which keeps the mean."""

    def shared(mass: Floats) -> Floats:
        whole, rest = np.divmod(np.arange(len(mass)), unit)
        shares = np.append(mass * (1 - rest / unit), mass * rest / unit)
        return np.bincount(np.append(whole, whole + 1), shares).astype(np.float64)

    return Demand.listed([shared(mass).tolist() for mass in masses])


def _coarse_rules(rules: Ordering, unit: int) -> Ordering:
    step = math.lcm(rules.case_size, unit)
    most = rules.maximum
    maximum = tuple(one // unit for one in most) if isinstance(most, tuple) else most and most // unit
    coarse = Ordering(step // unit, -(-rules.minimum // unit), maximum, rules.periods)
    if rules.largest and (coarse.largest or 0) < coarse.smallest:
        raise LotSizingError(
            f"unit {unit} leaves no order that the ordering rules allow. Choose a multiple or a divisor of the "
            "case size, below ordering.maximum"
        )
    return coarse
