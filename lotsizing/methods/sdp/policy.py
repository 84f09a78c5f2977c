"""The optimal policy: stored orders where they are sound, and a fresh solve for any other state."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from lotsizing.methods.sdp.kernels import TIE
from lotsizing.methods.sdp.limits import Estimate, Limits
from lotsizing.methods.sdp.solution import Solution, solve_from
from lotsizing.model.demand import Floats, Ints
from lotsizing.model.draws import given_demand
from lotsizing.model.forward import cost_weights, play
from lotsizing.model.policy import Policy
from lotsizing.model.problem import Problem
from lotsizing.model.states import as_row
from lotsizing.model.stock import Stock
from lotsizing.runtime.progress import Progress

_CHECK_SECONDS = 0.02  # about what it costs to check a state
_KEPT_BYTES = 500e6  # for the solves made after the first


class OptimalPolicy(Policy):
    method = "sdp"
    optimal = True

    def __init__(self, problem: Problem, limits: Limits, progress: Progress | None) -> None:
        super().__init__(problem)
        # A policy that was given must answer, so a low limit on the first solve does not bind the later ones.
        self._limits, self._opening = limits.at_least_default(), as_row(problem, problem.stock)[None, :]
        # An opening that is two states in one (see _is_mixed) is solved for its shelf and its backlog apart.
        self._main = solve_from(problem, self._unmixed(self._opening), limits, progress)
        self._spare_seconds = _CHECK_SECONDS
        self._more: list[tuple[int, Solution]] = []  # later solves, each with the period that it starts from

    @cached_property
    def expected_cost(self) -> float:
        """The optimum from the opening stock: a total, or a long-run average per period."""
        problem = self.problem
        if self._is_mixed(self._opening)[0] and not (problem.repeat and problem.discount == 1):
            return float(self._order_costs(1, self._opening[0], [self.order()])[0])
        return max(0.0, float(self._main.opening_costs(self._unmixed(self._opening))[0]))

    def details(self) -> dict[str, Any]:
        main, estimate = self._main, Estimate.of(self._main.stages)
        details: dict[str, Any] = {
            "expected_cost": self.expected_cost,
            "states": int(estimate.states),
            "bounds": "proved" if main.proved else "checked",
        }
        if self.problem.repeat:
            details["sweeps"] = main.values.sweeps
        if self.problem.shelf_life is None:
            details["levels"] = self._levels()
        return details

    def _levels(self) -> list[dict[str, int | None]] | None:
        """By period, (s, S): order up to S from a position of s or less. None if the policy has another form."""
        main, levels = self._main, []
        if not main.model.on_a_line:
            return None
        if main.model.backorders and not self.problem.repeat:  # early periods store only the backlogs that can occur
            deep = np.zeros_like(self._opening)
            deep[0, 1] = max(stage.there.depth for stage in main.stages) - self.problem.stock.backlog
            main = solve_from(self.problem, np.vstack([self._opening, deep]), self._limits)
        for stage, table in zip(main.stages, main.values.tables, strict=True):
            clear = 0 if main.backlog_proved else stage.here.depth // 2  # orders near an unproved edge are not sound
            orders = table.line[clear:]
            ordering = np.flatnonzero(orders)
            positions = ordering + clear - stage.here.depth
            targets = positions + orders[ordering]
            if len(ordering) and (ordering[-1] != len(ordering) - 1 or np.ptp(targets) > 0):
                return None
            low, high = (int(positions[-1]), int(targets[-1])) if len(ordering) else (None, None)
            levels.append({"period": stage.period, "reorder_point": low, "order_up_to": high})
        return levels

    def _is_mixed(self, states: Ints) -> Any:
        """Rows with both stock and a backlog, where the order decides which lots serve it. No period ends like that."""
        problem, ages = self.problem, self.problem.ages
        fresh_first = problem.issuing == "lifo" and problem.lead_time == 0 and problem.shelf_life is not None
        return (states[:, ages] > 0) & states[:, :ages].any(axis=1) & fresh_first

    def _unmixed(self, states: Ints) -> Ints:
        if not self._is_mixed(states)[0]:
            return states
        apart = np.vstack([states, states])
        apart[0, self.problem.ages], apart[1, : self.problem.ages] = 0, 0
        return apart

    def _solves(self, period: int) -> list[tuple[Solution, int]]:
        """Each solve that covers `period`, with the number that it gives that period."""
        horizon, solves = self.problem.horizon, [(1, self._main), *reversed(self._more)]
        return [
            (made, (period - start) % horizon + 1) for start, made in solves if self.problem.repeat or start <= period
        ]

    def _solve_more(self, period: int, states: Ints) -> Solution:
        rest = self.problem.starting_at(period, Stock())
        solution = solve_from(rest, states, self._limits, spare_seconds=self._spare_seconds)
        sizes = [sum(stage.stored_bytes + 8 * stage.here.size for stage in made.stages) for _, made in self._more]
        while sizes and (len(sizes) > 2 * self.problem.horizon + 8 or sum(sizes) > _KEPT_BYTES):
            del sizes[0], self._more[0]
        self._more.append((period, solution))
        return solution

    def _order(self, period: int, state: Ints) -> int:
        if self._is_mixed(state[None, :])[0]:
            return self._mixed_order(period, state)
        states, stored = state[None, :], []
        for solution, own_period in self._solves(period):
            places = solution.places(own_period, states)
            if places[0] >= 0:
                stored.append((solution, own_period, int(solution.orders_at(own_period, places)[0])))
                if solution.known_sound(own_period, int(places[0])):
                    return stored[-1][2]
        # Checking one state is quick. For a caller who goes through many, one solve with proved bounds is quicker.
        self._spare_seconds += _CHECK_SECONDS
        if self._spare_seconds < self._proof_seconds:
            for solution, own_period, order in stored:
                if solution.check(own_period, states).negligible:
                    return order
        solution = self._solve_more(period, states)
        if not solution.proved and self._spare_seconds >= self._proof_seconds:
            self._proof_seconds *= 2
        return int(solution.orders_at(1, solution.places(1, states))[0])

    @cached_property
    def _proof_seconds(self) -> float:
        bounds = self._main.bounds
        if not bounds.provable or (self.problem.repeat and bounds.model.backorders):
            return math.inf
        return Estimate.of(bounds.stages(None, None)).seconds

    def _orders(self, period: int, states: Ints) -> Ints:
        """Takes stored orders as they are. The check has shown that the states reached by following them are sound."""
        orders, is_mixed = np.zeros(len(states), np.int64), self._is_mixed(states)
        for row in np.flatnonzero(is_mixed):
            orders[row] = self._mixed_order(period, states[row])
        open_rows = np.flatnonzero(~is_mixed)
        for solution, own_period in self._solves(period):
            places = solution.places(own_period, states[open_rows])
            orders[open_rows[places >= 0]] = solution.orders_at(own_period, places[places >= 0])
            open_rows = open_rows[places < 0]
            if not len(open_rows):
                return orders
        solution = self._solve_more(period, states[open_rows])
        orders[open_rows] = solution.orders_at(1, solution.places(1, states[open_rows]))
        return orders

    def _mixed_order(self, period: int, state: Ints) -> int:
        """Tries every order up to the backlog plus the cap for an empty shelf."""
        bounds = self._main.bounds
        cap = bounds.caps[period - 1] if bounds.provable else self._main.stage(period).cap
        orders = [order for order in range(cap + state[self.problem.ages] + 1) if self.problem.allows(period, order)]
        costs = self._order_costs(period, state, orders)
        return orders[int(np.argmax(costs <= costs.min() + TIE * abs(costs.min())))]

    def _order_costs(self, period: int, state: Ints, orders: Sequence[int]) -> Floats:
        """The expected cost of each order: one period played out, and then the optimum."""
        problem, mass = self.problem, self.problem.demand.probabilities(period)
        demands = np.flatnonzero(mass)
        states = np.tile(state, (len(orders) * len(demands), 1))
        played = play(
            problem,
            states,
            np.repeat(np.array(orders, np.int64), len(demands)),
            given_demand(problem, period, np.tile(demands, len(orders))),
        )
        costs = played @ cost_weights(problem, period).sum(axis=1)
        if problem.repeat or period < problem.horizon:
            costs += problem.discount * self._values(problem.index(period + 1) + 1, states, from_first=period == 1)
        return np.asarray(costs.reshape(len(orders), -1) @ mass[demands])

    def _values(self, period: int, states: Ints, from_first: bool) -> Floats:
        """The optimal cost from each state; with `repeat` and no discount, up to a shared constant."""
        solution, own_period, values = self._main, period, self._main.values.second
        if not from_first or (solution.places(period, states) < 0).any():
            solution, own_period = self._solve_more(period, states), 1
            values = solution.values.first
        return values[solution.places(own_period, states)] + solution.model.outside_costs(own_period, states)
