"""Made-up problems of the kinds on which `lookahead` is used: shop items, blood banks, and items with much demand."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

import lotsizing as ls

WEEK = (0.85, 0.8, 0.85, 0.95, 1.2, 1.35, 1.0)


def _counts(means: Any, dispersion: float, spread: float = 0.0) -> dict[str, Any]:
    means = np.round(means, 2)
    sds = np.sqrt(dispersion * means + (spread * means) ** 2)
    return {"distribution": "negative_binomial", "mean": means.tolist(), "sd": sds.round(3).tolist()}


def _sold_in_a_shop(random: np.random.Generator, mean: float, life: int, lead: int, repeat: bool) -> dict[str, Any]:
    """Lost sales at a price of 1.4 to 3 times the cost. It repeats with steady demand, or runs for two weeks."""
    costs = {"unit": 1, "shortage": round(random.uniform(1.4, 3), 2), "holding": 0.01, "waste": 0.05}
    return {
        "shelf_life": life,
        "lead_time": lead,
        "unmet_demand": "lost",
        "repeat": repeat,
        "costs": costs | {"fixed": float(random.choice([0, 0, 0.1 * round(mean)]))},
        "demand": _counts([mean] if repeat else mean * np.resize(WEEK, 14), random.uniform(1.2, 2.5)),
        "stock": {"on_order": [round(mean)] * lead},
    }


def shop_item(seed: int, number: int) -> dict[str, Any]:
    """Lives of 2 to 4, lead times of 1 and 2, FIFO and LIFO. Means are 4 to 12, or to 6 for the most lots."""
    random, life, lead = np.random.default_rng([seed, 11, number]), 2 + number % 3, 1 + number // 3 % 2
    mean = random.uniform(4, 12 if life + lead < 6 else 6)
    return _sold_in_a_shop(random, mean, life, lead, random.random() < 0.5) | {
        "issuing": ("fifo", "lifo")[number // 6 % 2]
    }


def busy_item(seed: int, number: int) -> dict[str, Any]:
    """Means of 10 to 50, with as many lots as the exact solver then allows."""
    random = np.random.default_rng([seed, 12, number])
    life, lead, most = ((2, 1, 50), (3, 0, 50), (3, 1, 25), (2, 2, 25), (4, 0, 20))[number % 5]
    item = _sold_in_a_shop(random, random.uniform(10, most), life, lead, random.random() < 0.5)
    return item | {"issuing": ("fifo", "lifo")[number // 5 % 2]}


def mixed_item(seed: int, number: int) -> dict[str, Any]:
    """Some customers take the freshest unit, and a delivery may keep less long than it should."""
    random = np.random.default_rng([seed, 13, number])
    life, lead = ((3, 0), (3, 1), (4, 0), (4, 1))[number % 4]
    item = _sold_in_a_shop(random, random.uniform(2, 8 if life + lead < 5 else 5), life, lead, random.random() < 0.5)
    lives = {"life_on_arrival": [0.5, 0.3, 0.2], "life_drawn": ("delivery", "unit")[number // 4 % 2]}
    return item | {"lifo_share": round(random.uniform(0.2, 0.8), 2)} | (lives if number % 3 else {})


def blood_bank(seed: int, number: int) -> dict[str, Any]:
    """A week that repeats, with little demand, and a shortage that costs 20 to 130 times a wasted unit."""
    random = np.random.default_rng([seed, 14, number])
    means = random.uniform(0.6, 3) * random.uniform(0.4, 1.6, 7)
    costs = {"fixed": int(random.choice([0, 100, 225])), "holding": 1, "waste": 150}
    return {
        "shelf_life": int(random.integers(3, 6)),
        "lead_time": int(random.integers(2)),
        "unmet_demand": "lost",
        "repeat": True,
        "costs": costs | {"shortage": int(random.choice([3000, 10_000, 20_000]))},
        "ordering": {"periods": [[1, 2, 3, 4, 5, 6, 7], [1, 2, 3, 4, 5], [1, 4, 5, 6, 7]][number % 3]},
        "demand": _counts(means, random.uniform(1.1, 2.3)),
    }


def large_item(
    mean: float,
    life: int,
    lead: int,
    periods: int,
    issuing: str = "fifo",
    case: int = 1,
    days: int = 7,
    fixed: float = 0.2,
) -> ls.Problem:
    """An item of any size, with a weekly pattern. `fixed` is in days of purchases, and `days` are order days a week."""
    order_days = [period + 1 for period in range(periods) if days == 7 or period % 7 in (0, 2, 4)]
    return ls.Problem.from_dict(
        {
            "shelf_life": life,
            "lead_time": lead,
            "issuing": issuing,
            "unmet_demand": "lost",
            "costs": {"fixed": fixed * mean, "unit": 1, "holding": 0.02, "shortage": 3, "waste": 0.2},
            "demand": _counts(mean * np.resize(WEEK, periods), 1.5, 0.2),
            "stock": {"on_hand": [math.ceil(mean / 2)], "on_order": [round(mean)] * lead},
            "ordering": {"case_size": case, "periods": order_days},
        }
    )


def _large(random: np.random.Generator, means: Any, life: int | None, lead: int) -> dict[str, Any]:
    """The keys but for demand, of an item that `sdp` cannot solve. Its opening stock covers the lead time."""
    mean = float(np.mean(means))
    costs = {"unit": 1, "holding": random.choice([0.005, 0.02, 0.05]), "shortage": random.uniform(1.5, 5), "waste": 0.2}
    days = [range(7), range(7), range(6), (0, 2, 4)][random.integers(4)]
    return {
        "shelf_life": life,
        "lead_time": lead,
        "issuing": str(random.choice(["fifo", "fifo", "lifo"])),
        "unmet_demand": str(random.choice(["lost", "lost", "backorder"])),
        "costs": costs | {"fixed": mean * random.choice([0, 0.03, 0.1, 0.5])},
        "stock": {"on_order": [round(1.1 * each) for each in means[:lead]]},
        "ordering": {
            "case_size": max(round(mean * random.choice([0, 0, 0.02, 0.2])), 1),
            "periods": [period + 1 for period in range(len(means)) if period % 7 in days],
        },
    }


def steady_item(seed: int, number: int) -> dict[str, Any]:
    """Means of 100 to 5,000, which in turn are certain, Poisson, and normal with a spread of 1 to 8%."""
    random = np.random.default_rng([seed, 15, number])
    means = np.round(100 * 50 ** random.random() * random.uniform(0.6, 1.4, 14))
    kinds: list[dict[str, Any]] = [{"distribution": kind} for kind in ("deterministic", "poisson", "normal")]
    kinds[2]["cv"] = random.uniform(0.01, 0.08)
    item = _large(random, means, int(random.integers(2, 9)), int(random.integers(3)))
    return item | {"demand": kinds[number % 3] | {"mean": means.tolist()}}


def certain_item(seed: int, number: int) -> dict[str, Any]:
    """Certain demand of 100 to 20,000, in single units on any day, so that `wagner_whitin` gives the optimum."""
    random = np.random.default_rng([seed, 18, number])
    means = np.round(100 * 200 ** random.random() * random.uniform(0.2, 1.8, int(random.integers(8, 29))))
    holding, lead = random.choice([0.005, 0.02, 0.1]), int(random.integers(3))
    fixed = holding * means.mean() * random.uniform(1, 6) ** 2 / 2
    return {
        "shelf_life": (2, 3, 4, 6, 10, None)[number % 6],
        "lead_time": lead,
        "issuing": str(random.choice(["fifo", "lifo"])),
        "unmet_demand": str(random.choice(["lost", "backorder"])),
        "costs": {"fixed": fixed, "unit": 1, "holding": holding, "shortage": 30, "waste": 0.2},
        "demand": {"distribution": "deterministic", "mean": means.tolist()},
        "stock": {"on_order": [int(mean) for mean in means[:lead]]},
    }


def wagner_whitin(problem: ls.Problem) -> float:
    """The least cost of a `certain_item`: each delivery comes to an empty shelf, and lasts for whole periods."""
    demand, costs, least = problem.demand.mean[problem.lead_time :], problem.costs, [0.0]
    for end in range(1, len(demand) + 1):
        starts = range(max(end - (problem.shelf_life or end), 0), end)
        held = {start: sum(wait * units for wait, units in enumerate(demand[start:end])) for start in starts}
        least.append(costs.fixed[0] + min(least[start] + costs.holding[0] * held[start] for start in starts))
    return least[-1] + costs.unit[0] * sum(demand)


def lasting_item(seed: int, number: int) -> dict[str, Any]:
    """Lives of 7 to 40 or none, lead times to 7, and means of 1 to 100."""
    random = np.random.default_rng([seed, 16, number])
    means, life = 100 ** random.random() * np.resize(WEEK, 42), (7, 10, 14, 21, 40, None)[number % 6]
    item = _large(random, means, life, int(random.choice([0, 1, 2, 3, 7])))
    return item | {"demand": _counts(means, 1.5, random.uniform(0.1, 0.4))}


def peaked_item(seed: int, number: int) -> dict[str, Any]:
    """Two days with 3 to 10 times the usual demand. Every other item has a maximum, and so must build up stock."""
    random = np.random.default_rng([seed, 17, number])
    usual, peak = 3 * 20 ** random.random(), int(random.integers(5, 15))
    means = np.full(21, usual)
    means[peak : peak + 2] *= random.uniform(3, 10)
    item = _large(random, means, int(random.integers(3, 11)), int(random.integers(3)))
    item["ordering"] |= {"maximum": round(usual * random.uniform(3, 5))} if number % 2 else {}
    return item | {"demand": _counts(means, 1.5, random.uniform(0.05, 0.3))}
