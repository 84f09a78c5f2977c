"""One period of the model, written plainly. Every compiled kernel is tested against `step`.

1. An order is placed, and arrives `lead_time` periods later.
2. The delivery due now arrives. It can be sold in `shelf_life` periods, this one included, or with
   `life_on_arrival` in as many as are now drawn.
3. The backlog and then the period's demand are served, oldest units first (fifo) or freshest first (lifo). A second
   stream of demand takes the freshest units.
4. Units left in their last period are waste. The others are held.
5. Unmet demand stays owed (backorder) or is lost.

After the last period, `terminal_cost` is charged.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from lotsizing.model.problem import Problem
from lotsizing.model.stock import Stock


@dataclass(frozen=True)
class Outcome:
    """What a period leaves behind. `costs` are by kind, and not discounted."""

    stock: Stock
    served: int  # of this period's own demand
    wasted: int
    costs: dict[str, float]

    @property
    def cost(self) -> float:
        return sum(self.costs.values())


def step(
    problem: Problem,
    period: int,
    stock: Stock,
    order: int,
    demand: int,
    lifo_demand: int = 0,
    lives: Sequence[int] | None = None,
) -> Outcome:
    """Play `period` from `stock`, with the given order and demands.

    `lives` splits the delivery into the units that keep `shelf_life` periods, one fewer, and so on.
    """
    stock = problem.padded(stock)
    delivery, *on_order = (*stock.on_order, order)
    shelf = [0, *stock.on_hand]  # freshest first
    for age, units in enumerate([delivery] if lives is None else lives):
        shelf[age] += units

    unmet = _take(shelf, stock.backlog + demand, problem.issuing == "lifo") + _take(shelf, lifo_demand, True)

    if problem.shelf_life is None:
        shelf, wasted = [sum(shelf)], 0
    else:
        wasted = shelf.pop()

    rates, index = problem.costs, problem.index(period)
    costs = {
        "fixed": rates.fixed[index] if order > 0 else 0.0,
        "unit": rates.unit[index] * order,
        "holding": rates.holding[index] * sum(shelf),
        "shortage": rates.shortage[index] * unmet,
        "waste": rates.waste[index] * wasted,
    }
    backlog = unmet if problem.unmet_demand == "backorder" else 0
    return Outcome(Stock(tuple(shelf), backlog, tuple(on_order)), max(demand + lifo_demand - unmet, 0), wasted, costs)


def _take(shelf: list[int], units: int, freshest_first: bool) -> int:
    """Take `units` off the shelf. Returns those that it lacks."""
    ages = range(len(shelf))
    for age in ages if freshest_first else reversed(ages):
        taken = min(shelf[age], units)
        shelf[age] -= taken
        units -= taken
    return units


def terminal_cost(problem: Problem, stock: Stock) -> float:
    """What the stock after the last period costs, not discounted."""
    return problem.terminal.shortage * stock.backlog - problem.terminal.salvage * sum(stock.on_hand + stock.on_order)
