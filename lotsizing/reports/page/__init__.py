"""The results of `plan`, `backtest` or `compare` as one self-contained HTML page."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from lotsizing.errors import LotSizingError
from lotsizing.evaluation.chart_data import policy_charts
from lotsizing.evaluation.compare import Comparison
from lotsizing.files.output import check_destination
from lotsizing.model.policy import Policy
from lotsizing.planning.results import Backtest, Plan
from lotsizing.reports.page.backtests import backtest_page
from lotsizing.reports.page.comparisons import compare_page
from lotsizing.reports.page.content import Page
from lotsizing.reports.page.plans import plan_page
from lotsizing.reports.page.rendering import write_page

_UNNAMED = "The problem"


def check_report_destination(path: Path, inputs: Iterable[Path | None] = ()) -> None:
    """Refuse a place that the page could not be written to, before hours go into its content."""
    try:
        check_destination(path, (".html", ".htm"), inputs)
        tempfile.TemporaryFile(dir=path.resolve().parent).close()
    except OSError as error:
        raise LotSizingError(f"{path}: cannot be written ({error.strerror}). Choose another place") from None


def write_report(
    results: Plan | Backtest | Sequence[Comparison] | Mapping[str, Sequence[Comparison]],
    path: str | os.PathLike[str],
    *,
    policy: Policy | Mapping[str, Policy] | None = None,
) -> None:
    """Write results as an HTML page that needs no other file and no network.

    Parameters
    ----------
    results : Plan, Backtest, list of Comparison or dict
        From `lotsizing.plan` or `lotsizing.backtest` with ``details=True``, or from `lotsizing.compare`: its rows, or
        a dict of them by the problem's name.
    path : str or path
        The page to write. It is written whole or not at all.
    policy : Policy or dict, optional
        For a comparison, the policy to draw in charts, or a dict of them by the problem's name.

    Examples
    --------
    >>> import lotsizing as ls
    >>> costs = {"fixed": 10, "holding": 1, "shortage": 5, "waste": 2}
    >>> demand = {"distribution": "poisson", "mean": [4, 3, 3]}
    >>> problem = ls.Problem.from_dict({"shelf_life": 3, "costs": costs, "demand": demand})
    >>> ls.write_report(ls.compare(problem, ["sdp", "silver"]), "gaps.html")
    """
    if not isinstance(path, str | os.PathLike):
        raise LotSizingError(f"write_report takes the results first and then a path, not {type(path).__name__}")
    check_report_destination(Path(path), results.input_files if isinstance(results, Plan | Backtest) else ())
    if not isinstance(results, Plan | Backtest):
        page = _comparison_page(results, policy)
    elif policy is not None:
        raise LotSizingError("policy is only for the results of compare. Leave it out")
    elif any(row.details is None and row.error is None for row in results):
        name = type(results).__name__.lower()
        raise LotSizingError(f"these results hold nothing to draw. Call {name}(..., details=True)")
    else:
        page = plan_page(results) if isinstance(results, Plan) else backtest_page(results)
    write_page(page, path)


def _comparison_page(results: Any, policy: Any) -> Page:
    by_name = results if isinstance(results, Mapping) else {_UNNAMED: results}
    if not by_name or not all(
        isinstance(rows, Sequence) and rows and all(isinstance(row, Comparison) for row in rows)
        for rows in by_name.values()
    ):
        raise LotSizingError(
            "write_report needs what plan, backtest or compare returned, or a dict of what compare did"
        )
    policies = policy if isinstance(policy, Mapping) else {} if policy is None else {_UNNAMED: policy}
    if not all(name in by_name and isinstance(one, Policy) for name, one in policies.items()):
        raise LotSizingError("policy must come from solve. For a dict of results, give a dict with the same names")
    rows = [{"problem": str(name), **row.to_dict(), "error": None} for name, own in by_name.items() for row in own]
    return compare_page(rows, {str(name): policy_charts(one, one.seed or 0) for name, one in policies.items()})
