"""Seeded random problems, as broad as the exact solver allows, for measuring a method's gap.

Every field is drawn freely. Only the scale of demand depends on the others: the more lots a state holds,
the fewer units each may have if the optimum is to be found in about a second.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

DISTRIBUTIONS = (
    "poisson",
    "poisson",
    "negative_binomial",
    "negative_binomial",
    "normal",
    "gamma",
    "deterministic",
    "pmf",
)

# The largest mean demand, by the number of lots in a state and its order.
_FIFO_MEANS = {1: 200, 2: 80, 3: 30, 4: 12, 5: 5, 6: 2.5}
_ANY_MEANS = {1: 120, 2: 40, 3: 14, 4: 6, 5: 3, 6: 1.6}
_SHOP_MEANS = {3: 30, 4: 12, 5: 5, 6: 2.5}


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
        """A distribution on two to four points between zero and about twice the mean."""
        pmf = np.zeros(math.ceil(2 * mean) + 1)
        points = self.pick(2, 3, 4)
        np.add.at(pmf, self.random.integers(len(pmf), size=points), self.random.dirichlet(np.ones(points)))
        return pmf.tolist()

    def demand(self, level: float, horizon: int) -> dict[str, Any]:
        distribution, means = self.pick(*DISTRIBUTIONS), self.means(level, horizon)
        if distribution == "pmf":
            return {"distribution": distribution, "pmf": [self.lumpy(mean) for mean in means]}
        if distribution == "deterministic":
            return {"distribution": distribution, "mean": [round(2 * mean) for mean in means]}
        if distribution == "poisson":
            return {"distribution": distribution, "mean": means}
        if distribution == "negative_binomial":
            dispersion = self.between(1.3, min(2 + level / 3, 8))
            return {
                "distribution": distribution,
                "mean": means,
                "sd": [round(math.sqrt(dispersion * m), 3) for m in means],
            }
        return {"distribution": distribution, "mean": means, "cv": self.between(0.1, 0.6)}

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

    def problem(
        self, life: int | None, lead: int, lost: bool, largest_mean: float, horizons: range = range(6, 15)
    ) -> tuple[dict[str, Any], float]:
        level, horizon = self.between(max(largest_mean / 8, 0.7), largest_mean), self.pick(*horizons)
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
    """The keys of a problem with FIFO, backorders and no lead time, and any demand distribution and costs."""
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


def repeating_problem(seed: int, number: int) -> dict[str, Any]:
    """The keys of a problem whose one to seven periods repeat for ever, discounted or not."""
    draws = _Draws(seed, 3, number)
    lead, lost = draws.pick(0, 1, 1, 2), draws.chance(0.65)
    life = draws.pick(*[life for life in (None, 1, 2, 2, 3, 3, 4) if (life or 1) + lead <= 4])
    data, level = draws.problem(life, lead, lost, _ANY_MEANS[(life or 1) + lead] / 2, range(1, 8))
    ordering = draws.ordering(level, _horizon(data))
    if not lost:  # or the backlog might grow without end
        ordering.pop("maximum", None)
    if not np.any(data["costs"]["holding"]):  # or, if it keeps, so might the best order
        data["costs"]["holding"] = 0.2
    return data | {"repeat": True, "issuing": draws.pick("fifo", "lifo"), "ordering": ordering}


STRESSES = (
    "LIFO with a large fixed cost",
    "a minimum far above demand",
    "a tight maximum",
    "a low shortage cost",
    "lumpy demand",
    "costs that swing",
    "certain demand in cases",
    "costly waste",
)


def awkward_problem(seed: int, number: int) -> dict[str, Any]:
    """The keys of a problem from the whole model, pushed towards each of `STRESSES` in turn."""
    draws = _Draws(seed, 9, number)
    lead = draws.pick(0, 0, 1, 1, 2, 3)
    life = draws.pick(*[life for life in (None, 2, 2, 3, 3, 4, 5) if (life or 1) + lead <= 5])
    data, level = draws.problem(life, lead, draws.chance(0.6), _ANY_MEANS[(life or 1) + lead])
    horizon, costs = _horizon(data), data["costs"]
    data |= {"issuing": draws.pick("fifo", "lifo", "lifo"), "ordering": draws.ordering(level, horizon)}
    match number % len(STRESSES):
        case 0:
            data["issuing"], costs["fixed"] = "lifo", level * draws.between(5, 60)
        case 1:
            data["ordering"] = {"minimum": int(level * draws.between(3, 12)) + 2}
            costs["shortage"] = draws.between(10, 100)
        case 2:
            data["ordering"] = {"maximum": max(1, int(level * draws.between(0.6, 1.4) + 0.5))}
        case 3:
            costs["shortage"] = draws.between(0.2, 3)
        case 4:
            data["demand"] = {"distribution": "pmf", "pmf": [draws.lumpy(m) for m in draws.means(1.5 * level, horizon)]}
        case 5:
            for kind in costs:
                costs[kind] = np.round(np.mean(costs[kind]) * draws.random.uniform(0, 2.5, horizon), 2).tolist()
        case 6:
            means = [round(2 * mean) for mean in draws.means(level, horizon)]
            data["demand"] = {"distribution": "deterministic", "mean": means}
            data["ordering"]["case_size"] = max(2, int(level * draws.between(0.5, 3)))
            data["ordering"].pop("maximum", None)
        case _:
            costs["waste"] = draws.between(10, 60)
    return data


def shop_problem(seed: int, number: int) -> dict[str, Any]:
    """The keys of a shop's two weeks: lost sales, a lead time, cases, order days and overdispersed demand."""
    draws = _Draws(seed, 4, number)
    lead = draws.pick(1, 2, 3)
    life = draws.pick(*range(2, 7 - lead))
    largest_mean = _SHOP_MEANS[life + lead]
    level, cost = draws.between(largest_mean / 3, largest_mean), draws.between(0.5, 5)
    means = np.resize(level * draws.random.uniform(0.7, 1.4, 7), 14)
    days = draws.pick(range(7), range(7), range(6), range(5), (0, 2, 4), (0, 3))
    return {
        "shelf_life": life,
        "lead_time": lead,
        "issuing": draws.pick("fifo", "fifo", "lifo"),
        "unmet_demand": "lost",
        "costs": {
            "fixed": draws.pick(0.0, round(cost * level * draws.between(0.05, 0.6), 2)),
            "unit": cost,
            "holding": round(cost * draws.between(0.005, 0.05), 4),
            "shortage": round(cost * draws.between(1.5, 6), 2),
            "waste": round(cost * draws.between(0.05, 0.5), 3),
        },
        "demand": {
            "distribution": "negative_binomial",
            "mean": np.round(means, 2).tolist(),
            "sd": np.round(np.sqrt(draws.between(1.3, 3) * means), 3).tolist(),
        },
        "stock": {"on_hand": draws.lots(life - 1, level / 2), "on_order": draws.lots(lead, level)},
        "ordering": {
            "case_size": draws.pick(*[size for size in (1, 2, 3, 4, 6, 12) if level / 5 <= size <= max(2 * level, 2)]),
            "periods": [period + 1 for period in range(14) if period % 7 in days],
        },
    }
