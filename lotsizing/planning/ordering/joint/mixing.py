"""Holds a later delivery to a minimum value or a full van, by putting a price on what the terms ask for."""

from __future__ import annotations

import math

from lotsizing.model.demand import Floats, Ints
from lotsizing.runtime.compiled import compiled

_PRICES = (1e-9, 1e15)
_HALVINGS = 18  # of the logarithm of their ratio, which leaves 0.02%


@compiled(allocates=False)
def cheapest_mix(
    costs: Floats, amounts: Floats, lumps: Floats, target: float, picks: Ints
) -> tuple[int, int, float, float]:
    """Pick one of each item's options (items x options), so that their `amounts` come to `target` at least cost.

    At a price for a unit of amount, each item takes the option that pays best. `picks[0]` gets those at the highest
    price that still falls short, and `picks[1]` is scratch. The rest comes from the one item that gives it most
    cheaply, in whole `lumps`. Returns that item, its other option, how far it goes towards that, and the price. The
    item is -1 if no options reach the target.
    """
    items, options = costs.shape
    low, high = _PRICES
    lacking = 0.0
    for turn in range(_HALVINGS + 2):
        # The last two turns are at the two ends of the bracket.
        side = max(turn - _HALVINGS, 0)
        price = math.sqrt(low * high) if turn < _HALVINGS else high if side else low
        total = 0.0
        for item in range(items):
            best = 0
            for option in range(1, options):
                if costs[item, option] - costs[item, best] < price * (amounts[item, option] - amounts[item, best]):
                    best = option
            picks[side, item] = best
            total += amounts[item, best]
        if turn < _HALVINGS:
            low, high = (price, high) if total < target else (low, price)
        elif not side:
            lacking = target - total
        elif total < target:
            return -1, 0, 0.0, 0.0

    for item in range(items):  # of the items that change within the bracket, as many as still fall short
        more = amounts[item, picks[1, item]] - amounts[item, picks[0, item]]
        if more < lacking:
            picks[0, item], lacking = picks[1, item], lacking - more
    found, least = (0, 0, 0.0, high), math.inf
    for item in range(items if lacking > 0 else 0):
        for option in range(options):
            more = amounts[item, option] - amounts[item, picks[0, item]]
            if more >= lacking * (1 - 1e-9):
                share = min(math.ceil(lacking / lumps[item]) * lumps[item] / more, 1.0)
                extra = share * (costs[item, option] - costs[item, picks[0, item]])
                if extra < least:
                    found, least = (item, option, share, high), extra
    return found
