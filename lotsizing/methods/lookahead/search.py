"""The choice of an order: a local search on roll-outs, with more paths only where the choice is in doubt."""

from __future__ import annotations

import math
from typing import NamedTuple, cast

import numpy as np

from lotsizing.methods.lookahead.base_policy import CYCLE, ORDER, BasePolicy, Room
from lotsizing.methods.lookahead.paths import ROUNDS, Paths
from lotsizing.methods.lookahead.problem_arrays import UNIT, ProblemArrays, inner_kernel, kernel
from lotsizing.methods.lookahead.rollout import ASK, roll_out
from lotsizing.methods.lookahead.value_function import ValueFunction, value_at
from lotsizing.model.demand import Floats

MOST_TRIED = 160  # orders priced in one round
TIE = 1e-9  # costs this close, relatively, are equal

# The columns of a choice: the order, the level that it tops up, the best order of another kind (a different cycle,
# or waiting), and what the order saves on the rule's, less a margin for noise.
CHOSEN, TOPPED_UP, RIVAL, SAVING = range(4)
_ZERO = cast(int, np.intp(0))  # given a plain 0, Numba would compile each callee once more


class Effort(NamedTuple):
    """How hard to search."""

    least_round: int  # rounds up to this one are played even if no doubt is left
    stride: float  # the first step away from an order
    finest: float  # the last step
    regret: float  # the expected loss from noise that ends the rounds
    scan: int  # how many orders from the whole range to try besides the guide's
    most_paths: float = math.inf  # no further state is begun once this many paths have been played


class Trials(NamedTuple):
    """The orders priced so far."""

    orders: Floats
    means: Floats
    costs: Floats  # by order and path
    starts: Floats  # the orders that the round begins with


def empty_trials() -> Trials:
    return Trials(np.empty(MOST_TRIED), np.empty(MOST_TRIED), np.empty((MOST_TRIED, ROUNDS[-1])), np.empty(MOST_TRIED))


@inner_kernel
def _beats(trials: Trials, one: int, other: int) -> bool:
    """Whether trial `one` is cheaper, or as cheap and smaller."""
    gain = trials.means[other] - trials.means[one]
    tie = TIE * abs(trials.means[other]) + 1e-13
    return gain > tie or (gain >= -tie and trials.orders[one] < trials.orders[other])


@inner_kernel
def _best_apart(trials: Trials, tried: int, order: float, distance: float) -> int:
    """The best trial of those further than `distance` from `order`, or else the first. 0 is far from any order."""
    best, found = _ZERO, False
    for trial in range(tried):
        other = trials.orders[trial]
        if (abs(other - order) > distance or (other > 0) != (order > 0)) and (not found or _beats(trials, trial, best)):
            best, found = trial, True
    return best


@inner_kernel
def _first_starts(
    setting: ProblemArrays,
    guide: ValueFunction,
    effort: Effort,
    period: int,
    suggested: float,
    level: float,
    starts: Floats,
) -> int:
    """No order, the guide's order, its two next best dips (other cycle lengths), and the scan. Returns their count."""
    grid = guide.grid
    fresh = guide.post[period, grid.life]
    stride = setting.case * max(1.0, np.floor(grid.unit / setting.case))
    lowest = min(max(setting.smallest, setting.case * np.floor(-level * grid.unit / setting.case)), setting.largest)
    highest = min(setting.largest, max(lowest, (grid.levels - level) * grid.unit, 2 * suggested))
    starts[0], starts[1], starts[2], starts[3] = 0.0, suggested, suggested, suggested
    second = third = last = np.inf
    falling = True
    for step in range(min(int((highest - lowest) / stride), grid.levels) + 2):
        order = lowest + step * stride
        cost = setting.rates[UNIT, period] * order + value_at(fresh, level + order / grid.unit)
        cost = cost if order <= highest else np.inf
        rises = cost + TIE * abs(last) >= last
        if falling and rises and abs(order - stride - suggested) > effort.stride:
            if last < second:
                second, third, starts[2], starts[3] = last, second, order - stride, starts[2]
            elif last < third:
                third, starts[3] = last, order - stride
        falling, last = not rises, cost
    cases = (highest - lowest) / setting.case
    for step in range(effort.scan):
        starts[4 + step] = lowest + setting.case * np.floor(cases * (step / effort.scan) ** 1.5)
    return 4 + effort.scan


@inner_kernel
def _error(trials: Trials, one: int, other: int, count: int) -> float:
    """The standard error of the difference between two trials, as if the paths were independent."""
    gap, squares = trials.means[one] - trials.means[other], 0.0
    for path in range(count):
        squares += (trials.costs[one, path] - trials.costs[other, path] - gap) ** 2
    return math.sqrt(squares) / count + 1e-300


@inner_kernel
def _regret(gap: float, error: float) -> float:
    """What is expected to be lost by passing over an order that looks dearer by `gap`."""
    score = min(gap / error, 30.0)
    return error * (math.exp(-score * score / 2) / math.sqrt(2 * math.pi) - score * math.erfc(score / math.sqrt(2)) / 2)


@kernel
def choose(
    setting: ProblemArrays,
    guide: ValueFunction,
    rule: BasePolicy,
    paths: Paths,
    effort: Effort,
    period: int,
    states: Floats,
    room: Room,
    trials: Trials,
    choices: Floats,
) -> int:
    """Fill in a row of `choices` for each of `states`. Returns how many were done."""
    played = 0
    for row in range(len(states)):
        if played > effort.most_paths:
            return row
        state = states[row]
        roll_out(setting, guide, rule, paths, period, state, ASK, paths.starts[0], room, trials.costs[0, :1])
        ruled, held = room.lanes[ORDER, 0], room.lanes[CYCLE, 0]
        suggested, level = abs(ruled), held / guide.grid.unit + guide.grid.zero
        starts = _first_starts(setting, guide, effort, period, suggested, level, trials.starts)
        # No order that overshoots the guide's grid by a case is of use, even if it is free.
        useful = (guide.grid.levels - min(level, guide.grid.zero)) * guide.grid.unit + setting.smallest
        largest = min(setting.largest, setting.case * np.ceil(max(useful, suggested) / setting.case))
        stride = effort.stride
        for turn in range(len(paths.starts) - 1):
            first, count = paths.starts[turn], paths.starts[turn + 1] - paths.starts[turn]
            # Price the starts, then walk from the best order above 0: further after gains, shorter after two losses.
            tried, centre = _ZERO, _ZERO - 1
            started, step, losses = 0, -stride, 0
            while tried < MOST_TRIED:
                walking = started == starts
                if not walking:
                    order = min(trials.starts[started], largest)
                    started += 1
                elif centre >= 0:
                    order = min(max(trials.orders[centre] + step, setting.smallest), largest)
                else:
                    break
                trial = _ZERO
                while trial < tried and trials.orders[trial] != order:
                    trial += 1
                is_new = trial == tried
                if is_new:
                    costs = trials.costs[trial, :count]
                    roll_out(setting, guide, rule, paths, period, state, order, first, room, costs)
                    total = 0.0
                    for cost in costs:
                        total += cost
                    trials.orders[trial], trials.means[trial] = order, total / count
                    tried, played = tried + 1, played + count
                if is_new and order > 0 and (centre < 0 or _beats(trials, trial, centre)):
                    centre = trial
                    if walking:
                        step, losses = step * (2 if losses < 0 else 1), -1
                elif walking:
                    step, losses = -step, max(losses, 0) + 1
                    if losses == 2:
                        if abs(step) <= effort.finest:
                            break
                        step, losses = -setting.case * np.ceil(abs(step) / setting.case / 2), 0

            best = _best_apart(trials, tried, 0.0, -1.0)
            choices[row, CHOSEN], choices[row, TOPPED_UP] = trials.orders[best], held
            if turn == 0:
                choices[row, RIVAL] = trials.orders[_best_apart(trials, tried, trials.orders[best], 2 * effort.stride)]
                usual = int(ruled > 0)  # the rule's order is the second start, and waiting the first
                margin = _error(trials, usual, best, count) / 2
                choices[row, SAVING] = max(trials.means[usual] - trials.means[best] - margin, 0.0)
            trials.starts[0], starts, stride = trials.orders[best], 1, effort.finest
            for trial in range(tried):
                gap = trials.means[trial] - trials.means[best]
                if trial != best and _regret(gap, _error(trials, trial, best, count)) > effort.regret:
                    trials.starts[starts] = trials.orders[trial]
                    starts += 1
            if starts == 1 and turn >= effort.least_round:
                break
    return len(states)
