"""A problem as the plain arrays that the kernels read, and the grid of levels that the guide plans on."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np

from lotsizing.errors import TooLargeError
from lotsizing.model.costs import COST_KINDS
from lotsizing.model.demand import Floats, Ints
from lotsizing.model.problem import Problem
from lotsizing.model.whole_numbers import MAX_UNITS
from lotsizing.runtime.compiled import compiled

Made = TypeVar("Made")

FIXED, UNIT, HOLDING, SHORTAGE, WASTE = range(5)  # the rows of `ProblemArrays.rates`

FINE_LEVELS = 192  # a grid this short counts single units
MOST_LEVELS = 2048
FEWEST_LEVELS = 64
MOST_CELLS = 8_000_000  # periods x layers x levels; the guide keeps four such tables, 256 MB in all
MOST_WORK = 2e10  # periods x layers x levels x levels, which bounds the guide's steps
USUAL_WORK = 1e9  # past which a long grid is made coarser
MOST_SLOTS = 5_000  # shelf life plus lead time
MOST_MOVES = 50_000  # shelf life x (lead time + 1), the steps of a roll-out in one period
MOST_LAW_ENTRIES = 60_000_000  # in all the distinct demand laws together
LEAST_CHANCE = 1e-9  # the guide folds in tails lighter than this


# Kernels allocate nothing, so they need no reference counts, and meet no NaN. Both make their loops vectorise.
kernel = compiled(allocates=False, fastmath={"nnan", "nsz"}, no_cfunc_wrapper=True)
inner_kernel = compiled(allocates=False, fastmath={"nnan", "nsz"}, no_cfunc_wrapper=True, no_cpython_wrapper=True)


class ProblemArrays(NamedTuple):
    """Periods count from 0. Lists by period run on past the horizon: round again with `repeat`, else with zeros.

    Stock is a row of slots: slot k is sold until k periods from now, and an order goes into slot `shelf + lead - 1`.
    """

    horizon: int
    repeat: bool
    shelf: int  # slots on the shelf: 1 for an item that never expires, whose stock is carried over
    lead: int
    expires: bool
    lifo: bool
    lost: bool
    discount: float
    case: float
    smallest: float
    largest: float
    may_order: Ints
    rates: Floats  # by kind and period, as shares of the largest rate
    mean: Floats


class LevelGrid(NamedTuple):
    """Level i stands for `(i - zero) * unit` units."""

    unit: float
    zero: int
    levels: int
    life: int  # the guide's shelf life, which is also the layer of a new lot
    expires: bool
    skip: int  # the first periods of the lead time, whose demand the guide leaves to be played out at its mean


def cost_scale(problem: Problem) -> float:
    return max(max(getattr(problem.costs, kind)) for kind in COST_KINDS) or 1.0


def shelf_slots(problem: Problem) -> int:
    """Lots that outlast the horizon are all alike, so they share a slot."""
    life = problem.shelf_life or 1
    return life if problem.repeat else min(life, problem.horizon + 1)


def for_each_law(problem: Problem, make: Callable[[Floats], Made]) -> list[Made]:
    """`make(law)` for each period's demand, worked out once for periods that share their law."""
    demand, made = problem.demand, {}
    keys = demand.pmf or list(zip(demand.mean, demand.sd, strict=True))
    for period, key in enumerate(keys, 1):
        if key not in made:
            made[key] = make(demand.probabilities(period))
    return [made[key] for key in keys]


def setting_of(problem: Problem, margin: int) -> ProblemArrays:
    """`margin` is how many periods the lists run on past the horizon."""
    horizon, rules = problem.horizon, problem.ordering
    periods = np.arange(horizon + margin)
    index, counts = periods % horizon, problem.repeat | (periods < horizon)
    rates = np.array([getattr(problem.costs, kind) for kind in COST_KINDS], dtype=np.float64) / cost_scale(problem)
    # The last bits are all that differs when every cost is scaled alike, so they are dropped.
    fractions, exponents = np.frexp(rates)
    rates = np.ldexp(np.round(fractions * 2.0**42), exponents - 42)
    mean = np.array(for_each_law(problem, lambda law: (law * np.arange(len(law))).sum()))
    calendar = np.array([problem.may_order(period + 1) for period in range(horizon)])
    arrives = problem.repeat | (periods + problem.lead_time < horizon)
    return ProblemArrays(
        horizon,
        bool(problem.repeat),
        shelf_slots(problem),
        problem.lead_time,
        problem.shelf_life is not None,
        problem.issuing == "lifo" and (problem.shelf_life or 1) > 1,
        problem.unmet_demand == "lost",
        float(problem.discount),
        float(rules.case_size),
        float(rules.smallest),
        float(MAX_UNITS // rules.case_size * rules.case_size if rules.largest is None else rules.largest),
        (calendar[index] & arrives).astype(np.int64),
        np.ascontiguousarray(rates[:, index] * counts),
        mean[index] * counts,
    )


def check_size(problem: Problem) -> None:
    shelf, lead, demand = shelf_slots(problem), problem.lead_time, problem.demand
    if shelf + lead > MOST_SLOTS or shelf * (lead + 1) > MOST_MOVES or problem.horizon * 3 * FEWEST_LEVELS > MOST_CELLS:
        raise _too_long(problem)
    entries = sum(mean + 8 * sd for mean, sd in set(zip(demand.mean, demand.sd, strict=True)))
    if entries > MOST_LAW_ENTRIES:
        raise TooLargeError(
            f"the periods' demands can add up to {entries:,.0f} units, and method 'lookahead' takes up to "
            f"{MOST_LAW_ENTRIES:,}. Count in a larger unit (cases or kilograms, say), or plan fewer periods"
        )


def _too_long(problem: Problem) -> TooLargeError:
    life = "no shelf life" if problem.shelf_life is None else f"shelf life {problem.shelf_life:,}"
    return TooLargeError(
        f"{problem.horizon:,} periods with {life} and lead time {problem.lead_time:,} are too much for method "
        f"'lookahead'. Its limits are about {MOST_SLOTS:,} for shelf life plus lead time, {MOST_MOVES:,} for their "
        f"product, and {MOST_CELLS // FEWEST_LEVELS:,} for periods times (shelf life + 1, or 3 if there is none). "
        "Use longer periods (weeks, say) or a shorter horizon"
    )


def _peak_demand(problem: Problem, periods: int, rarity: float = 1.0) -> float:
    """A demand that `periods` periods in a row rarely pass."""
    horizon = problem.horizon
    rounds, rest = divmod(periods, horizon) if problem.repeat else (0, min(periods, horizon))

    def sums(values: Floats) -> Floats:
        running = np.cumsum(np.concatenate([[0.0], values, values * problem.repeat]))
        return rounds * running[horizon] + running[rest : rest + horizon] - running[:horizon]

    mean, variance = sums(np.array(problem.demand.mean)), sums(np.square(problem.demand.sd))
    skew = np.minimum(variance / np.maximum(mean, 1e-9), 4 * np.sqrt(variance))
    return float((mean + rarity * (3.5 * np.sqrt(variance) + 2 * skew)).max()) + 2


def _longest_wait(setting: ProblemArrays) -> int:
    """The most periods from one chance to order to the next."""
    horizon = setting.horizon
    days = np.flatnonzero(setting.may_order[:horizon])
    if len(days) == 0:
        return 1
    return int(np.diff(days, append=days[0] + horizon if setting.repeat else horizon - setting.lead).max())


def grid_of(problem: Problem, setting: ProblemArrays, skip: int, widening: int) -> LevelGrid:
    """Levels wide enough for any likely order. The guide checks that, and asks again with a greater `widening`."""
    horizon, lead = setting.horizon, setting.lead - skip
    rates = setting.rates[:, :horizon]
    fixed, pace = rates[FIXED].max(), max(setting.mean[:horizon].mean(), 1e-9)
    holding = max(rates[HOLDING].mean() + (1 - setting.discount) * rates[UNIT].mean(), 1e-9)
    wait = _longest_wait(setting)
    useful = setting.shelf if setting.expires else 1_000 if setting.repeat else horizon
    cover = wait + 1 + 1.5 * math.sqrt(2 * fixed / (holding * pace)) + np.ptp(rates[UNIT]) / holding
    if setting.largest < _peak_demand(problem, wait):  # stock may have to be built up over many orders
        cover += horizon
    cover = min(math.ceil(cover * widening), useful)
    rarity = min(widening, 2)
    top = _peak_demand(problem, lead + cover, rarity) + setting.smallest
    top = min(top, _peak_demand(problem, lead + useful, rarity))

    bottom = 0.0
    if not setting.lost:
        shortage = max(rates[SHORTAGE].mean(), 1e-9)
        bottom = _peak_demand(problem, wait) + math.sqrt(2 * fixed * pace / shortage) + fixed / shortage
        bottom += setting.smallest + max(pace * wait - setting.largest, 0) * horizon
        if not setting.repeat:
            bottom = min(bottom, _peak_demand(problem, horizon) + min(problem.stock.backlog, bottom))
        bottom = min(bottom, 8 * top)

    # Layers for the life left are no use where new stock outlasts the horizon, or is sold long before it expires.
    expires = setting.expires and (setting.repeat or setting.shelf + setting.lead <= horizon)
    if setting.shelf > 30 and not setting.lifo and 2 * top < pace * setting.shelf:
        expires = False
    life = setting.shelf if expires else 2
    swept = (horizon + (100 + life + lead) * setting.repeat) * (life + lead + 1)
    most = min(MOST_LEVELS, MOST_CELLS // (horizon * (life + 1)), int(math.sqrt(MOST_WORK / swept)))
    if most < FEWEST_LEVELS:
        raise _too_long(problem)
    most = min(most, max(2 * FINE_LEVELS, int(math.sqrt(USUAL_WORK / swept))))
    span = top + bottom
    unit = max(1, math.ceil(span / (most - 4)), int(min(span / FINE_LEVELS + 0.5, typical_spread(problem) / 3)))
    zero = math.ceil(bottom / unit)
    return LevelGrid(float(unit), zero, zero + math.ceil(top / unit) + 2, life, bool(expires), skip)


def typical_spread(problem: Problem) -> float:
    """The standard deviation of a period's demand, averaged over the periods."""
    return sum(problem.demand.sd) / problem.horizon


@kernel
def _share_out(law: Floats, unit: float, shares: Floats) -> None:
    for demand in range(len(law)):
        level = int(demand / unit)
        above = demand / unit - level
        shares[level] += law[demand] * (1 - above)
        shares[level + 1] += law[demand] * above


def law_on_grid(law: Floats, unit: float) -> Floats:
    """`law` in steps of `unit`. Each demand is shared between the two nearest steps, which keeps the mean."""
    shares = np.zeros(int(len(law) / unit) + 2)
    _share_out(np.array(law), unit, shares)
    shares[shares < LEAST_CHANCE] = 0.0
    return shares[: np.flatnonzero(shares)[-1] + 1] / shares.sum()


def as_slots(problem: Problem, states: Ints) -> Floats:
    """Rows of `model.states` as rows of slots, each followed by its backlog."""
    shelf, ages, lead = shelf_slots(problem), problem.ages, problem.lead_time
    slots = np.zeros((len(states), shelf + lead + 1))
    oldest_first = states[:, :ages][:, ::-1]
    if problem.shelf_life is None:
        slots[:, 0] = states[:, 0]
    elif shelf > 1:
        slots[:, : shelf - 1] = oldest_first[:, : shelf - 1]
        slots[:, shelf - 1] = oldest_first[:, shelf - 1 :].sum(axis=1)
    slots[:, shelf - 1 : shelf - 1 + lead] += states[:, ages + 1 :]
    slots[:, -1] = states[:, ages]
    return slots
