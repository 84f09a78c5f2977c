"""How large an order, the stock and the backlog can usefully get, and the stages that follow from that.

The cap on an order is proved. Take a case off an order and leave every later order as it was. That saves the price of
those units and, for as long as demand has not reached them, their holding and waste. It costs at most one lost sale
each, or a backlog for all the periods left, and only if demand does reach them. Above the cap the saving is larger.

Caps alone give a box of states, which is used where it is cheap. Larger problems also get a bound on the total stock
and on the backlog. Those two start from an estimate, and `solution` checks them and widens them when they bind.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lotsizing.errors import UnsupportedProblemError
from lotsizing.methods.sdp.loss_functions import DiscreteDistribution
from lotsizing.methods.sdp.stage import Stage
from lotsizing.methods.sdp.state_reduction import ReducedProblem
from lotsizing.methods.sdp.state_space import Space
from lotsizing.model.demand import Ints
from lotsizing.model.whole_numbers import MAX_UNITS

UNBOUNDED = MAX_UNITS**2
_LONGEST_COVER = 1000  # periods that one order may cover, in a repeating problem with no expiry
_LONGEST_PROOF = 60  # periods; with no expiry a proof looks to the horizon from each period, which is quadratic


@dataclass(frozen=True)
class Openings:
    """The first period's states: a cap and a common divisor for each lot, the most stock, and the deepest backlog."""

    caps: tuple[int, ...]
    steps: tuple[int, ...]
    total: int
    backlog: int
    idle: int  # the most opening stock that may go unsold, and so stands on top of what is needed

    @classmethod
    def of(cls, model: ReducedProblem, states: Ints) -> Openings:
        lots, backlogs = model.reduce(1, states)
        total = int(lots.sum(axis=1).max())
        idle = total if model.lifo else int(unsold(model, 1, lots, sds=3.0).max())
        caps, steps = (
            lots.max(axis=0).tolist(),
            np.gcd.reduce(lots, axis=0, initial=model.problem.ordering.case_size).tolist(),
        )
        return cls(tuple(caps), tuple(steps), total, int(backlogs.max()), idle)


def unsold(model: ReducedProblem, period: int, lots: Ints, sds: float = 0.0) -> Ints:
    """The stock of each row that expires, if sold oldest first with demand `sds` deviations below its mean."""
    if model.life is None:
        return np.zeros(len(lots), np.int64)
    demand = model.problem.demand
    periods = [model.problem.index(period + ahead) for ahead in range(model.count)]
    sold = np.cumsum([demand.mean[t] for t in periods]) - sds * np.sqrt(np.cumsum([demand.sd[t] ** 2 for t in periods]))
    return (lots.cumsum(axis=1) - np.maximum(sold, 0).astype(np.int64)).max(axis=1, initial=0)


class Bounds:
    def __init__(self, model: ReducedProblem, openings: Openings) -> None:
        self.model, self.openings, self.problem = model, openings, model.problem
        self._periods = range(1, self.problem.horizon + 1)

    @property
    def provable(self) -> bool:
        """Whether the caps alone bound the stock."""
        return self.model.life is not None or (not self.problem.repeat and self.problem.horizon <= _LONGEST_PROOF)

    def roomy_openings(self, largest_order: int) -> Openings:
        """The openings, with space for any lots that ordering could have left and for twice the backlog."""
        given = self.openings
        caps = tuple(max(cap + cap // 4, largest_order + largest_order // 8) for cap in given.caps)
        return replace(given, caps=caps, backlog=2 * given.backlog + self._largest_demand)

    @cached_property
    def _worth(self) -> list[float]:
        """By period, the most that one unit less from then on can cost."""
        problem, worth, later = self.problem, [], 0.0
        shortage, discount = problem.costs.shortage, problem.discount
        if problem.repeat and self.model.backorders:
            return [max(shortage) / (1 - discount) if discount < 1 else 1e100] * problem.horizon
        if problem.repeat:
            return [max(shortage)] * problem.horizon
        for rate in reversed(shortage):
            later = rate + discount * later if self.model.backorders else max(rate, discount * later)
            worth.append(later)
        return worth[::-1]

    def _cover(self, period: int, first: int) -> Iterator[tuple[int, DiscreteDistribution]]:
        """Each period in which the order of `period` can be sold, with the demand from `first` up to it."""
        model, arrival = self.model, period + self.model.lead
        last = model.within_horizon(
            arrival + (model.life or (_LONGEST_COVER if self.problem.repeat else self.problem.horizon)) - 1
        )
        return ((t, law) for t, law in enumerate(model.laws.sums(first, last), first) if t >= arrival)

    def _break_even(self, period: int, first: int, most_worth: float = math.inf) -> int:
        """The level from which one more unit cannot pay."""
        model, arrival = self.model, period + self.model.lead
        cover = list(self._cover(period, first))
        levels = np.arange(cover[-1][1].high + 1)
        saving = np.full(len(levels), model.rate("unit", period, period))
        for t, law in cover:
            reached = law.above(levels)
            saving += model.rate("waste" if t - arrival + 1 == model.life else "holding", t, period) * (1 - reached)
        worth = min(self._worth[self.problem.index(arrival)] * self.problem.discount**model.lead, most_worth)
        return int(np.argmax(saving >= worth * reached * (1 + 1e-9)))

    @cached_property
    def _proved_levels(self) -> list[int]:
        model = self.model
        delay = 0 if model.backorders or model.life is None else model.lead
        return [self._break_even(t, t + delay) if self.model.worth_ordering(t) else 0 for t in self._periods]

    @cached_property
    def caps(self) -> list[int]:
        """By period, the largest order that can be best, net of the backlog."""
        rules, caps = self.problem.ordering, []
        for period in self._periods:
            level = self._proved_levels[period - 1] if self.provable else UNBOUNDED
            cap = min(max(level + rules.case_size - 1, rules.smallest), rules.largest or UNBOUNDED)
            if not self.model.backorders:
                cap -= cap % rules.case_size
            caps.append(cap if self.model.worth_ordering(period) else 0)
        return caps

    def _split_level(self, period: int) -> int:
        """The level above which a second, later order pays (Veinott and Wagner's bound, over any gap)."""
        model, best, next_gap = self.model, UNBOUNDED, 1
        cover: list[tuple[int, DiscreteDistribution]] = []
        for t, law in self._cover(period, period):
            if law.low > best or (len(cover) > 8 and law.low + law.high > 2 * best):
                break
            cover.append((t, law))
            again = t - model.lead + 1
            # Long gaps are tried ever more sparsely: any gap gives a bound.
            if not model.worth_ordering(again) or len(cover) < next_gap:
                continue
            next_gap = len(cover) + 1 + len(cover) // 8
            levels = np.arange(law.high + 2)
            cost = (model.rate("unit", period, period) - model.rate("unit", again, period)) * levels
            for s, sum_to_s in cover:
                short = model.rate("shortage", s, period) if model.backorders or s == t else 0.0
                cost = cost + model.rate("holding", s, period) * sum_to_s.over(levels) + short * sum_to_s.under(levels)
            lowest, slope = int(np.argmin(cost)), cost[-1] - cost[-2]
            missing = cost[lowest] + model.rate("fixed", again, period) - cost[lowest:]
            if slope >= 0 and missing[-1] <= 0:
                best = min(best, lowest + int(np.argmax(missing <= 0)))
            elif slope > 1e-9 * missing[-1]:
                best = min(best, int(levels[-1]) + math.ceil(missing[-1] / slope))
        return best

    def _likely_level(self, period: int) -> int:
        """An estimate, meant to be generous, of the most stock that is worth having after the order of `period`."""
        model, problem, rules = self.model, self.problem, self.problem.ordering
        if not model.worth_ordering(period):
            return 0
        level = UNBOUNDED if model.life is None and self._free_to_keep else self._split_level(period)
        level += math.ceil(problem.demand.sd[problem.index(period + model.lead)])
        if model.life is not None:
            level = min(level, self._break_even(period, period, self._likely_worth))
        elif not problem.repeat:
            level = min(level, model.most_demand(period, problem.horizon - period + 1))
        elif level >= UNBOUNDED:
            if rules.largest is None:
                raise UnsupportedProblemError(
                    "with no expiry, no holding cost and repeat = true, a larger order is always better, so there is "
                    "no optimum. Give costs.holding, shelf_life or ordering.maximum"
                )
            level = rules.largest + (model.lead + self._longest_gap) * self._largest_demand
        return level + rules.smallest + rules.case_size + self._doomed_allowance

    @cached_property
    def _free_to_keep(self) -> bool:
        """Whether buying early costs nothing, while every order does."""
        costs = self.problem.costs
        return not any(costs.holding) and (self.problem.discount == 1 or not any(costs.unit)) and all(costs.fixed)

    @cached_property
    def _likely_worth(self) -> float:
        """What one unit too few costs in practice, where the next order makes up for it."""
        costs = self.problem.costs
        return max(costs.fixed) + max(costs.unit) + (self.model.lead + self._longest_gap) * max(costs.shortage)

    @cached_property
    def _doomed_allowance(self) -> int:
        """Room for earlier orders that count towards the total although much of them will expire."""
        model, rules, life = self.model, self.problem.ordering, self.model.life
        if life is None:
            return 0
        means, arrivals = self.problem.demand.mean, [period + model.lead for period in self._periods]
        sold = [sum(means[self.problem.index(t)] for t in range(first, first + life)) for first in arrivals]
        forced = max(0.0, rules.smallest + rules.case_size - 2 - min(sold))
        # Orders that live and die within one lead time each carry a safety stock of their own.
        return math.ceil(forced + model.lead // life * max(0.0, *np.subtract(self.caps, sold)))

    @cached_property
    def _longest_gap(self) -> int:
        """The most periods from one chance to order to the next."""
        chances = [period for period in self._periods if self.problem.may_order(period)] or [1]
        return int(np.diff([*chances, chances[0] + self.problem.horizon]).max())

    @cached_property
    def _largest_demand(self) -> int:
        return max(self.model.laws.of(period).high for period in self._periods)

    @cached_property
    def _likely_levels(self) -> list[int]:
        return [self._likely_level(period) for period in self._periods]

    def _totals(self, widening: int | None) -> list[int]:
        """The bound on total stock, for periods 1 to the horizon plus one. It never falls, so no state can leave."""
        openings, smallest = self.openings, self.problem.ordering.smallest
        if widening is None and self.model.life is not None:
            levels = [UNBOUNDED] * self.problem.horizon
        elif widening is None:
            levels = [level + smallest for level in self._proved_levels]
        else:
            # The first widening about doubles the work, whatever the number of lots. Later ones take longer strides.
            growth = 2 ** (widening * (widening + 3) / 4 / (self.model.count + 1))
            needed = (max(level + openings.idle, openings.total + smallest) for level in self._likely_levels)
            levels = [math.ceil(level * growth) + widening for level in needed]
        totals = np.maximum.accumulate([max(levels[0], openings.total), *levels]).tolist()
        return [totals[-1]] * len(totals) if self.problem.repeat else totals

    def _depths(self, deepening: int | None) -> list[int]:
        """The deepest backlog, for periods 1 to the horizon plus one."""
        model, problem = self.model, self.problem
        if not model.backorders:
            return [0] * (problem.horizon + 1)
        most = UNBOUNDED
        if deepening is not None:
            depth = (self._longest_gap + 2) * self._largest_demand + problem.ordering.smallest
            most = self.openings.backlog + depth * 4**deepening
        if problem.repeat:
            return [most] * (problem.horizon + 1)
        return [min(self.openings.backlog + model.most_demand(1, past), most) for past in range(problem.horizon + 1)]

    def stages(self, widening: int | None, deepening: int | None) -> list[Stage]:
        """The stages after so many widenings of each bound. None asks for the proved bound."""
        model, problem = self.model, self.problem
        totals, depths, horizon = self._totals(widening), self._depths(deepening), problem.horizon
        caps = [min(cap, total) for cap, total in zip(self.caps, totals[1:], strict=True)]
        shapes = self._shapes(caps)
        # Lots that demand has not touched come in whole cases.
        whole_from = model.count if model.order_exposed else (model.life - 1 if model.life else 1)
        made: dict[Space, Space] = {}
        spaces = []
        for shape, total, depth in zip(shapes, totals, depths, strict=True):
            lot_caps = [min(cap, total) for cap, _ in shape]
            if model.life is None:
                lot_caps[0] = total
            steps = [step if lot >= whole_from else 1 for lot, (_, step) in enumerate(shape)]
            space = Space(tuple(lot_caps), tuple(steps), total, depth)
            spaces.append(made.setdefault(space, space))  # equal spaces share their tables
        return [Stage(model, t + 1, spaces[t], spaces[t + 1], caps[t]) for t in range(horizon)]

    def _shapes(self, caps: list[int]) -> list[list[tuple[int, int]]]:
        """The cap and the common divisor of each lot, for periods 1 to the horizon plus one."""
        problem, count, horizon = self.problem, self.model.count, self.problem.horizon
        periods = horizon + count if problem.repeat else horizon
        lots = [*zip(self.openings.caps, self.openings.steps, strict=True)]
        lots += [(caps[t % horizon], problem.ordering.case_size) for t in range(periods)]
        if not problem.repeat:
            return [lots[t : t + count] for t in range(horizon + 1)]
        shapes = []
        for phase in range(horizon):  # a period's states must serve every round of the cycle
            rounds = [lots[phase + lot : periods + lot + 1 : horizon] for lot in range(count)]
            shapes.append([(max(cap for cap, _ in lot), math.gcd(*(step for _, step in lot))) for lot in rounds])
        return [*shapes, shapes[0]]
