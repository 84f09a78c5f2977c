"""The keys of a problem file, and the checks between them."""

from __future__ import annotations

import math
from typing import Annotated, Any, Literal

from pydantic import Discriminator, Field, Tag

from lotsizing.errors import LotSizingError, TooLargeError
from lotsizing.model.checking import Amount, Count, Section, checked
from lotsizing.model.costs import COST_KINDS, Costs
from lotsizing.model.demand import MAX_DEMAND, Demand, Family
from lotsizing.model.ordering import Ordering
from lotsizing.model.stock import Stock

MAX_PERIODS = 10_000  # for the horizon, the shelf life and the lead time
_PMF_TOLERANCE = 1e-6

ByPeriod = Annotated[
    Annotated[Amount, Tag("number")] | Annotated[list[Amount], Tag("list")],
    Discriminator(lambda value: "list" if isinstance(value, list) else "number"),
]


class _Costs(Section):
    fixed: ByPeriod = 0.0
    unit: ByPeriod = 0.0
    holding: ByPeriod = 0.0
    shortage: ByPeriod = 0.0
    waste: ByPeriod = 0.0


class _Demand(Section):
    distribution: Family
    mean: list[Amount] | None = None
    sd: ByPeriod | None = None
    cv: Amount | None = None
    pmf: list[list[Amount]] | None = None


class _Stock(Section):
    on_hand: list[Count] = Field(default_factory=list)
    backlog: Count = 0
    on_order: list[Count] = Field(default_factory=list)


class _Ordering(Section):
    case_size: Count = 1
    minimum: Count = 0
    maximum: Count | None = None
    periods: list[Count] | None = None


class _Problem(Section):
    shelf_life: Count | None = None
    lead_time: Count = 0
    issuing: Literal["fifo", "lifo"] = "fifo"
    unmet_demand: Literal["backorder", "lost"] = "backorder"
    discount: Annotated[float, Field(gt=0, le=1)] = 1.0
    repeat: bool = False
    costs: _Costs = _Costs()
    demand: _Demand
    stock: _Stock = _Stock()
    ordering: _Ordering = _Ordering()


def read_fields(data: Any) -> dict[str, Any]:
    """The fields of the Problem that `data` describes."""
    given = checked(_Problem, data)
    if given.shelf_life == 0:
        raise LotSizingError("shelf_life should be 1 or more, not 0. Leave it out for an item that never expires")
    demand = _listed_demand(given.demand) if given.demand.distribution == "pmf" else _named_demand(given.demand)
    horizon = len(demand.mean)
    for name, length in (("demand", horizon), ("shelf_life", given.shelf_life or 0), ("lead_time", given.lead_time)):
        if length > MAX_PERIODS:
            raise TooLargeError(f"{name} spans {length:,} periods; the limit is {MAX_PERIODS:,}. Use longer periods")
    return {
        "demand": demand,
        "costs": Costs(*(_by_period(getattr(given.costs, kind), horizon, f"costs.{kind}") for kind in COST_KINDS)),
        "shelf_life": given.shelf_life,
        "lead_time": given.lead_time,
        "issuing": given.issuing,
        "unmet_demand": given.unmet_demand,
        "discount": given.discount,
        "repeat": given.repeat,
        "stock": Stock(tuple(given.stock.on_hand), given.stock.backlog, tuple(given.stock.on_order)),
        "ordering": _ordering(given.ordering, horizon),
    }


def write_fields(fields: dict[str, Any]) -> dict[str, Any]:
    """The keys of a problem file for the `fields` of a Problem, given as nested dicts."""

    def plain(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: plain(entry) for key, entry in value.items() if entry is not None}
        return [plain(entry) for entry in value] if isinstance(value, tuple) else value

    data = plain(fields)
    if data["demand"]["distribution"] in ("poisson", "deterministic", "pmf"):
        del data["demand"]["sd"]
    if data["demand"]["distribution"] == "pmf":
        del data["demand"]["mean"]
    return dict(data)


def _by_period(value: float | list[float], horizon: int, name: str) -> tuple[float, ...]:
    if not isinstance(value, list):
        return (float(value),) * horizon
    if len(value) != horizon:
        raise LotSizingError(
            f"{name} has {len(value)} entries, but demand has {horizon} periods. Give one for each, or a single number"
        )
    return tuple(map(float, value))


def _refuse_keys(given: _Demand, *keys: str) -> None:
    for key in keys:
        if getattr(given, key) is not None:
            raise LotSizingError(
                f'demand.{key} does not go with distribution = "{given.distribution}". '
                "Remove it, or choose a distribution that takes it"
            )


def _listed_demand(given: _Demand) -> Demand:
    _refuse_keys(given, "mean", "sd", "cv")
    if not given.pmf:
        raise LotSizingError("demand.pmf is missing or empty. Give [P(0), P(1), ...] for each period")
    for period, pmf in enumerate(given.pmf, 1):
        total = math.fsum(pmf)
        if abs(total - 1) > _PMF_TOLERANCE:
            raise LotSizingError(f"demand.pmf for period {period} sums to {total:.9g}. Make it sum to 1")
    return Demand.listed(given.pmf)


def _named_demand(given: _Demand) -> Demand:
    _refuse_keys(given, "pmf")
    if not given.mean:
        raise LotSizingError("demand.mean is missing or empty. Give a list with the mean demand of each period")
    means, law = tuple(map(float, given.mean)), given.distribution
    if law in ("poisson", "deterministic"):
        _refuse_keys(given, "sd", "cv")
        sds = tuple(math.sqrt(mean) if law == "poisson" else 0.0 for mean in means)
    elif given.sd is not None and given.cv is None:
        sds = _by_period(given.sd, len(means), "demand.sd")
    elif given.cv is not None and given.sd is None:
        sds = tuple(given.cv * mean for mean in means)
    else:
        raise LotSizingError(f'distribution = "{law}" needs exactly one of demand.sd (a list) and demand.cv (a number)')
    for period, (mean, sd) in enumerate(zip(means, sds, strict=True), 1):
        if mean > 0 and mean + 8 * sd > MAX_DEMAND:
            raise TooLargeError(
                f"demand in period {period} can pass {MAX_DEMAND:,} units, which is the limit. Count in a larger unit"
            )
        if law == "deterministic" and not mean.is_integer():
            raise LotSizingError(f"demand.mean is {mean:g} in period {period}. Deterministic demand needs whole units")
        if law == "negative_binomial" and sd**2 < mean * (1 - 1e-9):
            raise LotSizingError(
                f"demand in period {period} has variance {sd**2:.6g}, below its mean {mean:g}, which a negative "
                f'binomial cannot have. Raise sd to {math.sqrt(mean):.6g} or more, or use "poisson" or "normal"'
            )
    return Demand(law, means, tuple(sd if mean else 0.0 for mean, sd in zip(means, sds, strict=True)))


def _ordering(given: _Ordering, horizon: int) -> Ordering:
    if given.case_size == 0:
        raise LotSizingError("ordering.case_size should be 1 or more, not 0")
    for period in given.periods or ():
        if not 1 <= period <= horizon:
            raise LotSizingError(f"ordering.periods holds {period}, but the periods are 1 to {horizon}. Remove it")
    periods = None if given.periods is None else tuple(sorted(set(given.periods)))
    rules = Ordering(given.case_size, given.minimum, given.maximum, periods)
    if given.maximum is not None and given.maximum < rules.smallest and (given.maximum or given.minimum):
        raise LotSizingError(
            f"ordering.maximum is {given.maximum}, below the smallest order that minimum and case_size allow "
            f"({rules.smallest}). Raise maximum, or lower minimum or case_size"
        )
    return rules
