"""Kabadayi and Keskinturk's chain: their totals, the search's gap to the optimum, and (R, S) against (R, S, Qmin)."""

from __future__ import annotations

import itertools
import json
from dataclasses import asdict, replace
from functools import partial
from typing import Any

import numpy as np

from lotsizing.files.simulations import load_chain
from lotsizing.simulation.chain import Chain, ChainResult, exact_cost, simulate, tune
from validation.harness import Study, study_parser
from validation.instances import PAPERS

FOLDER = PAPERS / "kabadayi_keskinturk"
PAGE = FOLDER / "README.md"
PUBLISHED = json.loads((FOLDER / "published.json").read_text(encoding="utf-8"))["policies"]
BACKLOG_COSTS = {"as assumed": None, "24 at the retailer alone": (24.0, 0.0, 0.0, 0.0)}
BACKLOG_RATIOS = (1, 1.5, 2, 2.5, 3, 4, 5)
FORMATS = dict.fromkeys(("cost", "computed", "±", "sd of a run", "orders"), ",.0f") | {
    "difference": "+.2%",
    "retailer's fill rate": ".2%",
    "exact, a day": ".3f",
    "optimum, a day": ".4f",
    "mean gap %": ".3f",
    "worst gap %": ".3f",
}


def main(arguments: list[str]) -> None:
    with Study("chain", study_parser("chain", __doc__).parse_args(arguments)) as study:
        chain, runs = _chain("as assumed", study.quick), 20 if study.quick else 20_000
        at_theirs = {
            name: simulate(
                chain.with_rules(min_order=policy["min_order"]), policy["levels"], runs=runs, seed=study.seed
            )
            for name, policy in PUBLISHED.items()
        }
        study.table("chain-published", [_beside_published(*entry) for entry in at_theirs.items()], PAGE, FORMATS)
        study.text("chain-rates", _other_rates(at_theirs), PAGE)

        work, repeats = partial(_tuned, study.quick), 1 if study.quick else 10
        searches = {name: study.run(work, [(name, 1, 0)] * repeats, name) for name in BACKLOG_COSTS}
        study.table("chain-gap", [_gaps(*entry, study.quick) for entry in searches.items()], PAGE, FORMATS)
        study.table("chain-convergence", [_convergence(*entry) for entry in searches.items()], PAGE)

        rules = (
            [(1, 0), (1, 38)]
            if study.quick
            else [(1, 0), (1, 38), (1, 60), (1, 120), (2, 0), (2, 76), (5, 0), (5, 190)]
        )
        rows = []
        for (period, minimum), found in zip(
            rules, study.run(work, [("as assumed", *rule) for rule in rules]), strict=True
        ):
            ruled = chain.with_rules(review_period=period, min_order=minimum)
            result = simulate(ruled, found["best"]["levels"], runs=runs, seed=study.seed)
            rows.append({"R": period, "Qmin": minimum, "tuned levels": str(list(result.levels)), **_figures(result)})
        study.table("chain-policies", rows, PAGE, FORMATS)


def _chain(costs: str, quick: bool) -> Chain:
    chain = load_chain(FOLDER / "chain.toml")
    if rates := BACKLOG_COSTS[costs]:
        stages = (
            stage.model_copy(update={"backlog_cost": rate}) for stage, rate in zip(chain.stages, rates, strict=True)
        )
        chain = replace(chain, stages=tuple(stages))
    return replace(chain, runs=2, search=chain.search.changed(population=20, generations=25)) if quick else chain


def _tuned(quick: bool, task: tuple[str, int, int], seed: int) -> dict[str, Any]:
    costs, period, minimum = task
    return asdict(tune(_chain(costs, quick).with_rules(review_period=period, min_order=minimum), seed=seed))


def _figures(result: ChainResult) -> dict[str, Any]:
    return {
        "cost": result.total_cost,
        "±": result.half_width,
        "sd of a run": result.half_width * result.runs**0.5 / 1.96,
        "retailer's fill rate": result.stages[0].fill_rate,
        "orders": sum(stage.orders for stage in result.stages),
    }


def _beside_published(name: str, result: ChainResult) -> dict[str, Any]:
    published = PUBLISHED[name]["total_cost"]
    return {
        "policy": name,
        "the paper's levels": str(list(result.levels)),
        "published": f"{published:,}",
        "computed": result.total_cost,
        "±": result.half_width,
        "difference": result.total_cost / published - 1,
        "exact, a day": result.exact_cost_per_day,
        "retailer's fill rate": result.stages[0].fill_rate,
    }


def _other_rates(at_theirs: dict[str, ChainResult]) -> str:
    """Cost is linear in the rates, so the same runs price every other guess at them."""

    def misfit(holding: tuple[int, ...], ratio: float) -> float:
        return max(
            abs(
                result.days
                * np.dot(holding, [stage.on_hand + ratio * stage.backlog for stage in result.stages])
                / PUBLISHED[name]["total_cost"]
                - 1
            )
            for name, result in at_theirs.items()
        )

    guesses = list(itertools.product(itertools.combinations_with_replacement(range(10, 0, -1), 4), BACKLOG_RATIOS))
    assumed, (holding, ratio) = misfit((8, 4, 2, 1), 2.5), min(guesses, key=lambda guess: misfit(*guess))
    return (
        f"Take every set of whole holding rates from 1 to 10 that does not rise upstream, with backlog at one of "
        f"{len(BACKLOG_RATIOS)} multiples from 1 to 5. Of those {len(guesses):,} guesses, "
        f"{sum(misfit(*guess) < assumed for guess in guesses)} fit both totals better than the assumed rates, which "
        f"miss by up to {assumed:.2%}. The closest, {list(holding)} with backlog {ratio:g} times that, misses by "
        f"{misfit(holding, ratio):.2%}."
    )


def _gaps(name: str, searches: list[dict[str, Any]], quick: bool) -> dict[str, Any]:
    gaps, least = [search["gap_percent"] for search in searches], searches[0]["optimal_cost_per_day"]
    row = {"backlog cost": name, "optimal levels": str(searches[0]["optimal_levels"]), "optimum, a day": least}
    row |= {"searches": len(gaps), "mean gap %": float(np.mean(gaps)), "worst gap %": max(gaps)}
    theirs = 100 * (exact_cost(_chain(name, quick)) / least - 1)
    return row | {"gap % of the paper's levels": None if BACKLOG_COSTS[name] else theirs}


def _convergence(name: str, searches: list[dict[str, Any]]) -> dict[str, Any]:
    courses = np.array([search["convergence"]["best"] for search in searches])
    excess = (100 * (courses / courses[:, -1:] - 1)).mean(axis=0).tolist()
    shown = [number for number in (1, 5, 10, 20, 40, 70) if number <= len(excess)]
    return {"backlog cost": name, **{f"generation {number}": excess[number - 1] for number in shown}}
