"""What a policy costs."""

from __future__ import annotations

from copy import copy
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from lotsizing.evaluation.losses import Losses
from lotsizing.model.costs import COST_KINDS
from lotsizing.model.demand import Floats
from lotsizing.model.forward import DEMANDED, MEASURES, SERVED, WASTED, cost_weights
from lotsizing.model.problem import Problem

# A tally is a vector: the discounted cost of each kind, and then these three counts of units.
KINDS = len(COST_KINDS)
_UNITS = [WASTED, SERVED, DEMANDED]
TALLY = KINDS + len(_UNITS)


@dataclass(frozen=True, kw_only=True)
class Evaluation:
    """A policy's expected cost from the opening stock.

    With `repeat`, `expected_cost` is the discounted total, or with no discount the long-run average per period.
    `waste` is then in units per period, with periods weighted as their costs are.
    """

    expected_cost: float
    half_width: float  # of the 95% interval; 0.0 when exact
    exact: bool
    costs: dict[str, float]  # by kind; they add up to expected_cost
    fill_rate: float  # the share of demand that is served in its own period
    waste: float  # units
    runs: int | None = None  # of the simulation, if there was one
    seed: int | None = None
    random_policy: bool = False  # the rule draws at random, and was simulated for that reason
    losses: Losses | None = field(default=None, repr=False, compare=False)  # if `evaluate` was asked for them

    def to_dict(self) -> dict[str, Any]:
        """The figures as plain data, without `losses`."""
        return {name: copy(value) for name, value in vars(self).items() if name != "losses"}


def tally(problem: Problem, period: int, measures: Floats) -> Floats:
    """A period's measures (one vector, or a row each) as their share of the result."""
    weight = problem.discount ** (period - 1)
    weights = np.zeros((MEASURES, TALLY))
    weights[:, :KINDS] = weight * cost_weights(problem, period)
    weights[_UNITS, range(KINDS, TALLY)] = weight * (1 - problem.discount or 1) if problem.repeat else 1
    return measures @ weights


def from_tally(total: Floats, half_width: float = 0.0, runs: int | None = None, seed: int | None = None) -> Evaluation:
    wasted, served, demanded = total[KINDS:].tolist()
    return Evaluation(
        expected_cost=float(total[:KINDS].sum()),
        half_width=half_width,
        exact=runs is None,
        costs=dict(zip(COST_KINDS, total[:KINDS].tolist(), strict=True)),
        fill_rate=min(served / demanded, 1.0) if demanded > 0 else 1.0,
        waste=wasted,
        runs=runs,
        seed=seed,
    )
