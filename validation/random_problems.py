"""Seeded random problems, as broad as the exact solver allows, for measuring a method's gap.

Every field is drawn freely. Only the scale of demand depends on the others: the more lots a state holds,
the fewer units each may have if the optimum is to be found in about a second.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

LAWS = ("poisson", "poisson", "negative_binomial", "negative_binomial", "normal", "gamma", "deterministic", "pmf")

# The largest mean demand, by the number of lots in a state and its order.
_FIFO_MEANS = {1: 200, 2: 80, 3: 30, 4: 12, 5: 5, 6: 2.5}
_ANY_MEANS = {1: 120, 2: 40, 3: 14, 4: 6, 5: 3, 6: 1.6}


class _Draws:
    def __init__(self, *key: int) -> None:
        self.random = np.random.default_rng(key)

    def pick(self, *values: Any) -> Any:
        return values[self.random.integers(len(values))]

    def chance(self, share: float) -> bool:
        return bool(self.random.random() < share)

    def between(self, low: float, high: float) -> float:
        """Evenly spread on a log scale."""
        return round(math.exp(self.random.uniform(math.log(low), math.log(high))), 2)

    def means(self, level: float, horizon: int) -> list[float]:
        periods = np.arange(horizon)
        shape = self.pick(
            np.ones(horizon),
            1 + 0.6 * np.sin(periods * self.random.uniform(0.5, 1.6) + self.random.uniform(0, 6)),
            np.linspace(*self.random.permutation([0.3, 1.7]), horizon),
            self.random.uniform(0.1, 1.9, horizon),
        )
        if self.chance(0.15):  # closed days
            shape = shape * (self.random.random(horizon) > 0.25)
        return np.round(level * shape, 2).tolist()

    def lumpy(self, mean: float) -> list[float]:
        """A law on two to four points between zero and about twice the mean."""
        pmf = np.zeros(math.ceil(2 * mean) + 1)
        points = self.pick(2, 3, 4)
        np.add.at(pmf, self.random.integers(len(pmf), size=points), self.random.dirichlet(np.ones(points)))
        return pmf.tolist()

    def demand(self, level: float, horizon: int) -> dict[str, Any]:
        law, means = self.pick(*LAWS), self.means(level, horizon)
        if law == "pmf":
            return {"distribution": law, "pmf": [self.lumpy(mean) for mean in means]}
        if law == "deterministic":
            return {"distribution": law, "mean": [round(2 * mean) for mean in means]}
        if law == "poisson":
            return {"distribution": law, "mean": means}
        if law == "negative_binomial":
            dispersion = self.between(1.3, min(2 + level / 3, 8))
            return {"distribution": law, "mean": means, "sd": [round(math.sqrt(dispersion * m), 3) for m in means]}
        return {"distribution": law, "mean": means, "cv": self.between(0.1, 0.6)}

    def costs(self, level: float, horizon: int, lost: bool) -> dict[str, Any]:
        holding = self.pick(0.0, *[self.between(0.05, 2)] * 9)
        unit = self.pick(0.0, *[self.between(0.3, 6)] * 2)
        costs = {
            "fixed": self.pick(0.0, *[round(level * self.between(0.3, 15), 2)] * 2),
            "unit": unit,
            "holding": holding,
            # A lost sale that costs less than its unit would make never ordering right, and the problem trivial.
            "shortage": round(self.between(1, 50) + unit * lost, 2),
            "waste": self.pick(0.0, *[self.between(0.3, 15)] * 3),
        }
        if holding == unit == costs["waste"] == 0:  # spare stock would be free
            costs["waste"] = 1.0
        if self.chance(0.25):
            for kind in [kind for kind in costs if self.chance(0.6)]:
                costs[kind] = np.round(costs[kind] * self.random.uniform(0.4, 1.6, horizon), 2).tolist()
        return costs

    def lots(self, count: int, level: float) -> list[int]:
        return [int(self.random.integers(0, 1.5 * level + 2)) * self.chance(0.6) for _ in range(count)]

    def stock(self, level: float, life: int | None, lead: int, lost: bool) -> dict[str, Any]:
        stock: dict[str, Any] = {"on_order": self.lots(lead, level) if self.chance(0.7) else []}
        if self.chance(0.5):
            stock["on_hand"] = self.lots(1 if life is None else life - 1, level)
        elif not lost and self.chance(0.3):
            stock["backlog"] = int(self.random.integers(1, 2 * level + 2))
        return stock

    def ordering(self, level: float, horizon: int) -> dict[str, Any]:
        rules: dict[str, Any] = {}
        if self.chance(0.45):
            rules["case_size"] = max(2, round(level * self.between(0.2, 2.5)))
        if self.chance(0.25):
            rules["minimum"] = max(2, round(level * self.between(0.5, 4)))
        if self.chance(0.25):
            case = rules.get("case_size", 1)
            smallest = max(1, math.ceil(rules.get("minimum", 0) / case)) * case
            rules["maximum"] = max(smallest, round(level * self.between(0.9, 4)))
        if self.chance(0.35):
            regular = list(range(self.pick(1, 1, 2), horizon + 1, self.pick(2, 3)))
            rules["periods"] = self.pick(regular, [t for t in range(1, horizon + 1) if self.chance(0.6)]) or [1]
        return rules

    def problem(self, life: int | None, lead: int, lost: bool, largest_mean: float) -> tuple[dict[str, Any], float]:
        level, horizon = self.between(max(largest_mean / 8, 0.7), largest_mean), int(self.random.integers(6, 15))
        data = {
            "lead_time": lead,
            "unmet_demand": "lost" if lost else "backorder",
            "discount": self.pick(1.0, 1.0, 1.0, 0.99, 0.95, 0.9),
            "costs": self.costs(level, horizon, lost),
            "demand": self.demand(level, horizon),
            "stock": self.stock(level, life, lead, lost),
        }
        return data if life is None else data | {"shelf_life": life}, level


def _horizon(data: dict[str, Any]) -> int:
    return len(data["demand"].get("mean") or data["demand"]["pmf"])


def fifo_problem(seed: int, number: int) -> dict[str, Any]:
    """The keys of a problem with FIFO, backorders and no lead time, and any demand law and costs."""
    draws = _Draws(seed, 1, number)
    life = draws.pick(None, 1, 2, 2, 2, 3, 3, 3, 4, 4, 5, 6)
    return draws.problem(life, 0, False, _FIFO_MEANS[life or 1])[0]


def any_problem(seed: int, number: int) -> dict[str, Any]:
    """The keys of a problem from the whole finite-horizon model."""
    draws = _Draws(seed, 2, number)
    lead = draws.pick(0, 1, 1, 2, 3)
    life = draws.pick(*[life for life in (None, 1, 2, 2, 3, 3, 3, 4, 4, 5) if (life or 1) + lead <= 6])
    data, level = draws.problem(life, lead, draws.chance(0.65), _ANY_MEANS[(life or 1) + lead])
    return data | {"issuing": draws.pick("fifo", "lifo"), "ordering": draws.ordering(level, _horizon(data))}
