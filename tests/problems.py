"""Problems that many tests share."""

import numpy as np

import lotsizing as ls

SLIDES = {
    "shelf_life": 3,
    "costs": {"fixed": 10, "unit": 0, "holding": 1, "shortage": 5, "waste": 2},
    "demand": {"distribution": "poisson", "mean": [4, 3, 3]},
    "stock": {"on_hand": [1, 1]},
}


def slides(**changes):
    return ls.Problem.from_dict(SLIDES | changes)


def small_data(seed, **fixed):
    """The keys of a seeded problem from anywhere in the finite-horizon model, small enough for brute force."""
    rng = np.random.default_rng(seed)

    def pick(*values):
        return values[rng.integers(len(values))]

    def rate(*values):
        return [pick(*values) for _ in range(horizon)] if rng.random() < 0.25 else pick(*values)

    data = {
        "shelf_life": pick(None, 1, 2, 2, 3, 3, 4),
        "lead_time": pick(0, 0, 1, 2),
        "issuing": pick("fifo", "lifo"),
        "unmet_demand": pick("backorder", "lost"),
        "discount": pick(1.0, 1.0, 0.9),
    } | fixed
    horizon = int(rng.integers(2, 6))
    weights = rng.integers(0, 4, (horizon, 4)) + np.eye(4)[rng.integers(4, size=horizon)]
    ages = 1 if data["shelf_life"] is None else data["shelf_life"] - 1
    ordering = {"case_size": pick(1, 1, 2, 3), "minimum": pick(0, 0, 0, 4), "maximum": pick(None, None, 6, 8)}
    if rng.random() < 0.3:
        ordering["periods"] = [period for period in range(1, horizon + 1) if rng.random() < 0.6]
    return {
        "costs": {
            "fixed": rate(0, 3, 12),
            "unit": rate(0, 0.5, 2),
            "holding": rate(0, 0.5, 1),
            "shortage": rate(1, 6, 20),
            "waste": rate(0, 1, 5),
        },
        "demand": {"distribution": "pmf", "pmf": (weights / weights.sum(axis=1, keepdims=True)).tolist()},
        "stock": {
            "on_hand": [pick(0, 0, 1, 3) for _ in range(ages)],
            "backlog": pick(0, 0, 2) if data["unmet_demand"] == "backorder" else 0,
            "on_order": [pick(0, 1, 4) for _ in range(data["lead_time"])],
        },
        "ordering": ordering,
    } | data


def small_problem(seed, **fixed):
    return ls.Problem.from_dict(small_data(seed, **fixed))


def wide_problem(seed, **fixed):
    """A small problem that may have two streams, random lives, terminal costs and a maximum by period."""
    data, rng = small_data(seed, **fixed), np.random.default_rng([seed, 1])
    horizon, life = len(data["demand"]["pmf"]), data["shelf_life"]

    def chances(count):
        weights = rng.integers(0, 3, count) + np.eye(count)[rng.integers(count)]
        return (weights / weights.sum()).tolist()

    if rng.random() < 0.5:
        data |= {"issuing": "fifo", "lifo_demand": {"distribution": "pmf", "pmf": [chances(3) for _ in range(horizon)]}}
        data["demand"]["pmf"] = [chances(3) for _ in range(horizon)]
    if life and rng.random() < 0.6:
        data |= {"life_on_arrival": chances(min(life, 3)), "life_drawn": ["delivery", "unit"][rng.integers(2)]}
    if rng.random() < 0.3:
        data["ordering"] = data["ordering"] | {"maximum": rng.choice([0, 3, 6, 8], horizon).tolist()}
    if rng.random() < 0.5 and not data.get("repeat"):
        salvage = rng.choice([0.5, 3]) if data["ordering"].get("maximum") else np.min(data["costs"]["unit"])
        data["terminal"] = {"salvage": float(salvage), "shortage": float(rng.choice([0, 7]))}
    return ls.Problem.from_dict(data | fixed)
