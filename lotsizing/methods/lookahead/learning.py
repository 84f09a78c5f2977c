"""Learns better later orders for the kinds of stock that come up most, where the guide is a poor one.

This is policy iteration on a bounded sample. A pass plays the rule forward, straying from it now and then, and groups
the stock that it meets into cells. Going back from the last period, it chooses an order for each of the commonest
cells by roll-outs, which already use what has been learned for the later periods.
"""

from __future__ import annotations

import numpy as np

from lotsizing.methods.lookahead.paths import ROUNDS, Paths
from lotsizing.methods.lookahead.rule import EMPTY, FLIP, TAKE_RIVAL, Rule, room_for
from lotsizing.methods.lookahead.search import CHOSEN, RIVAL, SAVING, TOPPED_UP, Effort
from lotsizing.methods.lookahead.tuning import Fit
from lotsizing.model.demand import Floats, Ints

LEARNED_PERIODS = 32
DOUBTFUL = 0.025  # the guide's error from which its rule is put to the test
BAD = 0.25
FEW_CELLS = 20  # with no more than this in a period, a pass costs little more than a test
TESTED_CELLS, TESTED_PERIODS = 3, 6
WORTH_IT = 0.004  # the share of the cost that better orders must promise to save
MOST_CELLS = 48  # in each period of a pass
PASS_WORK = (5e6, 3e7, 3e7, 3e7, 3e7)  # paths x periods x (slots + 8) in each pass; 1e6 takes about 1 ms
SCAN = 8
_ROWS = 2048  # in a period's hash table: well above the cells that all passes can enter
_PATHS = ROUNDS[1]

Cells = tuple[Floats, Floats, Ints]  # keys, one state of each, and how many paths met each


class _Learner:
    def __init__(self, fit: Fit, effort: Effort, seed: int) -> None:
        self.simulator, self.rule, self.period_cost = fit.simulator, fit.rule, fit.period_cost
        finest = effort.finest if fit.simulator.certain else effort.stride
        self.effort = effort._replace(regret=4 * effort.regret, finest=finest)
        self.setting = fit.simulator.setting
        self.random = np.random.default_rng(seed)
        paths = fit.simulator.paths(0, LEARNED_PERIODS, last_round=1)._replace(control=0.0)
        if fit.simulator.certain:
            paths = Paths(np.array([0, _PATHS]), paths.demand.repeat(_PATHS, axis=1), paths.steps, 0.0)
        self.paths, self.depth = paths, len(paths.demand) - self.setting.lead
        self.room = room_for(self.setting, self.depth)
        self.span = min(self.depth, self.setting.horizon)
        self.periods = [period for period in range(self.span) if self.setting.may_order[period]]

    def nudges(self) -> Floats:
        """Mostly none; else the rival order, the opposite of the rule's choice to order or wait, or another size."""
        shape, stride = (self.depth, _PATHS), self.effort.stride
        farthest = 2 * max(self.setting.mean[: self.setting.horizon].mean(), self.setting.case) + stride
        sizes = stride * (farthest / stride) ** self.random.random(shape) ** 2 * self.random.choice([-1, 1], shape)
        kind = self.random.random(shape)
        return np.select([kind < 0.12, kind < 0.18, kind < 0.36], [TAKE_RIVAL, FLIP, sizes], 0.0)

    def explore(self, nudges: Floats | float) -> dict[int, Cells]:
        """By period, the cells met, commonest first."""
        trail = np.empty((self.depth, len(self.simulator.opening) + 1, _PATHS))
        trail[:, 0] = nudges
        self.simulator.costs(self.rule, self.paths, self.room._replace(trail=trail))
        cells = {}
        for period in self.periods:
            met = np.hstack(list(trail[period :: self.setting.horizon]))  # with `repeat`, every round of the cycle
            keys, first, counts = np.unique(met[0], return_index=True, return_counts=True)
            ranking = np.argsort(-counts, kind="stable")
            cells[period] = keys[ranking], met[1:, first[ranking]].T, counts[ranking]
        return cells

    def choose(self, period: int, cells: Cells, count: int, effort: Effort, last_round: int) -> tuple[Floats, float]:
        """The choices in the first `count` cells, and what they save in a round of the period, in periods' costs."""
        simulator, (_, states, counts) = self.simulator, cells
        paths = simulator.paths(period, simulator.depth, last_round)
        choices = simulator.choices(self.rule, paths, effort, period, np.ascontiguousarray(states[:count]))
        return choices, float((choices[:, SAVING] * counts[: len(choices)]).sum() / counts.sum() / self.period_cost)

    def is_worth_it(self, doubtful: bool) -> bool:
        """Whether a few cells hold most of the stock that comes up, and either they are very few or the rule errs."""
        cells = self.explore(0.0)
        counts = [counts for _, _, counts in cells.values()]
        if np.mean([len(each) for each in counts]) <= FEW_CELLS and doubtful:
            return True
        if np.mean([each[: FEW_CELLS if doubtful else TESTED_CELLS].sum() / each.sum() for each in counts]) < 0.6:
            return False
        tested = self.periods[:: -(-len(self.periods) // TESTED_PERIODS)]
        effort = self.effort._replace(scan=SCAN // 2 * self.setting.lifo)
        saved = sum(self.choose(period, cells[period], TESTED_CELLS, effort, 0)[1] for period in tested)
        return saved / len(tested) * len(self.periods) / self.span > WORTH_IT / 2

    def improve(self, work: float) -> float:
        """One pass. Returns the share of the cost that it saved."""
        path_work = self.simulator.depth * (len(self.simulator.opening) + 8) * (16 if self.simulator.certain else 1)
        effort = self.effort._replace(scan=SCAN, most_paths=work / path_work / len(self.periods))
        most_cells, saved = MOST_CELLS * min(self.depth // self.span, 4), 0.0
        for period, cells in reversed(self.explore(self.nudges()).items()):
            choices, saving = self.choose(period, cells, most_cells, effort, 1)
            saved += saving
            table = self.rule.learned[period]
            for key, choice in zip(cells[0].tolist(), choices.tolist(), strict=False):
                row = int(key) % _ROWS
                while table[row, 0] not in (key, EMPTY):
                    row = (row + 1) % _ROWS
                # An order chosen for one state of a wide cell replaces the rule's only if it is clearly better.
                if self.rule.width == 1 or choice[SAVING] > effort.regret:
                    table[row] = key, choice[CHOSEN], choice[TOPPED_UP], choice[RIVAL]
        return saved / self.span


def learned_rule(fit: Fit, effort: Effort, seed: int) -> Rule | None:
    """A better rule than the fit's, or None if there is too little to gain."""
    simulator, setting = fit.simulator, fit.simulator.setting
    doubtful = fit.error > DOUBTFUL or (simulator.certain and setting.lifo)
    if not (doubtful or setting.lifo) or not setting.may_order[1:LEARNED_PERIODS].any():
        return None
    learner = _Learner(fit, effort, seed)
    if not learner.is_worth_it(doubtful):
        return None

    learner.rule = fit.rule._replace(learned=np.full((learner.span, _ROWS, 4), EMPTY))
    trial = simulator.paths(0, LEARNED_PERIODS)
    best, least = None, simulator.costs(fit.rule, trial, learner.room).mean()
    for done, work in enumerate(PASS_WORK):
        saved = learner.improve(work)
        cost = simulator.costs(learner.rule, trial, learner.room).mean()
        if cost <= least + 1e-3 * learner.span * fit.period_cost * (fit.rule.width == 1):
            best, least = learner.rule._replace(learned=learner.rule.learned.copy()), min(cost, least)
        # A rule that no single change improves can still keep the wrong rhythm, so a very poor guide is given longer.
        if saved < WORTH_IT * (0.5 if done == 0 else 2) and fit.error < BAD * (done + 1) / 2:
            break
    return best
