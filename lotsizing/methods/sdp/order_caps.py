"""Proofs that no order above a cap can be best.

Each compares a policy A that orders more than the cap with a policy B that acts as A would, but for one change, and
shows that B costs no more. So some optimal policy obeys every cap. Chances below 1e-15 count as zero, as do the tails
that are cut off every distribution.

**Leaving out a case.** B takes a case off the order and leaves all later orders as they are. Take its units away one
at a time. B saves the unit's price. From then on B holds what A holds, less one unit. As long as B still has a unit
that expires with the missing one, demand takes the same lives from both, from either end of the shelf: B is short of
nothing, and saves the unit's holding and its waste. That lasts until demand has passed the number of such units that
were delivered. Afterwards B loses at most `ReducedProblem.worth`. The cap is the level from which the saving outweighs
that loss for every further unit. Where a backlog is netted off the order, levels are net of it, and demand counts from
the period of the order.

With a life drawn by unit, the units that expire with the missing one are a binomial share of the order. Units of any
longer life serve as well: while B has one of those it is short of nothing, and the missing unit, which demand can only
exchange for a fresher one, is thrown away no later than they are. A backlog that is served oldest first leaves at
least as many units of the longest life as an order of the net size would have. For other lives, and for a backlog that
is served freshest first, the deepest possible backlog counts as demand.

**Ordering later** (no expiry, lost sales, no maximum; after Karlin and Scarf, and Morton). B moves the units above a
position y to the next order. A unit that demand has not reached by then saves holding and any fall in price, and A and
B are alike again. One that demand has reached costs a lost sale, and leaves B a unit over. That unit costs holding to
the end, or, with single units and no minimum, until B has taken it off one of A's later orders or sold it when A ran
out. If the units above y together save more than a fixed cost, no order goes that high. The next order's fixed cost
must be no higher, so that a small order can be moved whole.
"""

from __future__ import annotations

import math
from functools import cached_property, reduce

import numpy as np

from lotsizing.methods.sdp.loss_functions import DiscreteDistribution
from lotsizing.methods.sdp.state_reduction import UNBOUNDED, ReducedProblem
from lotsizing.methods.sdp.state_space import MOST_STOCK
from lotsizing.model.demand import Floats
from lotsizing.runtime.compiled import compiled

_ROUNDING = 1e-11  # a saving that is zero may come out below zero by this share of the salvage value
_NEVER = 1e-15
_LONGEST_PROOF = 60  # periods; with no expiry a proof looks to the horizon from each period, which is quadratic


class OrderCaps:
    """`deepest` is the backlog with which the problem can open."""

    def __init__(self, model: ReducedProblem, deepest: int) -> None:
        self._model, self._problem, self._deepest = model, model.problem, deepest

    @cached_property
    def orders(self) -> list[int]:
        """By period, the largest order that can be best, net of the backlog. UNBOUNDED where there is no proof."""
        model, rules, caps = self._model, self._problem.ordering, []
        for period in model.periods:
            cap = 0
            if model.worth_ordering(period):
                level = self.positions[period - 1] if model.life is None else self._break_even(period)
                cap = max(level + rules.case_size - 1, rules.smallest)
                cap = min(cap, self._problem.largest_order(period) or UNBOUNDED)
            caps.append(cap if model.backorders or cap == UNBOUNDED else cap - cap % rules.case_size)
        return caps

    @cached_property
    def positions(self) -> list[int]:
        """With no expiry: by period, the highest inventory position that an order can usefully lead to."""
        model, rules, positions = self._model, self._problem.ordering, []
        for period in model.periods:
            level = 0
            if model.worth_ordering(period):
                level = min(self._never_sold(period) + rules.smallest, self._better_later(period), UNBOUNDED)
            positions.append(level)
        return positions

    def _break_even(self, period: int) -> int:
        """The size of an order from which one more unit cannot pay, for stock that expires."""
        model = self._model
        if model.netted:
            return self._paying_level(period, 0, longest_only=False)
        net = UNBOUNDED if model.lifo else self._paying_level(period, 0, longest_only=True)
        if self._problem.repeat:
            return net
        owed = self._deepest + model.most_demand(1, period - 1)
        return min(net, self._paying_level(period, owed, longest_only=False, most=net))

    def _paying_level(self, period: int, owed: int, longest_only: bool, most: int = UNBOUNDED) -> int:
        model, arrival = self._model, period + self._model.lead
        assert model.life is not None
        first = period if model.backorders else arrival
        last = model.within_horizon(arrival + model.life - 1)
        sums = list(model.demand.sums(first, last))[arrival - first :]
        life = min(model.life, last - arrival + 2 + len(model.life_chances))  # all that outlive the horizon are alike
        life = max(life, len(model.life_chances))
        lives = {arrival + life - 1 - lost: chance for lost, chance in enumerate(model.life_chances.tolist()) if chance}
        units = np.arange(owed + max((total.high for total in sums), default=0) + 1)
        # By period from the arrival on, the chance that demand has passed so many units.
        reached = np.zeros((life, len(units)))
        for row, total in enumerate(sums):
            reached[row] = total.above(units - owed)
        reached[len(sums) :] = reached[len(sums) - 1]
        most = min(most, self._problem.largest_order(period) or UNBOUNDED)
        passed = dict.fromkeys(lives, reached)  # the same for the units of each life, by the size of the order
        if model.life_by_unit:
            levels = min(most, int((len(units) + 10 * math.sqrt(len(units)) + 40) / min(lives.values())))
            if levels * len(units) > 50 * MOST_STOCK:
                return most
            passed = {expiry: _thinned(reached, chance, levels) for expiry, chance in lives.items()}
        holding = [model.rate("holding", t, period) for t in range(arrival, max(lives))]
        worth, saving = min(model.worth(arrival, period), 1e100), np.array(model.rate("unit", period, period))
        for expiry, chance in lives.items():
            guards = [t for t in lives if t >= expiry] if model.life_by_unit else [expiry]
            savings = []
            for guard in guards[:1] if longest_only else guards:
                held = holding[: expiry - arrival]
                ending = min(
                    sum(holding[len(held) : t - arrival]) + model.end_cost(t, period) for t in range(expiry, guard + 1)
                )
                gone = passed[guard]
                savings.append(
                    sum(held) + ending - np.dot(held, gone[: len(held)]) - (ending + worth) * gone[guard - arrival]
                )
            saving = saving + chance * reduce(np.maximum, savings)
        return self._first_lasting(saving, period, most)

    def _first_lasting(self, saving: Floats, period: int, otherwise: int) -> int:
        """The level from which `saving` is never below zero. Its last entry is for a unit that is never sold."""
        losing = np.flatnonzero(saving < -_ROUNDING * self._model.salvage(period))
        return 0 if not len(losing) else otherwise if losing[-1] == len(saving) - 1 else int(losing[-1]) + 1

    def _never_sold(self, period: int) -> int:
        """With no expiry, the position from which leaving out a unit cannot lose."""
        model, problem, arrival = self._model, self._problem, period + self._model.lead
        worth = model.worth(arrival, period)
        if problem.repeat:
            if problem.discount < 1 or model.backorders or not any(problem.costs.holding):
                return self._faded(period)
            # Demand needs on average at least y / (its mean) - 1 cycles to pass position y (Wald's identity).
            cycles = worth / sum(problem.costs.holding) + math.ceil(model.lead / problem.horizon) + 1
            return math.ceil(cycles * model.cycle_demand)
        rates = [model.rate("holding", t, period) * (t >= arrival) for t in range(period, problem.horizon + 1)]
        price, salvage = model.rate("unit", period, period), model.salvage(period)
        if problem.horizon > _LONGEST_PROOF or model.on_a_line:
            pays = price + sum(rates) < (1 - _ROUNDING) * salvage
            return UNBOUNDED if pays else model.most_demand(period, len(rates))
        sums = list(model.demand.sums(period, problem.horizon))
        levels = np.arange(sums[-1].high + 1)
        reached = sums[-1].above(levels)
        saving = price - salvage * (1 - reached) - worth * reached
        for rate, total in zip(rates, sums, strict=True):
            saving += rate * (1 - total.above(levels))
        return self._first_lasting(saving, period, UNBOUNDED)

    def _faded(self, period: int) -> int:
        """With a discount: the position that demand cannot reach until the unit is worth less than it has cost."""
        model, discount = self._model, self._problem.discount
        cycle = range(period + model.lead, period + model.lead + self._problem.horizon)
        cost = model.rate("unit", period, period) + sum(model.rate("holding", t, period) for t in cycle)
        if discount == 1 or cost == 0 or model.worth(period, period) == 0:
            return UNBOUNDED
        periods = math.log(min(cost / model.worth(period, period), 1)) / math.log(discount)
        return model.most_demand(period, max(math.ceil(periods) + 1, cycle.stop - period))

    def _better_later(self, period: int) -> int:
        """The position above which part of the order is better placed at the next chance, or UNBOUNDED."""
        model, problem, rules = self._model, self._problem, self._problem.ordering
        again = next((t for t in range(period + 1, period + problem.horizon + 1) if problem.may_order(t)), period)
        arrivals = range(period + model.lead, again + model.lead)
        if model.on_a_line or rules.maximum is not None or model.within_horizon(arrivals.stop) < arrivals.stop:
            return UNBOUNDED
        fixed, holding = model.rate("fixed", again, period), sum(model.rate("holding", t, period) for t in arrivals)
        gain = holding + model.rate("unit", period, period) - model.rate("unit", again, period)
        if gain <= 0 or fixed > model.rate("fixed", period, period) or math.isinf(self._unit_over):
            return UNBOUNDED
        total: DiscreteDistribution = list(model.demand.sums(period, arrivals.stop - 1))[-1]
        loss = holding + max(model.rate("shortage", t, period) for t in arrivals) + self._unit_over
        gains = gain - loss * total.above(np.arange(total.high + 1))
        lowest = int(np.argmax(gains > 0))
        saved = np.cumsum(gains[lowest:])
        units = int(np.argmax(saved > fixed)) if saved[-1] > fixed else len(saved) + int((fixed - saved[-1]) / gain)
        # Both the part that moves and the part that stays must be orders that the rules allow.
        return lowest + max(units, rules.smallest - 1) + rules.smallest + rules.case_size - 2

    @cached_property
    def _unit_over(self) -> float:
        """The most that B can expect to pay for holding a unit more than A."""
        model, problem = self._model, self._problem
        periods = 1 / (1 - problem.discount) if problem.discount < 1 else math.inf
        if not problem.repeat:
            periods = min(periods, problem.horizon)
        highest = max(self._never_sold(period) for period in model.periods) + 1
        if problem.ordering.smallest == 1 and highest < UNBOUNDED and model.cycle_demand and problem.repeat:
            # Once demand has passed A's stock and B's extra units, A has ordered or lost that many (Wald's identity).
            cycles = (2 * highest + model.most_demand(1, problem.horizon)) / model.cycle_demand
            periods = min(periods, cycles * problem.horizon + model.lead)
        return max(problem.costs.holding) and max(problem.costs.holding) * periods


def _thinned(reached: Floats, chance: float, levels: int) -> Floats:
    """`reached` by the size of an order, of which each unit counts with this chance."""
    thinned = np.zeros((len(reached), levels + 1))
    _thin(reached.copy(), chance, thinned)
    return thinned


@compiled(allocates=False)
def _thin(reached: Floats, chance: float, thinned: Floats) -> None:
    """After each turn, `reached[row, n]` is for n units that count and one more that may."""
    for row in range(len(reached)):
        for size in range(thinned.shape[1]):
            if reached[row, 0] < _NEVER:
                break
            thinned[row, size] = reached[row, 0]
            for units in range(reached.shape[1] - 1):
                reached[row, units] += chance * (reached[row, units + 1] - reached[row, units])
