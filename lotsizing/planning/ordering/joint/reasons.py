"""Says why a supplier's order goes out or waits, and what its terms changed."""

from __future__ import annotations

import math
from collections.abc import Sequence
from datetime import date

from lotsizing.planning.inputs.item import Item
from lotsizing.planning.inputs.supplier import SLACK, Terms
from lotsizing.planning.ordering.joint.verdict import Verdict
from lotsizing.wording import figure, listed

_NAMED = 4  # items in a sentence


def money(amount: float) -> str:
    """An estimate: to the cent only where it is small."""
    return f"{amount:,.0f}" if amount >= 10 else f"{amount:.2f}"


def price(amount: float) -> str:
    return f"{amount:,.2f}".removesuffix(".00")


def day_name(day: date, today: date) -> str:
    if (day - today).days == 1:
        return "tomorrow"
    return f"{day:%A}" if (day - today).days < 7 else f"{day:%A} {day.day} {day:%B}"


def decision_text(verdict: Verdict, terms: Terms, today: date, otherwise: date | None, needed: Sequence[str]) -> str:
    """`otherwise` is the day on which the next order would go out if there were none today."""
    basket = verdict.basket
    assert basket is not None
    # Rounding must not make the larger figure look like the smaller.
    saving = money(verdict.saving) if abs(verdict.saving - basket.fee) >= 1 else f"{verdict.saving:.2f}"
    if not verdict.is_placed:
        if verdict.saving > 0 and basket.fee:
            return f"No order today: it would save {saving}, and the delivery costs {price(basket.fee)}."
        goal = (
            f"the minimum of {price(terms.min_value)}"
            if basket.fee or not terms.fee_for(terms.min_value)
            else "free delivery"
        )
        return f"No order today: topping it up to {goal} would cost more than waiting."
    waiting = f"waiting until {day_name(otherwise, today)}" if otherwise else "going without"
    delivery = f"the delivery costs {price(basket.fee)}" if basket.fee else "the delivery is free"
    if verdict.saving == math.inf:
        return f"Order today: {waiting} would miss the fill rate of {listed(needed, _NAMED)}, and {delivery}."
    return f"Order today: {waiting} would cost {saving}, and {delivery}."


def goal_of(verdict: Verdict, terms: Terms) -> str:
    """What goods were added for."""
    assert verdict.basket is not None
    if terms.fee_for(terms.min_value) and not verdict.basket.fee:
        return f"to reach free delivery at {price(terms.free_from)}"
    return f"to reach the minimum of {price(terms.min_value)}" if terms.min_value else "to use the room in the van"


def change_texts(
    changes: Sequence[tuple[Item, float]], verdict: Verdict, terms: Terms, wanted_cases: float
) -> tuple[list[str], list[str]]:
    """For the quantities added to (or, below 0, taken from) what items wanted: the supplier's sentences, and a note for
    each item."""
    added_for = goal_of(verdict, terms)
    is_cut = wanted_cases > terms.max_cases + SLACK
    taken_for = f"to stay within {figure(terms.max_cases)} cases" if is_cut else f"in exchange, {added_for}"
    sentences = []
    for sign, verb, purpose in ((1, "Added", added_for), (-1, "Left out", taken_for)):
        largest = sorted((pair for pair in changes if pair[1] * sign > 0), key=lambda p: -abs(p[1]) * p[0].unit_cost)
        if parts := [f"{_amount(item, abs(change))} of {item.name}" for item, change in largest]:
            sentences.append(f"{verb} {purpose}: {listed(parts, _NAMED)}.")
    notes = [
        f"{_amount(item, abs(change))} {f'added {added_for}' if change > 0 else f'left out {taken_for}'}"
        for item, change in changes
    ]
    return sentences, notes


def _amount(item: Item, quantity: float) -> str:
    if item.case_size and item.case_size != 1:
        cases = round(quantity / item.case_size)
        return f"{cases:,} case{'s' * (cases != 1)}"
    return f"{figure(quantity)} {item.unit or 'unit' + 's' * (quantity != 1)}"
