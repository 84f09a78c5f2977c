"""A plan by supplier, in the words that the terminal and the page share."""

from __future__ import annotations

from lotsizing.files.cells import folded
from lotsizing.planning.results import Plan
from lotsizing.planning.supplier_orders import SupplierOrder
from lotsizing.wording import figure

NO_SUPPLIER = "No supplier"


def group_numbers(plan: Plan) -> list[int]:
    """For each row, where its supplier stands in `plan.suppliers`. A row with none comes after the last."""
    numbers = {(order.supplier, folded(order.location)): at for at, order in enumerate(plan.suppliers)}
    return [numbers.get((row.supplier, folded(row.location)), len(numbers)) for row in plan]


def totals(order: SupplierOrder) -> str:
    if not order.lines:
        return "no order"
    return f"value {order.value:,.2f}, fee {order.fee:,.2f}, {figure(order.cases)} case{'s' * (order.cases != 1)}"
