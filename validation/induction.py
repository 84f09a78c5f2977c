"""The error of the wastage induction against the convolution, by shelf life and demand distribution."""

from __future__ import annotations

import itertools
from typing import Any

import numpy as np
from scipy import stats

from lotsizing import analytic
from validation.harness import DOCS, Study, study_parser

PAGE = DOCS / "analytic.md"
CASES = 40  # for each distribution and shelf life
LIVES = (2, 3, 5, 7, 10)
DISTRIBUTIONS = {
    "Poisson": lambda mean: stats.poisson(mean),
    "negative binomial, variance 4 x mean": lambda mean: stats.nbinom(mean / 3, 0.25),
    "normal, cv 0.25": lambda mean: stats.norm(mean, mean / 4),
    "gamma, cv 0.5": lambda mean: stats.gamma(4, scale=mean / 4),
}


def _errors(task: tuple[str, int], seed: int) -> dict[str, float]:
    """For one drawn case: each error's mean over the periods that are approximated, in % of a period's demand."""
    distribution, life = task
    rng = np.random.default_rng(seed)
    means = np.exp(rng.uniform(np.log(5), np.log(100))) * rng.uniform(0.5, 1.5, life)
    stock = np.rint(means.mean() * rng.uniform(0, 2, life))
    demands = [DISTRIBUTIONS[distribution](mean) for mean in means]
    fitted, true = (
        np.array([(end.waste, end.stock[:-1].sum(), end.shortage) for end in route(stock, demands)[1:]])
        for route in (analytic.wastage_induction, analytic.exact_convolution)
    )
    errors = 100 * np.abs(fitted - true).mean(axis=0) / means.mean()
    return dict(zip(("waste", "stock", "shortage"), errors, strict=True)) | {
        "true waste": 100 * true[:, 0].mean() / means.mean()
    }


def main(arguments: list[str]) -> None:
    with Study("induction", study_parser("induction", __doc__).parse_args(arguments)) as study:
        groups = list(itertools.product(DISTRIBUTIONS, LIVES[1:2] if study.quick else LIVES))
        cases = 2 if study.quick else CASES
        found = study.run(_errors, [group for group in groups for _ in range(cases)])
        rows: list[dict[str, Any]] = []
        for at, (distribution, life) in enumerate(groups):
            column = {
                name: np.array([case[name] for case in found[at * cases : (at + 1) * cases]]) for name in found[0]
            }
            means = {f"{name} error": float(column[name].mean()) for name in ("waste", "stock", "shortage")}
            worst = float(column["waste"].max())
            true_waste = float(column["true waste"].mean())
            rows.append(
                {
                    "demand": distribution,
                    "shelf life": life,
                    "true waste": true_waste,
                    **means,
                    "worst waste error": worst,
                }
            )
        study.table("induction-errors", rows, PAGE)
