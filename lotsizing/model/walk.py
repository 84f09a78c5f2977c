"""Follows a policy exactly: the distribution of the stock is pushed forward, period by period."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from lotsizing.errors import NotConvergedError, TooLargeError
from lotsizing.model.demand import Floats, Ints
from lotsizing.model.known_states import KnownStates
from lotsizing.model.policy import Policy
from lotsizing.model.state_distribution import StateDistribution, outcomes_per_state, push
from lotsizing.model.states import as_row
from lotsizing.runtime.progress import Progress

# Steps less likely than this are left out. Even a billion of them carry a mass of 1e-6 only if all are this large.
_NEGLIGIBLE = 1e-15
_LEAP_EVERY = 500  # cycles
_SETTLED = 1e-10  # the change in the distribution over one cycle, at which it counts as the long-run distribution
_KEPT = 0.2  # of the old distribution in each cycle, which makes a periodic chain settle
_MAX_CYCLES = 20_000
_STORED_PER_STEP = 16  # stored transitions that are followed in the time of one step
_BATCH_STEPS = 200_000  # transitions are worked out in batches that stay in the processor's cache


@dataclass(frozen=True)
class Budget:
    """Limits on the work, counted and never timed, so that the route taken is the same on every machine."""

    decisions: float  # calls of the policy
    steps: float  # (state, demand) pairs
    cells: int  # numbers in one period's states, and transitions that may be stored
    steps_per_push: int = 0  # charged besides, by a caller that makes many short walks


class Walk:
    """Pushes distributions through the periods under one policy. Raises TooLargeError before passing the budget."""

    def __init__(self, policy: Policy, budget: Budget) -> None:
        self._policy, self._problem, self._budget = policy.as_followed(), policy.problem, budget
        self._decisions, self.steps = 0, 0.0
        self.start = StateDistribution(as_row(policy.problem, policy.problem.stock)[None, :], np.ones(1))
        width = self.start.states.shape[1]
        self._most_states = budget.cells // width
        # With `repeat`, the states met in each period are kept, with their orders and where they lead. Where each unit
        # draws its life, one state leads to too many.
        self._known: dict[int, KnownStates] = defaultdict(lambda: KnownStates(width))
        self._room = 0 if self._problem.life_drawn == "unit" and len(self._problem.life_chances) > 1 else budget.cells

    def _refuse(self) -> TooLargeError:
        return TooLargeError(
            f"this policy reaches too many states for an exact evaluation (over {self._decisions:,} so far). "
            "Leave out exact=True, and it is simulated"
        )

    def _spend(self, steps: float) -> None:
        self.steps += steps
        if self.steps > self._budget.steps:
            raise self._refuse()

    def _ask(self, period: int, states: Ints) -> Ints:
        self._decisions += len(states)
        if self._decisions > self._budget.decisions:
            raise self._refuse()
        return self._policy.orders(period, states)

    def _known_orders(self, period: int, rows: Ints) -> Ints:
        known = self._known[period]
        if len(new := rows[known.orders[rows] < 0]):
            known.orders[new] = self._ask(period, known.states[new])
        return known.orders[rows]

    def _outcomes(self, period: int, states: Ints) -> int:
        return outcomes_per_state(self._problem, period, int(states.max(initial=0)))

    def _push(
        self, period: int, current: StateDistribution, orders: Ints, most_rows: int | None = None
    ) -> tuple[StateDistribution, Floats]:
        following, measures = push(self._problem, period, current, orders, _NEGLIGIBLE, most_rows or self._most_states)
        if following is None:
            raise self._refuse()
        return following, measures

    def periods(
        self, current: StateDistribution
    ) -> Iterator[tuple[int, StateDistribution, Ints, StateDistribution, Floats]]:
        """For each period: its number, its distribution, the orders, the next distribution and its measures."""
        for period in range(1, self._problem.horizon + 1):
            self._spend(len(current.chances) * self._outcomes(period, current.states) + self._budget.steps_per_push)
            if self._problem.repeat:
                orders = self._known_orders(period, self._known[period].rows_of(current.states))
            else:
                orders = self._ask(period, current.states)
            following, measures = self._push(period, current, orders)
            yield period, current, orders, following, measures
            current = following

    def occupancy(self, progress: Progress | None = None) -> StateDistribution:
        """Weights on the states of period 1, from which one pass of `periods` stands for the whole future.

        They are the discounted number of cycles that start in each state, or with no discount the long-run
        distribution over the length of a cycle.

        Let P move the distribution through one cycle, and g be the discount over it. The lazy chain
        Q = k I + (1 - k) P has the same long-run distribution and always settles, and the sum of g^n P^n equals
        (1 - k) / (1 - k + g k) times the sum of r^n Q^n, where r = g / (1 - k + g k).
        """
        problem, first = self._problem, self._known[1]
        if not problem.repeat:
            return self.start
        discount = problem.discount**problem.horizon
        ratio, weight = discount / (1 - _KEPT + discount * _KEPT), (1 - _KEPT) / (1 - _KEPT + discount * _KEPT)
        current = np.bincount(first.rows_of(self.start.states)).astype(np.float64)
        total = earlier = np.zeros(0)
        for cycles in range(_MAX_CYCLES):
            following = current
            for period in range(1, problem.horizon + 1):
                following = self._advance(period, following)
            current, total = _padded(current, len(following)), _padded(total, len(following))
            change = following - current
            residual = float(np.abs(change).sum())
            if residual <= _SETTLED or ratio**cycles < 1e-12:
                total = current / problem.horizon if discount == 1 else total + weight * current / (1 - ratio)
                rows = np.flatnonzero(total >= _NEGLIGIBLE)
                return StateDistribution(first.states[rows], total[rows])
            step = (1 - _KEPT) * change
            if discount == 1 and cycles % _LEAP_EVERY == _LEAP_EVERY - 1:
                step *= _steps_left(_padded(earlier, len(change)), change)
            total, weight, current, earlier = total + weight * current, weight * ratio, current + step, change
            if progress is not None:
                progress(max(0.0, np.log(residual) / np.log(_SETTLED)))
        raise NotConvergedError(
            f"the stock under this policy has not settled after {_MAX_CYCLES:,} cycles (the residual is "
            f"{residual:.3g}), so its long-run cost may be infinite. Check that its orders keep pace with demand"
        )

    def _advance(self, period: int, chances: Floats) -> Floats:
        """From the chances of the known states of `period` to those of the next period's."""
        here, there = self._known[period], self._known[period % self._problem.horizon + 1]
        rows = np.flatnonzero((chances >= _NEGLIGIBLE) & ~here.is_linked[: len(chances)])
        outcomes = self._outcomes(period, here.states[rows]) if len(rows) else 1
        self._spend(len(rows) * outcomes + (here.links + len(chances) + self._budget.steps_per_push) / _STORED_PER_STEP)
        orders, batch = self._known_orders(period, rows), _BATCH_STEPS // outcomes + 1
        while len(rows) and self._room > 0:
            # A last column names the state that a row came from, which keeps the outcomes of different states apart.
            tagged = np.column_stack([here.states[rows[:batch]], rows[:batch]])
            certain = StateDistribution(tagged, np.ones(len(tagged)))
            reached, _ = self._push(period, certain, orders[:batch], max(self._most_states, 20 * _BATCH_STEPS))
            here.link(reached.states[:, -1], there.rows_of(reached.states[:, :-1]), reached.chances)
            rows, orders, self._room = rows[batch:], orders[batch:], self._room - len(reached.chances)
            self._spend(len(reached.chances) + self._budget.steps_per_push)
            if there.count > self._most_states:
                raise self._refuse()
        following = np.zeros(0)
        if len(rows):
            self._spend(self._budget.steps_per_push)
            reached, _ = self._push(period, StateDistribution(here.states[rows], chances[rows]), orders)
            following = np.bincount(there.rows_of(reached.states), reached.chances).astype(np.float64)
        return here.follow(chances, _padded(following, there.count))


def _steps_left(earlier: Floats, change: Floats) -> float:
    """If the change only shrinks by a factor, as where two rhythms of ordering mix slowly, the sum of all to come."""
    factor = float(change @ earlier / (earlier @ earlier))
    is_geometric = (
        0 < factor < 1 - 1e-9 and np.abs(change - factor * earlier).sum() < (1 - factor) * np.abs(change).sum() / 10
    )
    return 1 / (1 - factor) if is_geometric else 1.0


def _padded(values: Floats, length: int) -> Floats:
    return values if len(values) == length else np.append(values, np.zeros(length - len(values)))
