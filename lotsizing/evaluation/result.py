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
    """What a policy costs from the opening stock, as `lotsizing.evaluate` found it.

    Attributes
    ----------
    expected_cost : float
        The discounted total. For a problem that repeats with no discount, the long-run average per period.
    half_width : float
        Half the width of its 95% interval. It is 0 when the cost is exact.
    exact : bool
        False if the cost was simulated.
    costs : dict
        The cost by kind: "fixed", "unit", "holding", "shortage" and "waste". They add up to `expected_cost`.
    fill_rate : float
        The share of demand that is served in its own period.
    waste : float
        The units thrown away. For a problem that repeats it is per period, with periods weighted as their costs are.
    runs, seed : int or None
        Those of the simulation, if there was one.
    random_policy : bool
        Whether the rule draws at random, and was simulated for that reason.
    losses : Losses or None
        Where the policy loses to the optimum, if `evaluate` was asked for that.

    Examples
    --------
    >>> import lotsizing as ls
    >>> costs = {"fixed": 10, "holding": 1, "shortage": 5, "waste": 2}
    >>> demand = {"distribution": "poisson", "mean": [4, 3, 3]}
    >>> problem = ls.Problem.from_dict({"shelf_life": 3, "costs": costs, "demand": demand})
    >>> result = ls.evaluate(ls.solve(problem))
    >>> round(result.expected_cost, 2), round(result.fill_rate, 3), result.exact
    (26.99, 0.917, True)
    """

    expected_cost: float
    half_width: float
    exact: bool
    costs: dict[str, float]
    fill_rate: float
    waste: float
    runs: int | None = None
    seed: int | None = None
    random_policy: bool = False
    losses: Losses | None = field(default=None, repr=False, compare=False)

    def to_dict(self) -> dict[str, Any]:
        """The figures as plain data.

        Returns
        -------
        dict
            Every attribute but `losses`.
        """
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
