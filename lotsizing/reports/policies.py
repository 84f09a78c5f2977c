"""A policy's orders by state, as rows of a table or as heat maps."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np

from lotsizing.evaluation.likely_states import LikelyStates
from lotsizing.evaluation.losses import state_columns
from lotsizing.files.output import written_whole
from lotsizing.model.demand import Floats, Ints
from lotsizing.model.policy import Policy
from lotsizing.model.problem import Problem
from lotsizing.model.states import positions

_MOST_CELLS = 120  # along an axis of stock; beyond that, neighbouring levels share a cell


def state_rows(problem: Problem, tables: list[LikelyStates]) -> list[dict[str, Any]]:
    names = state_columns(problem)
    return [
        {
            "period": table.period,
            **dict(zip(names, state, strict=True)),
            "order": order,
            "probability": float(f"{chance:.6g}"),
        }
        for table in tables
        for state, order, chance in zip(table.states.tolist(), table.orders.tolist(), table.chances, strict=True)
    ]


def plot_by_period(problem: Problem, tables: list[LikelyStates], ax: Any) -> None:
    """The order against the period and the stock position."""
    periods = np.concatenate([np.full(len(table.orders), table.period) for table in tables])
    states = np.vstack([table.states for table in tables])
    orders, chances = (np.concatenate([getattr(table, name) for table in tables]) for name in ("orders", "chances"))
    _heat_map(ax, periods, positions(problem, states), orders, chances)
    ax.set(xlabel="period", ylabel="stock position: on hand + on order - backlog", title="By period")


def plot_by_age(problem: Problem, table: LikelyStates, ax: Any) -> None:
    """The order in one period against the oldest stock and all the rest."""
    oldest = table.states[:, problem.ages - 1] if problem.ages else table.states[:, 1]
    _heat_map(ax, oldest, positions(problem, table.states) - oldest, table.orders, table.chances)
    what = "stock on hand" if problem.shelf_life is None else "stock that expires in this period"
    ax.set(xlabel=what, ylabel="all other stock, on hand or on order, less backlog", title=f"In period {table.period}")


def save_heat_maps(path: Path, policy: Policy, tables: list[LikelyStates], period: int | None) -> None:
    from matplotlib.figure import Figure

    problem = policy.problem
    by_age = problem.ages + problem.lead_time > 1
    figure = Figure(figsize=(12 if by_age else 7, 5.5), layout="constrained")
    axes = figure.subplots(1, 1 + by_age, squeeze=False)[0]
    plot_by_period(problem, tables, axes[0])
    if by_age:
        richest = max(tables, key=lambda table: np.count_nonzero(table.orders))
        plot_by_age(problem, richest if period is None else tables[period - 1], axes[1])
    figure.suptitle(f"What {policy.method} orders in each likely state")
    figure.supxlabel(
        "Grey: no order. White: unlikely. A cell that holds several states shows their mean.", size="small"
    )
    with written_whole(path) as draft:
        figure.savefig(draft, dpi=130)


def cell_edges(values: Ints) -> Floats:
    width = -(-(int(np.ptp(values)) + 1) // _MOST_CELLS)
    return np.arange(values.min() - 0.5, values.max() + width, width)


def _heat_map(ax: Any, across: Ints, up: Ints, orders: Ints, chances: Floats) -> None:
    from matplotlib import colormaps
    from matplotlib.ticker import MaxNLocator

    edges = [cell_edges(across), cell_edges(up)]
    weight, total = (np.histogram2d(across, up, edges, weights=w)[0].T for w in (chances, chances * orders))
    mean = np.divide(total, weight, out=np.full_like(total, np.nan), where=weight > 0)
    colours = colormaps["viridis"].with_extremes(under="0.85")
    mesh = ax.pcolormesh(*edges, mean, cmap=colours, vmin=0.5, vmax=max(1, orders.max()), rasterized=mean.size > 2000)
    ax.figure.colorbar(mesh, ax=ax, label="units ordered", ticks=MaxNLocator(integer=True))
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
