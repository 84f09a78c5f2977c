"""The kernels' front: a guide and its paths, on which rules are scored and orders chosen."""

from __future__ import annotations

import numpy as np

from lotsizing.methods.lookahead.base_policy import BasePolicy, Room, room_for
from lotsizing.methods.lookahead.paths import ROUNDS, PathMaker, Paths
from lotsizing.methods.lookahead.problem_arrays import ProblemArrays, as_slots, for_each_law, typical_spread
from lotsizing.methods.lookahead.rollout import BY_RULE, roll_out
from lotsizing.methods.lookahead.search import Effort, choose, empty_trials
from lotsizing.methods.lookahead.value_function import ValueFunction, solve_guide
from lotsizing.model.demand import Floats
from lotsizing.model.problem import Problem
from lotsizing.model.states import as_row

DEEPEST = 24  # the most orders that a decision's roll-out places


class Simulator:
    """Periods count from 0 here. `skip` is the guide's (see `LevelGrid`)."""

    def __init__(self, problem: Problem, setting: ProblemArrays, skip: int, seed: int) -> None:
        self.setting = setting
        self.guide, grid_laws = solve_guide(problem, setting, skip)
        self._path_maker = PathMaker(for_each_law(problem, lambda law: law), grid_laws, seed)
        self.outcomes, self.certain = self._path_maker.outcomes, self._path_maker.certain
        self.opening = as_slots(problem, as_row(problem, problem.stock)[None, :])[0]
        self.spread = typical_spread(problem)
        self.control = 1.0
        # Deep enough to see the first order's lot expire, and then what its waste does to the next orders.
        self.depth = min(max(setting.shelf + 2, min(setting.shelf + setting.lead + 2, 8)), DEEPEST)

    def paths(self, period: int, depth: int, last_round: int = len(ROUNDS) - 1) -> Paths:
        """Paths for `depth` orders, or for as many as can still arrive."""
        setting = self.setting
        if not setting.repeat:
            depth = max(min(depth, setting.horizon - setting.lead - period), 0)
        return self._path_maker.starting(period, depth + setting.lead, self.control, last_round)

    def costs(
        self, rule: BasePolicy, paths: Paths, room: Room, order: float = BY_RULE, guide: ValueFunction | None = None
    ) -> Floats:
        """The cost from the opening stock, on each path of the last round."""
        first, costs = int(paths.starts[-2]), np.empty(paths.starts[-1] - paths.starts[-2])
        roll_out(self.setting, guide or self.guide, rule, paths, 0, self.opening, order, first, room, costs)
        return costs

    def choices(self, rule: BasePolicy, paths: Paths, effort: Effort, period: int, states: Floats) -> Floats:
        """A row for each of `states` that the effort allows, with the columns named in `search`."""
        choices, room = np.zeros((len(states), 4)), room_for(self.setting, self.depth)
        done = choose(self.setting, self.guide, rule, paths, effort, period, states, room, empty_trials(), choices)
        return choices[:done]
