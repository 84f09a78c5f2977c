"""The cost rates of a problem."""

from __future__ import annotations

from dataclasses import dataclass, fields


@dataclass(frozen=True)
class Costs:
    """Cost rates by period: per order, per unit bought, held over a period, short, and thrown away."""

    fixed: tuple[float, ...]
    unit: tuple[float, ...]
    holding: tuple[float, ...]
    shortage: tuple[float, ...]
    waste: tuple[float, ...]


COST_KINDS = tuple(kind.name for kind in fields(Costs))


@dataclass(frozen=True)
class Terminal:
    """What counts after the last period: a refund for each unit on hand or on order, and a cost for each still owed."""

    salvage: float = 0.0
    shortage: float = 0.0
