"""The ordering rules that shops use, each with one setting. They work on the model's whole units."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from lotsizing.errors import LotSizingError
from lotsizing.model.demand import Floats, Ints
from lotsizing.model.problem import Problem
from lotsizing.model.states import positions

AVERAGE_DAYS = 28


@dataclass(frozen=True)
class Morning:
    """What a rule knows on an order day.

    The forecast is for the `lead` periods until the order arrives, and then those that it has to last: until the next
    can arrive, or it expires. `trading` of all those are open.
    """

    mean: Floats
    sd: Floats
    average: Floats  # what each setting has sold of late, in an open period
    lead: int
    trading: int


Wanted = Callable[[Problem, Morning, Ints, Floats], Floats]  # the units wanted for each row of states and its setting


def _days_of_cover(problem: Problem, morning: Morning, states: Ints, extra_days: Floats) -> Floats:
    return (morning.trading + extra_days) * morning.average - positions(problem, states)


def _order_up_to(problem: Problem, morning: Morning, states: Ints, safety_factors: Floats) -> Floats:
    return morning.mean.sum() + safety_factors * math.hypot(*morning.sd) - positions(problem, states)


def _projected_stock(problem: Problem, morning: Morning, states: Ints, safety_factors: Floats) -> Floats:
    """Order-up-to from the delivery on, less the stock that mean demand will leave unsold and unexpired by then."""
    ages, lead, share, chances = problem.ages, morning.lead, problem.freshest_share(1), problem.life_chances
    shelf, owed = states[:, :ages].astype(float), states[:, ages].astype(float)
    for day in range(lead):
        shelf = np.column_stack([np.zeros(len(shelf)), shelf])  # freshest first
        shelf[:, : len(chances)] += states[:, ages + 1 + day, None] * chances
        asked = owed + morning.mean[day]
        owed = np.maximum(asked - shelf.sum(axis=1), 0) * (problem.unmet_demand == "backorder")
        shelf = _after_taking(_after_taking(shelf, share * asked)[:, ::-1], (1 - share) * asked)[:, ::-1]
        shelf = shelf[:, :-1] if problem.shelf_life else shelf.sum(axis=1, keepdims=True)
    level = morning.mean[lead:].sum() + safety_factors * math.hypot(*morning.sd[lead:])
    return level - shelf.sum(axis=1) + owed


def _after_taking(shelf: Floats, units: Floats) -> Floats:
    """What is left in each row when its `units` are taken from the front."""
    return np.diff(np.maximum(np.cumsum(shelf, axis=1) - units[:, None], 0), prepend=0.0)


@dataclass(frozen=True)
class ShopRule:
    """`settings` are those that tuning tries, and `usual` is the one to take untuned."""

    name: str
    wanted: Wanted
    settings: Floats
    usual: float
    needs_forecast: bool = True

    def orders(self, problem: Problem, morning: Morning, states: Ints) -> Ints:
        """What each setting wants for its row of `states`, to the nearest order that the item's rules allow."""
        wanted, rules = self.wanted(problem, morning, states, self.settings), problem.ordering
        orders = np.floor(wanted / rules.case_size + 0.5).astype(np.int64) * rules.case_size
        orders = np.where(2 * wanted < rules.smallest, 0, np.maximum(orders, rules.smallest))
        return orders if rules.largest is None else np.minimum(orders, rules.largest)


DAYS_OF_COVER = ShopRule("days-of-cover", _days_of_cover, np.arange(-20, 81) / 10, 0.5, needs_forecast=False)
ORDER_UP_TO = ShopRule("order-up-to", _order_up_to, np.arange(-30, 61) / 10, 1.0)
PROJECTED_STOCK = ShopRule("projected-stock", _projected_stock, ORDER_UP_TO.settings, ORDER_UP_TO.usual)
RULES = (DAYS_OF_COVER, ORDER_UP_TO)  # always compared


def rules_with(names: str | Sequence[str] | None) -> tuple[ShopRule, ...]:
    """RULES, and those that `names` add."""
    known = {rule.name: rule for rule in (*RULES, PROJECTED_STOCK)}
    asked = list(map(str, names if isinstance(names, list | tuple | set) else [] if names is None else [names]))
    for name in asked:
        if name not in known:
            raise LotSizingError(f"--rule {name} is unknown. The rule that can be added is {PROJECTED_STOCK.name}")
    return tuple(known[name] for name in dict.fromkeys([*(rule.name for rule in RULES), *asked]))
