"""The choice of an order: a local search on roll-outs, with more paths only where the choice is in doubt."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from lotsizing.methods.lookahead.guide import Guide, value_at
from lotsizing.methods.lookahead.paths import ROUNDS, Paths
from lotsizing.methods.lookahead.rollout import Room, roll_out, suggest
from lotsizing.methods.lookahead.setting import UNIT, Setting
from lotsizing.model.compiled import compiled
from lotsizing.model.demand import Floats, Ints

MOST_TRIED = 160  # orders priced in one round
TIE = 1e-9  # costs this close, relatively, are equal


class Effort(NamedTuple):
    """How hard to search."""

    first_round: int
    stride: float  # the first step away from an order
    finest: float  # the last step
    regret: float  # the expected loss from noise that ends the rounds
    scan: int  # how many evenly spaced orders to try besides the guide's


class Trials(NamedTuple):
    """The orders priced so far."""

    orders: Floats
    means: Floats
    costs: Floats  # by order and path
    starts: Floats  # the orders that the round begins with


def empty_trials() -> Trials:
    return Trials(np.empty(MOST_TRIED), np.empty(MOST_TRIED), np.empty((MOST_TRIED, ROUNDS[-1])), np.empty(MOST_TRIED))


@compiled(_nrt=False)
def _beats(trials: Trials, one: int, other: int) -> bool:
    """Whether trial `one` is cheaper, or as cheap and smaller."""
    gain = trials.means[other] - trials.means[one]
    tie = TIE * abs(trials.means[other]) + 1e-13
    return gain > tie or (gain >= -tie and trials.orders[one] < trials.orders[other])


@compiled(_nrt=False)
def _first_starts(
    setting: Setting, guide: Guide, effort: Effort, period: int, suggested: float, level: float, starts: Floats
) -> int:
    """No order, the guide's order, its two next best dips (other cycle lengths), and the scan. Returns their count."""
    grid = guide.grid
    fresh = guide.post[period, grid.life]
    stride = setting.case * max(1.0, np.floor(grid.unit / setting.case))
    lowest = max(setting.smallest, setting.case * np.floor(-level * grid.unit / setting.case))
    highest = min(setting.largest, max(lowest, (grid.levels - level) * grid.unit))
    starts[0], starts[1], starts[2], starts[3] = 0.0, suggested, suggested, suggested
    second = third = last = np.inf
    falling = True
    for step in range(int((highest - lowest) / stride) + 2):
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
    for step in range(effort.scan):
        starts[4 + step] = lowest + setting.case * np.floor(
            (highest - lowest) / setting.case * step / (effort.scan - 1)
        )
    return 4 + effort.scan


@compiled(_nrt=False)
def _regret(trials: Trials, rival: int, best: int, count: int) -> float:
    """What noise is expected to lose, if `best` is taken in place of `rival`."""
    gap, squares = trials.means[rival] - trials.means[best], 0.0
    for path in range(count):
        squares += (trials.costs[rival, path] - trials.costs[best, path] - gap) ** 2
    error = math.sqrt(squares) / count + 1e-300
    score = min(gap / error, 30.0)
    return error * (math.exp(-score * score / 2) / math.sqrt(2 * math.pi) - score * math.erfc(score / math.sqrt(2)) / 2)


@compiled(_nrt=False)
def choose(
    setting: Setting,
    guide: Guide,
    rule: Floats,
    paths: Paths,
    effort: Effort,
    period: int,
    states: Floats,
    room: Room,
    trials: Trials,
    chosen: Ints,
) -> None:
    """Fill in the order `chosen` for each of `states`."""
    for row in range(len(states)):
        state = states[row]
        suggested, level = suggest(setting, guide, rule, period, state, room)
        starts = _first_starts(setting, guide, effort, period, suggested, level, trials.starts)
        stride = effort.stride
        for turn in range(effort.first_round, len(paths.starts) - 1):
            first, count = paths.starts[turn], paths.starts[turn + 1] - paths.starts[turn]
            # Price the starts, then walk from the best order above zero: further after a gain, shorter after two losses.
            tried, started, centre, step, losses = 0, 0, -1, -stride, 0
            while tried < MOST_TRIED:
                walking = started == starts
                if not walking:
                    order = trials.starts[started]
                    started += 1
                elif centre >= 0:
                    order = min(max(trials.orders[centre] + step, setting.smallest), setting.largest)
                else:
                    break
                trial = 0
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
                    tried += 1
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

            best = 0
            for trial in range(1, tried):
                if _beats(trials, trial, best):
                    best = trial
            chosen[row], trials.starts[0], starts = int(trials.orders[best]), trials.orders[best], 1
            for trial in range(tried):
                if trial != best and _regret(trials, trial, best, count) > effort.regret:
                    trials.starts[starts] = trials.orders[trial]
                    starts += 1
            if starts == 1:
                break
            stride = effort.finest
