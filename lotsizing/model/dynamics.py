"""One period of the model, written plainly. Every compiled kernel is tested against `step`.

1. An order is placed, and arrives `lead_time` periods later.
2. The delivery due now arrives. It can be sold in `shelf_life` periods, this one included.
3. The backlog and then the period's demand are served, oldest units first (fifo) or freshest first (lifo).
4. Units left in their last period are waste. The others are held.
5. Unmet demand stays owed (backorder) or is lost.
"""

from __future__ import annotations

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


def step(problem: Problem, period: int, stock: Stock, order: int, demand: int) -> Outcome:
    """Play `period` from `stock`, with the given order and demand."""
    stock = problem.padded(stock)
    delivery, *on_order = (*stock.on_order, order)
    shelf = [delivery, *stock.on_hand]  # freshest first

    unmet = stock.backlog + demand
    ages = range(len(shelf))
    for age in ages if problem.issuing == "lifo" else reversed(ages):
        taken = min(shelf[age], unmet)
        shelf[age] -= taken
        unmet -= taken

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
    return Outcome(Stock(tuple(shelf), backlog, tuple(on_order)), max(demand - unmet, 0), wasted, costs)
