"""The test beds that repeat for ever, all with lost sales."""

from __future__ import annotations

import itertools
import math
from typing import Any

import numpy as np

from lotsizing.benchmarks.benchmark import Benchmark, Instance, Layout, Level
from lotsizing.benchmarks.stored import read_rows
from lotsizing.model.demand import Demand, Floats

_FOR_EVER = {"repeat": True, "unmet_demand": "lost"}
_DCL = (
    "Temizoz, Imdahl, Dijkman, Lamghari-Idrissi and van Jaarsveld, Deep Controlled Learning for Inventory Control, "
    "EJOR 324(1), 2025"
)
_DCL_LOGS = "the run logs in github.com/tarkantemizoz/DynaPlex (MIT), not from the paper's tables"
_DCL_RIVALS = {"published DCL": "dcl", "published base stock": "base_stock"}
_FARRINGTON = "Farrington, Li, Wong and Utley (arXiv:2303.10672), in mdpax 0.2.2 and github.com/joefarrington/viso_jax"

# Platelet demand from Monday to Sunday is negative binomial, with these numbers of successes and these means.
_PLATELET_SUCCESSES = (3.5, 11.0, 7.2, 11.1, 5.9, 5.5, 2.2)
_PLATELET_MEANS = (5.7, 6.9, 6.5, 6.2, 5.8, 3.3, 3.4)
_PLATELET_LIMIT = 20  # on a day's demand, and on an order
_PLATELET_LOGITS = {3: (0, 1.0, 0.5), 5: (0, 1.6, 2.6, 2.8, 1.6)}  # of arriving with 1, 2, ... days of life
# The source's count of states; and at life 3, the order on an empty Monday in the optimal policy that mdpax stores.
_PLATELET_FIGURES = {3: {"states": 3_087, "order": 13}, 5: {"states": 1_361_367}}


def _split(row: dict[str, Any], factors: tuple[str, ...]) -> tuple[dict[str, Any], dict[str, float]]:
    """A row of a data file as its levels and its figures."""
    return {factor: row[factor] for factor in factors}, {key: row[key] for key in row if key not in factors}


def _negative_binomial(successes: float, mean: float) -> Floats:
    return Demand("negative_binomial", (mean,), (math.sqrt(mean + mean**2 / successes),)).probabilities(1)


def two_moment_fit(mean: float, variance: float) -> dict[str, Any]:
    """A demand table by the fit of Adan, van Eenige and Resing (1995), for a variance of at least the mean.

    It mixes two negative binomials with consecutive numbers of successes, or two geometrics for a wider spread.
    """
    excess = (variance / mean - 1) / mean
    if excess == 0:
        return {"distribution": "poisson", "mean": mean}
    if excess < 1:
        fewer = math.floor(1 / excess)
        weight = ((1 + fewer) * excess - math.sqrt((1 + fewer) * (1 - excess * fewer))) / (1 + excess)
        parts = [_negative_binomial(count, count * mean / (fewer + 1 - weight)) for count in (fewer, fewer + 1)]
    else:
        stretches = [1 + excess + sign * math.sqrt(excess**2 - 1) for sign in (1, -1)]
        weight, parts = 1 / stretches[0], [_negative_binomial(1, mean * stretch / 2) for stretch in stretches]
    pmf = [weight * first + (1 - weight) * second for first, second in itertools.zip_longest(*parts, fillvalue=0.0)]
    return {"distribution": "pmf", "pmf": [[float(chance) for chance in pmf]]}


def dcl_perishable() -> Benchmark:
    factors, instances = ("life", "lead", "cvr", "fifo_share"), []
    for row in read_rows("dcl_perishable.csv"):
        means = [4 * share for share in (row["fifo_share"], 1 - row["fifo_share"]) if share]
        streams = [two_moment_fit(mean, row["cvr"] ** 2 * mean) for mean in means]
        problem = _FOR_EVER | {
            "shelf_life": row["life"],
            "lead_time": row["lead"],
            "issuing": "fifo" if row["fifo_share"] else "lifo",
            "costs": {"shortage": 100, "waste": 100},
            **dict(zip(("demand", "lifo_demand"), streams, strict=False)),
        }
        levels, published = _split(row, factors)
        instances.append(Instance._of(levels, problem, published))
    return Benchmark(
        "dcl-perishable",
        f"{_DCL}. The figures are from {_DCL_LOGS}.",
        "The long-run average cost, where a unit lost or wasted costs 100. Mean demand is 4, of which fifo_share takes "
        "the oldest unit and the rest the freshest. Each stream has cvr squared times its mean as its variance. "
        "A dcl_cost with a dcl_std_error was simulated, and can lie below the optimum.",
        tuple(instances),
        Layout(tuple((factor,) for factor in factors), _DCL_RIVALS),
    )


def zipkin() -> Benchmark:
    factors, instances = ("demand", "penalty", "lead"), []
    for row in read_rows("lost_sales.csv"):
        problem = _FOR_EVER | {
            "lead_time": row["lead"],
            "costs": {"holding": 1, "shortage": row["penalty"]},
            "demand": {"distribution": row["demand"], "mean": 5},
        }
        levels, published = _split(row, factors)
        instances.append(Instance._of(levels, problem, published))
    return Benchmark(
        "zipkin-lost-sales",
        "Zipkin, Old and New Methods for Lost-Sales Inventory Systems, 2008, for the optima at lead times 1 to 4. "
        f"The other figures are those of {_DCL}, from {_DCL_LOGS}.",
        "The long-run average cost of an item that never expires, with mean demand 5 and holding cost 1. At lead times "
        "6, 8 and 10 the published costs were simulated.",
        tuple(instances),
        Layout((factors,), _DCL_RIVALS),
    )


def de_moor() -> Benchmark:
    factors, instances = ("life", "lead", "waste", "issuing"), []
    rows = [_split(row, factors) for row in read_rows("de_moor.csv")]
    figures = {tuple(levels.values()): published for levels, published in rows}
    for life, lead, waste, issuing in itertools.product((2, 3, 4, 5), (1, 2), (7, 10), ("lifo", "fifo")):
        problem = _FOR_EVER | {
            "shelf_life": life,
            "lead_time": lead,
            "issuing": issuing,
            "discount": 0.99,
            "costs": {"unit": 3, "holding": 1, "shortage": 5, "waste": waste},
            "demand": {"distribution": "gamma", "mean": 4, "cv": 0.5},
            "ordering": {"maximum": 10},
        }
        values: tuple[Level, ...] = (life, lead, waste, issuing)
        published = {"states": 11 ** (life + lead - 1), **figures.get(values, {})}  # the count of states in mdpax
        instances.append(Instance._of(dict(zip(factors, values, strict=True)), problem, published))
    return Benchmark(
        "de-moor",
        f"De Moor, Gijsbrechts and Boute, EJOR, 2022 (doi:10.1016/j.ejor.2021.10.045), as stated by {_FARRINGTON}. "
        "The optima under `published` were solved with mdpax, and the base-stock levels are those that viso_jax "
        "quotes from the paper.",
        "The total cost from an empty start at a discount of 0.99, with gamma demand of mean 4 and orders up to 10.",
        tuple(instances),
        Layout((factors,)),
    )


def mirjalili() -> Benchmark:
    pmfs = []
    for successes, mean in zip(_PLATELET_SUCCESSES, _PLATELET_MEANS, strict=True):
        mass = _negative_binomial(successes, mean)
        pmfs.append([*mass[:_PLATELET_LIMIT].tolist(), float(mass[_PLATELET_LIMIT:].sum())])
    instances = []
    for life, logits in _PLATELET_LOGITS.items():
        odds = np.exp(logits[::-1])
        problem = _FOR_EVER | {
            "shelf_life": life,
            "life_on_arrival": (odds / odds.sum()).tolist(),
            "life_drawn": "unit",
            "discount": 0.95,
            "costs": {"fixed": 10, "holding": 1, "shortage": 20, "waste": 5 + 1},  # waste bears the holding cost too
            "demand": {"distribution": "pmf", "pmf": pmfs},
            "ordering": {"maximum": _PLATELET_LIMIT},
        }
        instances.append(Instance._of({"life": life}, problem, _PLATELET_FIGURES[life]))
    return Benchmark(
        "mirjalili",
        f"Mirjalili, doctoral thesis, University of Toronto, 2022, as stated by {_FARRINGTON}.",
        "Platelets in a hospital: the total cost from an empty Monday at a discount of 0.95. Demand goes by weekday, "
        "each unit draws its life on arrival, and demand and orders are at most 20. The source also cuts the stock of "
        "each age to 20, which is not done here. Its cases where life depends on the order's size are left out.",
        tuple(instances),
        Layout((("life",),)),
    )
