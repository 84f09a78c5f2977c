"""Turns an item, its demand and its lots into a Problem in whole units."""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lotsizing.forecasting.demand import DailyDemand
from lotsizing.model.demand import COUNT_FAMILIES, Demand, Floats
from lotsizing.model.problem import Problem
from lotsizing.planning.inputs.item import Item
from lotsizing.planning.inputs.job import Job
from lotsizing.planning.ordering.deliveries import DeliveryCalendar
from lotsizing.planning.ordering.shelf import Shelf, shelve
from lotsizing.wording import figure

MIN_DAYS = 14  # looked ahead past the delivery
MAX_DAYS = 365
_CYCLES = 3  # of ordering looked ahead, so that stock left worthless at the end cannot bend today's order
_LONG_CYCLE = 45  # days
_WEIGHT_STEPS = 20  # at least, in a day's demand
_MOST_UNITS = 5000  # a day, past which units are counted in tens or more


@dataclass
class Modelled:
    """`step` is the model's unit in the item's own. `alongside` units arrive together with today's order.

    The problem has one lead time, which is that of the next order. A later delivery keeps its true day, and is
    ordered that long before it. `deliveries` has the true order day and the arrival, by the period of that order.
    """

    problem: Problem
    step: float
    is_count: bool
    alongside: int
    demand: DailyDemand
    shelf: Shelf
    calendar: DeliveryCalendar
    deliveries: dict[int, tuple[int, int]]
    warnings: list[str]
    notes: list[str]

    def with_shortage_cost(self, cost: float) -> Problem:
        """The problem with another cost for each of the item's own units short."""
        costs = replace(self.problem.costs, shortage=(cost * self.step,) * self.problem.horizon)
        return replace(self.problem, costs=costs)

    def restricted(self, arrivals: Collection[int]) -> Modelled:
        """The same, with only those of its deliveries that arrive on the ordinals `arrivals`."""
        kept = {period: days for period, days in self.deliveries.items() if days[1] in arrivals}
        ordering = replace(self.problem.ordering, periods=tuple(kept))
        return replace(self, problem=replace(self.problem, ordering=ordering), deliveries=kept)


def model(
    job: Job, today: int, days: int | None = None, step: float | None = None, arrivals: Collection[int] | None = None
) -> Modelled:
    """The problem of `job` on the ordinal `today`.

    `days` past the delivery and `step` are chosen if not given. `arrivals` narrows the days of its deliveries.
    """
    item, calendar = job.item, DeliveryCalendar.of(job)
    lead = calendar.lead(today)
    ahead = days or _past_closures(calendar, today, lead, MIN_DAYS)
    demand = job.demand.demand(today, lead + ahead)
    daily = float(demand.mean.sum()) / max(int(np.count_nonzero(~demand.closed)), 1)
    step = step or _step(item, daily)
    is_count = step == 1 and not item.is_weighed
    wanted = days or days_ahead(item, daily, step, calendar.longest_gap())
    if wanted > MIN_DAYS and not days:
        demand = job.demand.demand(today, lead + _past_closures(calendar, today, lead, wanted))
    shelf = shelve(item, job.lots, today, demand.mean, lead, calendar)

    mean = np.maximum(demand.mean - shelf.served_later, 0)
    mean[mean < 1e-9] = 0.0
    sd = demand.sd * np.sqrt(np.divide(mean, demand.mean, out=np.zeros(len(mean)), where=mean > 0))
    slots = {slot: math.floor(quantity / step + 0.5) for slot, quantity in shelf.slots.items()}
    deliveries = {
        period: (placed, due)
        for due, placed in calendar.deliveries(today, len(mean)).items()
        if (period := (due - today) // calendar.period - lead + 1) <= len(mean)
    }
    problem = Problem.from_dict(
        {
            "shelf_life": shelf.life,
            "life_on_arrival": _life_chances(item, shelf.life),
            "lead_time": lead,
            "unmet_demand": item.unmet_demand,
            "costs": {
                "fixed": _fixed_costs(item, daily, len(mean), lead),
                "unit": item.unit_cost * step,
                "holding": item.holding_cost * step,
                "shortage": item.cost_of_shortage * step,
                "waste": item.waste_cost * step,
            },
            **_streams(item.freshest_share, mean / step, sd / step, is_count),
            "stock": {
                "on_hand": [slots.get(-age, 0) for age in range(1, shelf.life or 2)],
                "backlog": round(shelf.backlog / step),
                "on_order": [slots.get(day, 0) for day in range(lead)],
            },
            "ordering": order_sizes(item, step)
            | {"periods": list(deliveries) if len(deliveries) < len(mean) else None},
        }
    )

    warnings, notes = [*job.warnings, *shelf.warnings, *demand.warnings], list(demand.notes)
    if job.period > 1 and min(len(item.order_days), len(item.delivery_days)) < 7:
        notes.append("its order days and delivery days play no part in a plan by week")
    if not is_count:
        notes.append(f"planned in steps of {figure(step)} {item.unit}".rstrip())
    if not item.holding_cost and _economic_days(item, daily) > _LONG_CYCLE:
        warnings.append("with a fixed_cost and no holding_cost, ordering months of stock looks free: give holding_cost")
    elif not item.holding_cost + item.unit_cost + item.waste_cost:
        warnings.append("unit_cost, holding_cost and waste_cost are all 0, so no order can be too large: give one")
    elif wanted * calendar.period > MAX_DAYS * _CYCLES / 2:
        warnings.append(
            f"one order would last for much of the {MAX_DAYS} days planned: check holding_cost and case_size"
        )
    if item.fill_rate is None and item.unmet_demand == "lost" and item.cost_of_shortage <= item.unit_cost:
        cost = "price" if item.shortage_cost is None else "shortage_cost"
        warnings.append(f"{cost} is not above unit_cost, so buying never pays: it must count the whole lost sale")
    modelled = Modelled(
        problem, step, is_count, slots.get(lead, 0), demand, shelf, calendar, deliveries, warnings, notes
    )
    return modelled if arrivals is None else modelled.restricted(arrivals)


def _past_closures(calendar: DeliveryCalendar, today: int, lead: int, periods: int) -> int:
    """How far to look past the delivery to see `periods` open ones, within MAX_DAYS."""
    most = MAX_DAYS // calendar.period
    for ahead in range(most):
        periods -= today + (lead + ahead) * calendar.period not in calendar.closed
        if not periods:
            return ahead + 1
    return most


def order_sizes(item: Item, step: float) -> dict[str, Any]:
    """The keys of [ordering] that say how much may be ordered."""
    sizes = {
        "case_size": max(round((item.case_size or step) / step), 1),
        "minimum": math.ceil(item.min_order / step - 1e-9),
    }
    if item.max_order is not None:
        sizes["maximum"] = math.floor(item.max_order / step + 1e-9)
        sizes["minimum"] *= item.max_order > 0
    return sizes


def _streams(share: float, mean: Floats, sd: Floats, is_count: bool) -> dict[str, Any]:
    """The keys for a demand of which `share` takes the freshest unit."""
    whole = demand_table(mean, sd, is_count)
    if share in (0, 1):
        return {"demand": whole, "issuing": "lifo" if share else "fifo"}
    if whole["distribution"] in COUNT_FAMILIES:
        return {"demand": whole, "lifo_share": share}
    parts = {"demand": 1 - share, "lifo_demand": share}
    return {key: demand_table(part * mean, math.sqrt(part) * sd, is_count) for key, part in parts.items()}


def _life_chances(item: Item, life: int | None) -> list[float] | None:
    """`life_on_arrival` for a model whose longest life is `life`: all lives that outlast the horizon are alike."""
    if not (item.life_on_arrival and item.shelf_life and life):
        return None
    longest = item.shelf_life - life + 1
    return [min(math.fsum(item.life_on_arrival[:longest]), 1.0), *item.life_on_arrival[longest:]]


def days_ahead(item: Item, daily: float, step: float, gap: int) -> int:
    """How far to look past the delivery: several times as long as an order is likely to last."""
    if daily <= 0:
        return MIN_DAYS
    smallest = max(item.min_order, item.case_size or step)
    cycle = max(_economic_days(item, daily), min(smallest / daily, item.shelf_life or 10 * MAX_DAYS))
    days = max(MIN_DAYS, math.ceil(_CYCLES * max(cycle, gap)))
    if (life := item.shelf_life) and smallest >= daily * life:
        # Each order then lasts its whole life. Days to spare would make it free to wait, today and on every later day.
        return math.ceil(days / life) * life
    return days


def _economic_days(item: Item, daily: float) -> float:
    """How long an order would best last if demand were steady."""
    days = math.inf if item.fixed_cost else 0.0
    if item.holding_cost and daily:
        days = math.sqrt(2 * item.fixed_cost / item.holding_cost / daily)
    largest = item.max_order / daily if item.max_order and daily else math.inf
    return min(days, largest, item.shelf_life or math.inf, 10 * MAX_DAYS)


def _fixed_costs(item: Item, daily: float, horizon: int, lead: int) -> list[float]:
    """The fixed cost by day. An order that the horizon cuts short pays the usual cost a day, for the days it lasts.

    Otherwise steady demand would make a whole number of orders fit the horizon, however far off its end.
    """
    cycle = max(round(_economic_days(item, daily)), 1)
    if cycle >= horizon - lead:
        return [item.fixed_cost] * horizon
    lasts = np.clip(np.arange(horizon, 0, -1) - lead, 1, cycle)
    shares = item.fixed_cost * lasts / cycle + item.holding_cost * daily * lasts * (cycle - lasts) / 2
    return list(np.minimum(shares, item.fixed_cost).tolist())


def _step(item: Item, daily: float) -> float:
    """The model's unit: small against a day's demand, and such that orders stay whole cases."""
    case = item.case_size or 1.0
    if min(daily, math.inf if item.max_order is None else item.max_order) > _MOST_UNITS:
        coarse = 10.0 ** math.ceil(math.log10(min(daily, item.max_order or daily) / _MOST_UNITS))
        if case <= coarse:
            return case * round(coarse / case)
        divisors = (size for size in range(int(coarse), 0, -1) if case % size == 0)
        return float(next(divisors, case / math.ceil(case / coarse)))
    if not item.is_weighed:
        return 1.0
    fine = 10.0 ** min(max(math.floor(math.log10(daily / _WEIGHT_STEPS)), -3), 0) if daily > 0 else 0.1
    return case / math.ceil(case / fine - 1e-9)


def demand_table(mean: Floats, sd: Floats, is_count: bool) -> dict[str, Any]:
    """The [demand] table with these means and spreads: gamma for weights, negative binomial for counts.

    Counts that vary less than Poisson, which a negative binomial cannot, get a distribution of their own.
    """
    moments = {"mean": mean.tolist(), "sd": sd.tolist()}
    sells = mean > 0
    if not is_count:
        return {"distribution": "gamma", **moments}
    if (sd**2 >= mean * (1 - 1e-3)).all():  # a Poisson's sd, written with few digits, may fall just short
        return {"distribution": "negative_binomial", **moments, "sd": np.maximum(sd, np.sqrt(mean)).tolist()}
    if all(map(_is_narrow_bell, mean[sells], sd[sells])):
        return {"distribution": "normal", **moments}
    return {
        "distribution": "pmf",
        "pmf": [_count_distribution(*day).tolist() for day in zip(*moments.values(), strict=True)],
    }


def _is_narrow_bell(mean: float, sd: float) -> bool:
    """Whether rounding a normal distribution to counts keeps its mean and spread."""
    return sd**2 < mean and sd >= 1 and mean >= 3 * sd


def _count_distribution(mean: float, sd: float) -> Floats:
    if sd**2 >= mean or _is_narrow_bell(mean, sd):
        return Demand("normal" if sd**2 < mean else "negative_binomial", (mean,), (sd,)).probabilities(1)
    # Mix the narrowest distribution with this mean and a wider one, so that the variance comes out right too.
    whole, part = int(mean), mean % 1
    if mean < 9:
        wide_variance, wide = mean, Demand("poisson", (mean,), (math.sqrt(mean),)).probabilities(1)
    else:  # rounding adds 1/12 to the variance
        wide_variance, wide = 2.0, Demand("normal", (mean,), (math.sqrt(2 - 1 / 12),)).probabilities(1)
    share = max(sd**2 - part * (1 - part), 0) / max(wide_variance - part * (1 - part), 1e-300)
    mass = np.zeros(max(len(wide), whole + 2))
    mass[: len(wide)] = share * wide
    mass[whole : whole + 2] += (1 - share) * np.array([1 - part, part])
    return mass
