"""Exact evaluation: the distribution of the stock is pushed forward, period by period."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from lotsizing.errors import NotConvergedError, TooLargeError
from lotsizing.evaluation.result import TALLY, tally
from lotsizing.model.demand import Floats, Ints
from lotsizing.model.distinct_states import distinct
from lotsizing.model.policy import Policy
from lotsizing.model.state_distribution import StateDistribution, outcomes_per_state, push
from lotsizing.model.states import as_row
from lotsizing.runtime.progress import Progress

# Steps less likely than this are left out. Even a billion of them carry a mass of 1e-6 only if all are this large.
_NEGLIGIBLE = 1e-15
_SETTLED = 1e-10  # the change in the distribution over one cycle, at which it counts as the long-run distribution
_KEPT = 0.2  # of the old distribution in each cycle, which makes a periodic chain settle
_MAX_CYCLES = 20_000


@dataclass(frozen=True)
class Budget:
    """Limits on the work, counted and never timed, so that the route taken is the same on every machine."""

    decisions: float  # calls of the policy
    steps: float  # (state, demand) pairs
    cells: int  # numbers in one period's states


class Walk:
    """Pushes distributions through the periods under one policy. Raises TooLargeError before passing the budget."""

    def __init__(self, policy: Policy, budget: Budget) -> None:
        self._policy, self._budget, self._decisions, self._steps = policy, budget, 0, 0
        self._known: dict[int, tuple[Ints, Ints]] = {}  # with `repeat`: the states met in each period, and their orders
        self.start = StateDistribution(as_row(policy.problem, policy.problem.stock)[None, :], np.ones(1))

    def _refuse(self) -> TooLargeError:
        return TooLargeError(
            f"this policy reaches too many states for an exact evaluation (over {self._decisions:,} so far). "
            "Leave out exact=True, and it is simulated"
        )

    def _orders(self, period: int, states: Ints) -> Ints:
        known, orders = self._known.get(period, (states[:0], np.zeros(0, np.int64)))
        met, where = distinct(np.vstack([known, states])) if len(known) else (states, np.arange(len(states)))
        self._decisions += len(met) - len(known)
        if self._decisions > self._budget.decisions:
            raise self._refuse()
        if len(met) > len(known):
            orders = np.append(orders, self._policy.orders(period, met[len(known) :]))
        if self._policy.problem.repeat:
            self._known[period] = met, orders
        return orders[where[len(known) :]]

    def periods(
        self, current: StateDistribution
    ) -> Iterator[tuple[int, StateDistribution, Ints, StateDistribution, Floats]]:
        """For each period: its number, its distribution, the orders, the next distribution and its measures."""
        problem = self._policy.problem
        for period in range(1, problem.horizon + 1):
            largest_lot = int(current.states.max(initial=0))
            self._steps += len(current.chances) * outcomes_per_state(problem, period, largest_lot)
            if self._steps > self._budget.steps:
                raise self._refuse()
            orders = self._orders(period, current.states)
            most_states = self._budget.cells // current.states.shape[1]
            following, measures = push(problem, period, current, orders, _NEGLIGIBLE, most_states)
            if following is None:
                raise self._refuse()
            yield period, current, orders, following, measures
            current = following

    def cycle(self, current: StateDistribution, progress: Progress | None = None) -> tuple[StateDistribution, Floats]:
        """The distribution after the whole horizon, and the tally on the way."""
        problem, total, last = self._policy.problem, np.zeros(TALLY), current
        for period, _, _, following, measures in self.periods(current):
            total += tally(problem, period, measures)
            last = following
            if progress is not None:
                progress(period / problem.horizon)
        return last, total


def exact_tally(policy: Policy, budget: Budget, progress: Progress | None = None) -> Floats:
    """The policy's expected tally.

    With `repeat`, let P move the distribution through one cycle, and g be the discount over it. The lazy chain
    Q = k I + (1 - k) P has the same long-run distribution and always settles, and the sum of g^n P^n equals
    (1 - k) / (1 - k + g k) times the sum of r^n Q^n, where r = g / (1 - k + g k).
    """
    problem, walk = policy.problem, Walk(policy, budget)
    if not problem.repeat:
        return walk.cycle(walk.start, progress)[1]
    discount = problem.discount**problem.horizon
    ratio = discount / (1 - _KEPT + discount * _KEPT)
    current, total, weight = walk.start, np.zeros(TALLY), (1 - _KEPT) / (1 - _KEPT + discount * _KEPT)
    for cycles in range(_MAX_CYCLES):
        following, latest = walk.cycle(current)
        states, where = distinct(np.vstack([current.states, following.states]))
        before = np.bincount(where[: len(current.chances)], current.chances, len(states)).astype(np.float64)
        change = np.bincount(where[len(current.chances) :], following.chances, len(states)) - before
        residual = float(np.abs(change).sum())
        if residual <= _SETTLED or ratio**cycles < 1e-12:
            return latest / problem.horizon if discount == 1 else total + weight * latest / (1 - ratio)
        total, weight = total + weight * latest, weight * ratio
        chances: Floats = before + (1 - _KEPT) * change
        current = StateDistribution(states[chances >= _NEGLIGIBLE], chances[chances >= _NEGLIGIBLE])
        if progress is not None:
            progress(max(0.0, np.log(residual) / np.log(_SETTLED)))
    raise NotConvergedError(
        f"the stock under this policy has not settled after {_MAX_CYCLES:,} cycles (the residual is {residual:.3g}), "
        "so its long-run cost may be infinite. Check that its orders keep pace with demand"
    )
