"""What a unit that is never sold costs, and the refusal of a salvage value that would make it pay."""

from __future__ import annotations

from lotsizing.errors import LotSizingError
from lotsizing.model.costs import Costs
from lotsizing.model.demand import Floats


def check_salvage(
    costs: Costs,
    salvage: float,
    discount: float,
    lead_time: int,
    shelf_life: int | None,
    life_chances: Floats,
    periods: list[int],
) -> None:
    """Refuse a problem where, in one of `periods`, a unit bought only for its refund gains on average."""
    horizon = len(costs.unit)
    kept = [0.0] * (horizon + 1)  # by index, the cost of holding a unit from then to the end, discounted to then
    for index in reversed(range(horizon)):
        kept[index] = costs.holding[index] + discount * kept[index + 1]
    for period in periods:
        bought = period - 1
        arrival = min(bought + lead_time, horizon)
        outlay, refund = costs.unit[bought] + discount ** (arrival - bought) * kept[arrival], 0.0
        for lost, chance in enumerate(life_chances.tolist()):
            expiry = horizon if shelf_life is None else arrival + shelf_life - lost - 1
            if expiry < horizon:
                outlay += chance * discount ** (expiry - bought) * (costs.waste[expiry] - kept[expiry])
            else:
                refund += chance * discount ** (horizon - bought) * salvage
        if refund > outlay * (1 + 1e-12):
            raise LotSizingError(
                f"terminal.salvage makes buying pay without end: a unit ordered in period {period} and never sold "
                f"costs {outlay:.6g} and brings back {refund:.6g}, so there is no best order. "
                "Lower terminal.salvage, or give ordering.maximum"
            )
