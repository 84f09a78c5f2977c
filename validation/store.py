"""Jackson's store: the number of runs, convergence, risk, and whether capacity and expiry bind."""

from __future__ import annotations

import json
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from lotsizing.files.simulations import load_store
from lotsizing.simulation.store import Store, StoreResult, simulate, tune
from lotsizing.simulation.store.replications import from_pilot, runs_needed
from validation.harness import Study, mean_and_half_width, study_parser
from validation.instances import PAPERS

FOLDER = PAPERS / "jackson2019"
PAGE = FOLDER / "README.md"
PUBLISHED = json.loads((FOLDER / "published.json").read_text(encoding="utf-8"))
SEARCHES = {
    "the paper's": {},
    "with `creep = 0.8`, `elites = 2`": {"creep": 0.8, "elites": 2},
    "the same, for 150 generations": {"creep": 0.8, "elites": 2, "generations": 150},
}
STORES = ("as given", "twice the capacity", "nothing expires")


def main(arguments: list[str]) -> None:
    with Study("store", study_parser("store", __doc__).parse_args(arguments)) as study:
        work, repeats = partial(_tuned, study.quick), 1 if study.quick else 5
        by_search = {name: study.run(work, [(STORES[0], name)] * repeats, name) for name in SEARCHES}
        papers = next(iter(by_search.values()))
        study.table("store-published", _beside_published(study, papers), PAGE)
        money = ",.0f"
        rows = [_convergence(name, searches) for name, searches in by_search.items()]
        study.table("store-convergence", rows, PAGE, dict.fromkeys(rows[-1], money))
        rows = papers[0]["risk"]
        study.table("store-risk", rows, PAGE, dict.fromkeys(rows[0], money) | {"chance of a loss": ".1%"})
        longest = list(SEARCHES)[-1]
        others = [study.run(work, [(name, longest)], name)[0] for name in STORES[1:]]
        rows = [
            {"store": name} | found["flows"]
            for name, found in zip(STORES, [by_search[longest][0], *others], strict=True)
        ]
        study.table("store-limits", rows, PAGE, dict.fromkeys(rows[0], money) | {"fill rate": ".1%"})


def _store(variant: str, quick: bool) -> Store:
    store = load_store(FOLDER / "store.toml")
    if variant == "twice the capacity":
        store = replace(store, capacity=2 * store.capacity)
    if variant == "nothing expires":
        store = replace(store, products=tuple(each.model_copy(update={"shelf_life": None}) for each in store.products))
    return replace(store, days=30, products=store.products[:1]) if quick else store


def _tuned(quick: bool, task: tuple[str, str], seed: int) -> dict[str, Any]:
    store, parameters = _store(task[0], quick), SEARCHES[task[1]] | ({"population": 4} if quick else {})
    tuning = tune(store, runs=2 if quick else PUBLISHED["runs"], seed=seed, **parameters)
    products = tuning.best.products
    sold, lost, expired, sent_back = (
        sum(getattr(each, key) for each in products) for key in ("sold", "lost", "expired", "sent_back")
    )
    flows = {
        "net profit": tuning.best.net_profit,
        "±": tuning.best.half_width,
        "sum of Q": sum(each.order_quantity for each in products),
        "capacity": store.capacity,
        "expired": expired,
        "sent back": sent_back,
        "fill rate": sold / (sold + lost),
    }
    risk = [_risk(str(rank), result) for rank, result in enumerate(tuning.solutions, 1)]
    return {"course": tuning.convergence.best, "flows": flows, "risk": [*risk, _risk("first guess", tuning.current)]}


def _risk(name: str, result: StoreResult) -> dict[str, Any]:
    spread = {"mean": result.net_profit, "±": result.half_width, "sd": result.sd}
    tails = {f"{share}%": result.quantiles[f"p{share}"] for share in (5, 50, 95)}
    return {"solution": name, **spread, **tails, "chance of a loss": result.chance_of_loss}


def _convergence(name: str, searches: list[dict[str, Any]]) -> dict[str, Any]:
    course = np.mean([search["course"] for search in searches], axis=0).tolist()
    fresh, half_width = mean_and_half_width(search["flows"]["net profit"] for search in searches)
    steps = {f"generation {number}": course[number - 1] for number in (1, 5, 10, 18)}
    return {"parameters": name, **steps, "last": course[-1], "on fresh numbers": fresh, "±": half_width}


def _beside_published(study: Study, searches: list[dict[str, Any]]) -> list[dict[str, Any]]:
    theirs = PUBLISHED["pilot"]
    runs = 50 if study.quick else theirs["runs"]
    ours = from_pilot(simulate(_store(STORES[0], study.quick), runs=runs, seed=study.seed).profits, theirs["precision"])
    from_theirs = runs_needed(theirs["mean"], theirs["sd"], theirs["precision"])
    settled = np.median([np.argmax(np.array(own["course"]) >= 0.995 * own["course"][-1]) + 1 for own in searches])
    profit = np.mean([search["flows"]["net profit"] for search in searches])
    rows = [
        ("runs needed, from the paper's mean and sd", PUBLISHED["runs"], from_theirs, "yes"),
        ("pilot: mean net profit", f"{theirs['mean']:,}", f"{ours.mean:,.1f}", "no"),
        ("pilot: sd", f"{theirs['sd']:,}", f"{ours.sd:,.1f}", "no"),
        ("pilot: runs needed", PUBLISHED["runs"], ours.needed, "no"),
        ("Anderson-Darling statistic", str(theirs["anderson_darling"]), f"{ours.anderson_darling:.3f}", "no"),
        ("its critical value at 5%", str(theirs["critical_value"]), f"{ours.critical_value:.3f}", "see below"),
        ("best net profit", f"{PUBLISHED['best_net_profit']:,}", f"{profit:,.0f}", "no"),
        ("generation of the best (here: within 0.5% of it)", PUBLISHED["best_found_in_generation"], int(settled), "no"),
    ]
    return [dict(zip(("figure", "published", "computed", "same input"), row, strict=True)) for row in rows]
