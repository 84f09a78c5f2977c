"""Learns better later orders for the kinds of stock that come up most, where the guide is a poor one.

This is policy iteration on a bounded sample. A pass plays the rule forward, straying from it now and then, and groups
the stock that it meets into cells. Going back from the last period, it chooses an order for each of the commonest
cells by roll-outs, which already use what has been learned for the later periods. Work is counted, never timed.
"""

from __future__ import annotations

import numpy as np

from lotsizing.methods.lookahead.base_policy import EMPTY, FLIP, TAKE_RIVAL, BasePolicy, room_for
from lotsizing.methods.lookahead.paths import ROUNDS, Paths
from lotsizing.methods.lookahead.search import CHOSEN, RIVAL, SAVING, TOPPED_UP, Effort
from lotsizing.methods.lookahead.tuning import CLOSE, POOR, Fit
from lotsizing.model.demand import Floats, Ints

LEARNED_PERIODS = 32
SCAN = 8  # see `Effort.scan`
# The guide's errors (see `Fit.error`) from which its rule is tested, is given a first pass, and is given more.
DOUBTFUL, SUSPECT, BAD = 0.025, 0.04, 0.15
FEW_OUTCOMES = 5  # of a period's demand
FEW_CELLS = 20  # in a period
TESTED_CELLS, TESTED_PERIODS = 3, 5
WORTH_IT = 0.003  # the share of the cost that the test must save; the first pass must save twice that, later ones more
MOST_CELLS = 48  # in each period of a pass
PASS_WORK = (4e6, 2e7, 3e7, 3e7, 3e7)  # paths x periods x (slots + 8) in each pass; 1e6 takes about 1 ms
_ROWS = 1024  # in a period's hash table: more than all the passes can enter
_PATHS = ROUNDS[1]

Cells = tuple[Floats, Floats, Ints]  # keys, one state of each, and how many paths met each


class _Learner:
    def __init__(self, fit: Fit, effort: Effort, seed: int) -> None:
        simulator, setting = fit.simulator, fit.simulator.setting
        self.simulator, self.setting, self.rule, self.period_cost = simulator, setting, fit.rule, fit.period_cost
        finest = effort.finest if simulator.certain else effort.stride
        self.effort = effort._replace(regret=4 * effort.regret, finest=finest)
        self.seed = seed
        self.paths = simulator.paths(0, LEARNED_PERIODS + simulator.depth, last_round=max(effort.least_round, 1))
        self.depth = min(len(self.paths.demand) - setting.lead, LEARNED_PERIODS)
        self.room = room_for(setting, self.depth)
        self.span = min(self.depth, setting.horizon)
        self.periods = [period for period in range(self.span) if setting.may_order[period]]

    def window(self, period: int, depth: int, last_round: int) -> Paths:
        starts, demand, steps, control = self.paths
        end = period + depth + self.setting.lead
        return Paths(starts[: last_round + 2], demand[period:end], steps[period : end + 1], control)

    def nudges(self, done: int) -> Floats:
        """Mostly none; else the rival order, the opposite of the rule's choice to order or wait, or another size."""
        kind, reach, side = np.random.default_rng([self.seed, done]).random((3, self.depth, _PATHS))
        stride = self.effort.stride
        farthest = 2 * max(self.setting.mean[: self.setting.horizon].mean(), self.setting.case) + stride
        sizes = np.copysign(np.round(stride * (farthest / stride) ** reach**2), side - 0.5)
        return np.where(kind < 0.18, np.where(kind < 0.12, TAKE_RIVAL, FLIP), sizes * (kind < 0.36))

    def explore(self, nudges: Floats | float) -> Floats:
        """The trail (see `Room`) of the rule from the opening stock."""
        paths = self.window(0, self.depth, 1)._replace(control=0.0)
        if self.simulator.certain:
            paths = paths._replace(starts=np.array([0, _PATHS]), demand=paths.demand.repeat(_PATHS, axis=1))
        trail = np.empty((self.depth, len(self.simulator.opening) + 1, _PATHS))
        trail[:, 0] = nudges
        self.simulator.costs(self.rule, paths, self.room._replace(trail=trail))
        return trail

    def cells(self, trail: Floats, period: int) -> Cells:
        """The cells met in `period`, commonest first."""
        met = np.hstack(list(trail[period :: self.setting.horizon]))  # with `repeat`, in every round of the cycle
        keys, first, counts = np.unique(met[0], return_index=True, return_counts=True)
        ranking = np.argsort(-counts, kind="stable")
        return keys[ranking], met[1:, first[ranking]].T, counts[ranking]

    def choose(self, period: int, cells: Cells, count: int, effort: Effort, last_round: int) -> tuple[Floats, float]:
        """The choices in the first `count` cells, and what they save on average, in periods' costs."""
        simulator, (_, states, counts) = self.simulator, cells
        paths = self.window(period, simulator.depth, last_round)
        choices = simulator.choices(self.rule, paths, effort, period, np.ascontiguousarray(states[:count]))
        return choices, float((choices[:, SAVING] * counts[: len(choices)]).sum() / counts.sum() / self.period_cost)

    def is_worth_it(self, error: float, least_saving: float) -> bool:
        """Whether a few cells hold most of the stock that comes up, and the rule errs in them or is likely to."""
        trail = self.explore(0.0)
        tested = {period: self.cells(trail, period) for period in self.periods[:: -len(self.periods) // TESTED_PERIODS]}
        counts = [counts for _, _, counts in tested.values()]
        common = FEW_CELLS if error > DOUBTFUL else TESTED_CELLS
        if np.mean([each[:common].sum() / each.sum() for each in counts]) < 0.6:
            return False
        if error > SUSPECT and (least_saving < WORTH_IT or np.mean([len(each) for each in counts]) <= FEW_CELLS):
            return True
        effort = self.effort._replace(scan=SCAN // 2 * self.setting.lifo)
        saved = np.mean([self.choose(period, cells, TESTED_CELLS, effort, 0)[1] for period, cells in tested.items()])
        return bool(saved * len(self.periods) / self.span > least_saving)

    def improve(self, done: int) -> float:
        """One more pass. Returns the share of the cost that it saved."""
        simulator, trail = self.simulator, self.explore(self.nudges(done))
        path_work = simulator.depth * (len(simulator.opening) + 8) * (16 if simulator.certain else 1)
        work = PASS_WORK[done] * (1 + self.effort.least_round * (done > 0))
        effort = self.effort._replace(scan=SCAN, most_paths=work / path_work / len(self.periods))
        most_cells, saved = MOST_CELLS * min(self.depth // self.span, 4), 0.0
        for period in reversed(self.periods):
            cells, table = self.cells(trail, period), self.rule.learned[period]
            choices, saving = self.choose(
                period, cells, most_cells, effort, last_round=min(done, max(effort.least_round, 1))
            )
            saved += saving
            for key, choice in zip(cells[0].tolist(), choices.tolist(), strict=False):
                row = int(key) % _ROWS
                while table[row, 0] not in (key, EMPTY):
                    row = (row + 1) % _ROWS
                # An order chosen for one state of a wide cell replaces the rule's only if it is clearly better.
                if self.rule.width == 1 or choice[SAVING] > effort.regret:
                    table[row] = key, choice[CHOSEN], choice[TOPPED_UP], choice[RIVAL]
        return saved / self.span


def learned_rule(fit: Fit, effort: Effort, seed: int) -> BasePolicy | None:
    """A better rule than the fit's, or None if there is too little to gain."""
    simulator, setting = fit.simulator, fit.simulator.setting
    # The classic model is held to a smaller gap, since the exact solver is its usual yardstick.
    error, is_classic = fit.error, not (setting.lifo or setting.lost or setting.lead)
    if simulator.outcomes <= FEW_OUTCOMES and (setting.lifo or error > CLOSE):
        error = max(error, BAD)  # lumpy demand rewards orders that fit exactly, however small the guide's error
    elif fit.rule.width > 1 and not setting.lifo and not is_classic:
        error = min(error, SUSPECT)  # smooth demand under FIFO keeps no rhythm, so passes must earn their time
    if not (error > DOUBTFUL or setting.lifo) or not setting.may_order[1:LEARNED_PERIODS].any():
        return None
    least_saving = WORTH_IT / 8 if is_classic else WORTH_IT
    learner = _Learner(fit, effort, seed)
    # With a poor guide and demand small enough for cells of one unit, a test of a few cells misses too much.
    is_due = error > POOR and fit.rule.width == 1 and not is_classic
    if not is_due and not learner.is_worth_it(error, least_saving):
        return None

    learner.rule = fit.rule._replace(learned=np.full((learner.span, _ROWS, 4), EMPTY))
    trial = simulator.paths(0, LEARNED_PERIODS)
    best, least = None, simulator.costs(fit.rule, trial, learner.room).mean()
    for done in range(len(PASS_WORK)):
        saved = learner.improve(done)
        cost = simulator.costs(learner.rule, trial, learner.room).mean()
        if cost <= least + 1e-3 * learner.span * fit.period_cost * (fit.rule.width == 1):
            best, least = learner.rule._replace(learned=learner.rule.learned.copy()), min(cost, least)
        # A rule that no single change improves can still keep the wrong rhythm, so a bad guide is given longer.
        if saved < least_saving * (2 if done == 0 else 5) and error < BAD * (done + 1):
            break
    return best
