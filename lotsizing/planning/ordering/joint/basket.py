"""Fits today's orders to a supplier's terms at least cost: a knapsack over the items' cost curves."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lotsizing.model.demand import Floats, Ints
from lotsizing.planning.inputs.supplier import SLACK, Terms

# The items left to the integer program, while the others keep what its linear relaxation gives them. More are tried
# only if the first cannot meet both a minimum and a full van.
_CORES = (10, 60)
_OPTIONS = {
    "output_flag": False,
    "threads": 1,
    "mip_rel_gap": 1e-3,
    "mip_max_nodes": 2000,  # a limit on work, not on time, so that every machine gives the same answer
    "mip_heuristic_run_feasibility_jump": False,
    "mip_pool_soft_limit": 1,  # keeping old cuts doubles the time of the hardest orders
}


@dataclass(frozen=True)
class Curve:
    """What each of `orders` costs an item, over ordering nothing. They rise from 0, and between two that are above 0
    any multiple of `case_size` may be ordered too, at the cost on the line between them."""

    orders: Ints
    costs: Floats
    best: int
    case_size: int
    unit_value: float
    unit_cases: float
    is_needed: bool = False  # for a fill rate. Any order below `best` is then priced as a last resort

    def cost(self, order: int) -> float:
        return float(np.interp(order, self.orders, self.costs))


@dataclass(frozen=True)
class Basket:
    orders: tuple[int, ...]
    value: float
    cases: float
    fee: float
    cost: float  # over ordering nothing, with the fee


def basket_of(curves: Sequence[Curve], orders: Sequence[int], terms: Terms) -> Basket:
    pairs = list(zip(curves, map(int, orders), strict=True))
    value = sum(curve.unit_value * order for curve, order in pairs)
    cases = sum(curve.unit_cases * order for curve, order in pairs)
    fee = terms.fee_for(value) if any(orders) else 0.0
    cost = sum(curve.cost(order) for curve, order in pairs) + fee
    return Basket(tuple(order for _, order in pairs), value, cases, fee, cost)


def best_basket(curves: Sequence[Curve], terms: Terms) -> Basket | None:
    """The cheapest order that the terms allow, if it is placed at all. None if they allow none, or none is wanted."""
    wanted = basket_of(curves, [curve.best for curve in curves], terms)
    if not any(wanted.orders):
        return None
    best: Basket | None = None
    for least in sorted({terms.min_value, max(terms.free_from, terms.min_value)}):
        if best and (not best.fee or least == math.inf):
            break
        if wanted.value >= least - SLACK and wanted.cases <= terms.max_cases + SLACK:
            best = wanted
        elif least < math.inf and (orders := _knapsack(curves, least, terms.max_cases)):
            found = basket_of(curves, orders, terms)
            is_allowed = any(orders) and found.value >= least - SLACK and found.cases <= terms.max_cases + SLACK
            if is_allowed and (best is None or found.cost < best.cost):
                best = found
    return best


def _knapsack(curves: Sequence[Curve], least_value: float, most_cases: float) -> list[int] | None:
    orders, doubt = [0] * len(curves), np.zeros(len(curves))
    if len(curves) > _CORES[0]:
        relaxed = _solve(curves, least_value, most_cases, whole=False)
        if relaxed is None:
            return None
        orders, doubt = relaxed
    ranked = np.argsort(-doubt, kind="stable").tolist()
    for size in _CORES:
        core, settled = sorted(ranked[:size]), ranked[size:]
        value = sum(curves[at].unit_value * orders[at] for at in settled)
        cases = sum(curves[at].unit_cases * orders[at] for at in settled)
        if solved := _solve([curves[at] for at in core], least_value - value, most_cases - cases, whole=True):
            for at, order in zip(core, solved[0], strict=True):
                orders[at] = order
            return orders
        if not settled:
            break
    return None


def _solve(
    curves: Sequence[Curve], least_value: float, most_cases: float, whole: bool
) -> tuple[list[int], Floats] | None:
    """The orders, and for each item how nearly the relaxation would have it order something else.

    Each item picks one point of its curve. In the integer program it may add cases, short of the next point.
    """
    import highspy  # here, as most orders need no solver

    from lotsizing.methods.milp.solver import PLAIN_BRANCHING, run_in_this_thread

    sizes = [len(curve.orders) for curve in curves]
    count, item = sum(sizes), np.repeat(np.arange(len(curves)), sizes)
    units, costs = np.concatenate([c.orders for c in curves]), np.concatenate([c.costs for c in curves])
    case, value, cases = np.array([(c.case_size, c.unit_value, c.unit_cases) for c in curves])[item].T
    apart = np.diff(units, append=0) / case * (units > 0) * whole
    gaps = np.flatnonzero(apart > 1)
    added = np.concatenate([units, case[gaps]])
    owner = np.concatenate([np.arange(count), gaps])
    costs = np.concatenate([costs, (costs[gaps + 1] - costs[gaps]) / apart[gaps]])
    columns = np.arange(len(added), dtype=np.int32)

    highs = highspy.Highs()
    for name, setting in (PLAIN_BRANCHING | _OPTIONS).items():
        highs.setOptionValue(name, setting)
    highs.addVars(len(added), np.zeros(len(added)), np.concatenate([np.ones(count), apart[gaps] - 1]))
    highs.changeColsCost(len(added), columns, costs - np.concatenate([_floors(curves)[item], np.zeros(len(gaps))]))
    ones, firsts = np.ones(len(curves)), np.cumsum([0, *sizes[:-1]], dtype=np.int32)
    highs.addRows(len(curves), ones, ones, count, firsts, columns[:count], np.ones(count))
    highs.addRow(least_value - SLACK / 2, math.inf, len(added), columns, added * value[owner])
    highs.addRow(-math.inf, most_cases + SLACK / 2, len(added), columns, added * cases[owner])
    for extra, point in enumerate(gaps, count):
        highs.addRow(-math.inf, 0, 2, np.array([point, extra], np.int32), np.array([1 - apart[point], 1]))
    if whole:
        highs.changeColsIntegrality(len(added), columns, np.ones(len(added), np.uint8))
    run_in_this_thread(highs)
    if highs.getInfo().primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
        return None
    solution = highs.getSolution()
    picked = np.array(solution.col_value)
    orders = np.bincount(item[owner], np.round(picked) * added).round().astype(int).tolist()
    if whole:
        return orders, ones
    # An item split between two points is the most in doubt; after those, the items whose next best costs least.
    extra_costs = np.where(picked > 1 - 1e-9, math.inf, np.where(picked > 1e-9, -1.0, np.abs(solution.col_dual)))
    return orders, -np.minimum.reduceat(extra_costs, firsts)


def _floors(curves: Sequence[Curve]) -> Floats:
    """Taken off the costs, so that the solver's relative gap is one of the cost of meeting the terms."""
    return np.array([curve.costs.min() for curve in curves])
