"""Seeded problems that are built to mislead the exact solver, and small enough for a referee.

Each trap is drawn on its own, so they come in every combination, with any feature of the model.
"""

from __future__ import annotations

from typing import Any

import numpy as np

import lotsizing as ls

# The usual demand of a period, by the number of lots in a state and its order.
_LEVELS = {1: 6, 2: 5, 3: 3, 4: 2, 5: 1}


def hard_problem(seed: int, number: int) -> ls.Problem:
    random = np.random.default_rng([seed, 5, number])
    while True:
        try:
            return ls.Problem.from_dict(_keys(random))
        except ls.LotSizingError as error:
            if "pay without end" not in str(error):
                raise


def _keys(random: np.random.Generator) -> dict[str, Any]:
    def pick(*values: Any) -> Any:
        return values[random.integers(len(values))]

    def chance(share: float) -> bool:
        return bool(random.random() < share)

    def shares(count: int) -> list[float]:
        weights = random.integers(0, 4, count) + np.eye(count)[random.integers(count)]
        return list(weights / weights.sum())

    def rate(*values: float) -> Any:
        return [pick(0, *values) for _ in range(horizon)] if swings and chance(0.7) else pick(*values)

    lead, repeat, swings = pick(0, 0, 0, 1, 1, 2), chance(0.15), chance(0.4)
    life = pick(*[life for life in (None, None, 1, 2, 2, 3, 3, 4, 5) if (life or 1) + lead <= 5 - repeat])
    horizon, level = int(random.integers(1, 4) if repeat else random.integers(2, 8)), _LEVELS[(life or 1) + lead]
    sizes = random.integers(0, level + 1, horizon) * (random.random(horizon) > pick(0, 0, 0.6))
    if chance(0.45):  # a peak
        sizes[random.integers(horizon)] = level * pick(2, 3, 5)
    kind = pick("deterministic", "deterministic", "pmf", "pmf", "lumpy", "poisson")
    if kind == "pmf":
        demand = {"distribution": kind, "pmf": [[0.0] * max(size - 2, 0) + shares(3) for size in sizes]}
    elif kind == "lumpy":
        demand = {"distribution": "pmf", "pmf": [[0.6, *[0.0] * size, 0.4] for size in sizes]}
    else:
        demand = {"distribution": kind, "mean": (sizes / 2 if kind == "poisson" else sizes).tolist()}

    ordering: dict[str, Any] = {"case_size": pick(1, 1, 1, 2, 3, 2 * level + 1), "minimum": pick(0, 0, 0, 3, 3 * level)}
    smallest = max(1, -(-ordering["minimum"] // ordering["case_size"])) * ordering["case_size"]
    if chance(0.4):
        tight = [smallest, max(smallest, level), smallest + 2 * level]
        ordering["maximum"] = [pick(0, *tight) for _ in range(horizon)] if chance(0.4) else pick(*tight)
    if chance(0.3):
        ordering["periods"] = [period for period in range(1, horizon + 1) if chance(0.4)] or [1]
    keys = {
        "lead_time": lead,
        "repeat": repeat,
        "discount": pick(0.6, 0.9, 1.0, 1.0) if repeat else pick(1.0, 1.0, 0.9, 0.5),
        "issuing": pick("fifo", "fifo", "lifo"),
        "unmet_demand": pick("lost", "backorder"),
        "demand": demand,
        "ordering": ordering,
        "costs": {
            "fixed": rate(0, 3, 12, 60),
            "unit": rate(0, 0.5, 2),
            "holding": rate(0, 0.02, 0.5, 1, 3),
            "shortage": rate(0.5, 2, 6, 6, 20, 20, 300) if chance(0.97) else 0,
            "waste": rate(0, 1, 5, 40),
        },
    }
    keys["stock"] = {
        "on_hand": [pick(0, 0, 1, level, 3 * level) for _ in range((life or 2) - 1)] if chance(0.5) else [],
        "backlog": pick(0, 0, 2, 3 * level) * (keys["unmet_demand"] == "backorder"),
        "on_order": [pick(0, 1, 2 * level) for _ in range(lead)],
    }
    if life:
        keys["shelf_life"] = life
    if keys["issuing"] == "fifo" and chance(0.3):
        keys["lifo_demand"] = {"distribution": "pmf", "pmf": [shares(pick(2, 3)) for _ in range(horizon)]}
    if life and life + lead <= 4 and chance(0.3):
        keys |= {"life_on_arrival": shares(min(life, pick(2, 3))), "life_drawn": pick("delivery", "unit")}
    if not repeat and chance(0.35):
        keys["terminal"] = {"salvage": pick(0, 0.02, 0.5, 0.5, 2, 8), "shortage": pick(0, 7, 50)}
    return keys
