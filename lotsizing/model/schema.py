"""The keys of a problem file, and the checks between them."""

from __future__ import annotations

import math
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Discriminator, Field, Tag

from lotsizing.errors import LotSizingError, TooLargeError
from lotsizing.model.checking import Amount, Count, Section, checked
from lotsizing.model.costs import COST_KINDS, Costs, Terminal
from lotsizing.model.demand import COUNT_FAMILIES, MAX_DEMAND, Demand, Family
from lotsizing.model.ordering import Ordering
from lotsizing.model.stock import Stock

MAX_PERIODS = 10_000  # for the horizon, the shelf life and the lead time
_PMF_TOLERANCE = 1e-6

_AnyCase = BeforeValidator(lambda word: word.lower() if isinstance(word, str) else word)
ByPeriod = Annotated[
    Annotated[Amount, Tag("number")] | Annotated[list[Amount], Tag("list")],
    Discriminator(lambda value: "list" if isinstance(value, list) else "number"),
]
CountByPeriod = Annotated[
    Annotated[Count, Tag("number")] | Annotated[list[Count], Tag("list")],
    Discriminator(lambda value: "list" if isinstance(value, list) else "number"),
]
Share = Annotated[float, Field(ge=0, le=1)]


class _Costs(Section):
    fixed: ByPeriod = 0.0
    unit: ByPeriod = 0.0
    holding: ByPeriod = 0.0
    shortage: ByPeriod = 0.0
    waste: ByPeriod = 0.0


class _Demand(Section):
    distribution: Annotated[Family, _AnyCase]
    mean: ByPeriod | None = None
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
    maximum: CountByPeriod | None = None
    periods: list[Count] | None = None


class _Terminal(Section):
    salvage: Amount = 0.0
    shortage: Amount = 0.0


class _Problem(Section):
    shelf_life: Count | None = None
    lead_time: Count = 0
    issuing: Annotated[Literal["fifo", "lifo"], _AnyCase] = "fifo"
    unmet_demand: Annotated[Literal["backorder", "lost"], _AnyCase] = "backorder"
    discount: Annotated[float, Field(gt=0, le=1)] = 1.0
    repeat: bool = False
    costs: _Costs = _Costs()
    demand: _Demand
    stock: _Stock = _Stock()
    ordering: _Ordering = _Ordering()
    lifo_share: Share | None = None
    lifo_demand: _Demand | None = None
    life_on_arrival: list[Share] | None = None
    life_drawn: Annotated[Literal["delivery", "unit"], _AnyCase] = "delivery"
    terminal: _Terminal = _Terminal()


def read_fields(data: Any) -> dict[str, Any]:
    """The fields of the Problem that `data` describes."""
    given = checked(_Problem, data)
    if given.shelf_life == 0:
        raise LotSizingError("shelf_life should be 1 or more, not 0. Leave it out for an item that never expires")
    demand, lifo_demand = _demands(given)
    horizon = len(demand.mean)
    for name, length in (("demand", horizon), ("shelf_life", given.shelf_life or 0), ("lead_time", given.lead_time)):
        if length > MAX_PERIODS:
            raise TooLargeError(f"{name} spans {length:,} periods; the limit is {MAX_PERIODS:,}. Use longer periods")
    if given.repeat and given.terminal != _Terminal():
        raise LotSizingError("[terminal] does not go with repeat = true, which has no last period. Remove one of them")
    return {
        "lifo_share": given.lifo_share,
        "lifo_demand": lifo_demand,
        "life_on_arrival": _life_on_arrival(given),
        "life_drawn": given.life_drawn,
        "terminal": Terminal(float(given.terminal.salvage), float(given.terminal.shortage)),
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
    for table in (data[name] for name in ("demand", "lifo_demand") if name in data):
        if table["distribution"] in ("poisson", "geometric", "deterministic", "pmf"):
            del table["sd"]
        if table["distribution"] == "pmf":
            del table["mean"]
    # A problem that does not use these is written as version 0.1 wrote it, and opens there too.
    for name, default in (("life_drawn", "delivery"), ("terminal", {"salvage": 0, "shortage": 0})):
        if data[name] == default:
            del data[name]
    return dict(data)


def _demands(given: _Problem) -> tuple[Demand, Demand | None]:
    """[demand] and [lifo_demand], over the same periods."""
    tables = {name: table for name in ("demand", "lifo_demand") if (table := getattr(given, name)) is not None}
    listed = [len(periods) for table in tables.values() if isinstance(periods := table.pmf or table.mean, list)]
    demands = {}
    for name, table in tables.items():
        if isinstance(table.mean, float | int):
            if not given.repeat:
                raise LotSizingError(
                    f"{name}.mean should be a list with the mean of each period, such as [{table.mean:g}]. "
                    "One number will do only with repeat = true"
                )
            table = table.model_copy(update={"mean": [table.mean] * max(listed, default=1)})
        demands[name] = (_listed_demand if table.distribution == "pmf" else _named_demand)(table, name)
    demand, lifo_demand = demands["demand"], demands.get("lifo_demand")
    if lifo_demand is not None and len(lifo_demand.mean) != len(demand.mean):
        raise LotSizingError(
            f"lifo_demand has {len(lifo_demand.mean)} periods, but demand has {len(demand.mean)}. Give both the same"
        )
    if given.lifo_share is not None and lifo_demand is not None:
        raise LotSizingError("lifo_share and [lifo_demand] both say who takes the freshest unit. Remove one of them")
    if given.issuing == "lifo" and (given.lifo_share not in (None, 1) or lifo_demand is not None):
        other = "lifo_share" if lifo_demand is None else "[lifo_demand]"
        raise LotSizingError(f'issuing = "lifo" has all demand take the freshest unit. Remove it, or remove {other}')
    if given.lifo_share not in (None, 0, 1) and demand.distribution not in COUNT_FAMILIES:
        raise LotSizingError(
            f'lifo_share cannot split distribution = "{demand.distribution}" into two streams that add up to it. '
            "Give the stream that takes the freshest unit as [lifo_demand]"
        )
    return demand, lifo_demand


def _life_on_arrival(given: _Problem) -> tuple[float, ...] | None:
    chances, life = given.life_on_arrival, given.shelf_life
    if chances is None:
        return None
    if life is None:
        raise LotSizingError("life_on_arrival needs a shelf_life, which is the longest life. Add it")
    if len(chances) > life:
        raise LotSizingError(
            f"life_on_arrival has {len(chances)} entries, but shelf_life {life} allows at most {life}: "
            "a delivery keeps for at least one period. Shorten the list"
        )
    if abs(math.fsum(chances) - 1) > _PMF_TOLERANCE:
        raise LotSizingError(f"life_on_arrival sums to {math.fsum(chances):.9g}. Make it sum to 1")
    return tuple(map(float, chances))


def _by_period(value: float | list[float], horizon: int, name: str) -> tuple[float, ...]:
    if not isinstance(value, list):
        return (float(value),) * horizon
    if len(value) != horizon:
        raise LotSizingError(
            f"{name} has {len(value)} entries, but demand has {horizon} periods. Give one for each, or a single number"
        )
    return tuple(map(float, value))


def _refuse_keys(given: _Demand, name: str, *keys: str) -> None:
    for key in keys:
        if getattr(given, key) is not None:
            raise LotSizingError(
                f'{name}.{key} does not go with distribution = "{given.distribution}". '
                "Remove it, or choose a distribution that takes it"
            )


def _listed_demand(given: _Demand, name: str) -> Demand:
    _refuse_keys(given, name, "mean", "sd", "cv")
    if not given.pmf:
        raise LotSizingError(f"{name}.pmf is missing or empty. Give [P(0), P(1), ...] for each period")
    for period, pmf in enumerate(given.pmf, 1):
        total = math.fsum(pmf)
        if abs(total - 1) > _PMF_TOLERANCE:
            raise LotSizingError(f"{name}.pmf for period {period} sums to {total:.9g}. Make it sum to 1")
    return Demand.listed(given.pmf)


def _named_demand(given: _Demand, name: str) -> Demand:
    _refuse_keys(given, name, "pmf")
    if not isinstance(given.mean, list) or not given.mean:
        raise LotSizingError(f"{name}.mean is missing or empty. Give a list with the mean demand of each period")
    means, family = tuple(map(float, given.mean)), given.distribution
    if family in ("poisson", "geometric", "deterministic"):
        _refuse_keys(given, name, "sd", "cv")
        sds = tuple(
            0.0 if family == "deterministic" else math.sqrt(mean + mean**2 * (family == "geometric")) for mean in means
        )
    elif given.sd is not None and given.cv is None:
        sds = _by_period(given.sd, len(means), f"{name}.sd")
    elif given.cv is not None and given.sd is None:
        sds = tuple(given.cv * mean for mean in means)
    else:
        raise LotSizingError(
            f'distribution = "{family}" needs exactly one of {name}.sd (a list) and {name}.cv (a number)'
        )
    for period, (mean, sd) in enumerate(zip(means, sds, strict=True), 1):
        if mean > 0 and mean + 8 * sd > MAX_DEMAND:
            raise TooLargeError(
                f"{name} in period {period} can pass {MAX_DEMAND:,} units, which is the limit. Count in a larger unit"
            )
        if family == "deterministic" and not mean.is_integer():
            raise LotSizingError(f"{name}.mean is {mean:g} in period {period}. Deterministic demand needs whole units")
        if family == "negative_binomial" and sd**2 < mean * (1 - 1e-9):
            raise LotSizingError(
                f"{name} in period {period} has variance {sd**2:.6g}, below its mean {mean:g}, which a negative "
                f'binomial cannot have. Raise sd to {math.sqrt(mean):.6g} or more, or use "poisson" or "normal"'
            )
    return Demand(family, means, tuple(sd if mean else 0.0 for mean, sd in zip(means, sds, strict=True)))


def _ordering(given: _Ordering, horizon: int) -> Ordering:
    if given.case_size == 0:
        raise LotSizingError("ordering.case_size should be 1 or more, not 0")
    for period in given.periods or ():
        if not 1 <= period <= horizon:
            raise LotSizingError(f"ordering.periods holds {period}, but the periods are 1 to {horizon}. Remove it")
    periods = None if given.periods is None else tuple(sorted(set(given.periods)))
    maximum = given.maximum
    if isinstance(maximum, list):
        _by_period([*maximum], horizon, "ordering.maximum")
    rules = Ordering(given.case_size, given.minimum, tuple(maximum) if isinstance(maximum, list) else maximum, periods)
    # In a list, an entry below the smallest order just closes its period.
    if isinstance(maximum, int) and maximum < rules.smallest and (maximum or given.minimum):
        raise LotSizingError(
            f"ordering.maximum is {maximum}, below the smallest order that minimum and case_size allow "
            f"({rules.smallest}). Raise maximum, or lower minimum or case_size"
        )
    return rules
