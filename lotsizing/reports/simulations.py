"""Plots of the store and the chain. Each draws on `ax`, by default pyplot's current axes, and returns it."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from lotsizing.files.output import written_whole

if TYPE_CHECKING:
    from lotsizing.simulation.chain import ChainTuning
    from lotsizing.simulation.store import StoreTuning

__all__ = ["plot_convergence", "plot_money", "plot_risk", "plot_stock"]

Trace = Sequence[Mapping[str, Any]]
_MOST_LINES = 10  # as many as there are colours


def _axes(ax: Axes | None, title: str, across: str, up: str) -> Axes:
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.gca()
    ax.set(title=title, xlabel=across, ylabel=up)
    ax.grid(axis="y", alpha=0.3)
    return ax


def plot_stock(trace: Trace, capacity: float | None = None, *, ax: Axes | None = None) -> Axes:
    """Draw the stock over one run of a store: in all, and for the first ten products, with a cross at each expiry.

    Parameters
    ----------
    trace : list of dict
        What `lotsizing.simulation.store.trace` returned.
    capacity : float, optional
        Drawn as a dashed line.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default pyplot's current axes.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from lotsizing.reports.simulations import plot_stock
    >>> from lotsizing.simulation import store
    >>> milk = dict(name="milk", price=2, unit_cost=1, shelf_life=3, demand_size=1, demand_interval=0.25, lead_time=1)
    >>> shop = store.Store.from_dict({"days": 10, "capacity": 20, "products": [milk]})
    >>> plot_stock(store.trace(shop, {"milk": (8, 4)}), shop.capacity, ax=Figure().subplots()).get_title()
    'Stock in one run'
    """
    ax = _axes(ax, "Stock in one run", "day", "units")

    def steps(rows: Trace, key: str, **style: Any) -> Any:
        times, units = [row["time"] for row in rows], [row[key] for row in rows]
        return ax.step([*times, trace[-1]["time"]], [*units, units[-1]], where="post", linewidth=0.8, **style)[0]

    opened = [row for row in trace if row["time"] > 0 or row["event"] != "order"]
    shown = [(steps(opened, "total_stock", color="0.6"), "all products")]
    if capacity is not None:
        shown.append((ax.axhline(capacity, color="black", linestyle="--", linewidth=1), "capacity"))
    names = list(dict.fromkeys(row["product"] for row in trace[:-1]))[:_MOST_LINES]
    shown += [(steps([row for row in opened if row["product"] == name], "stock"), name) for name in names]
    expiries = [(row["time"], row["stock"]) for row in trace if row["event"] == "expiry" and row["product"] in names]
    if expiries:
        shown.append((ax.plot(*np.transpose(expiries), "kx", markersize=3)[0], "expiry"))
    ax.set_ylim(bottom=0)
    handles, labels = zip(*shown, strict=True)
    legend = ax.legend(handles, labels, loc="upper left", bbox_to_anchor=(1, 1), fontsize="small", frameon=False)
    for text in legend.get_texts():
        text.set_parse_math(False)  # a product's name is not a formula
    return ax


def plot_money(trace: Trace, *, ax: Axes | None = None) -> Axes:
    """Draw revenue, cost and net profit as they add up over one run of a store.

    Parameters
    ----------
    trace : list of dict
        What `lotsizing.simulation.store.trace` returned.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default pyplot's current axes.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from lotsizing.reports.simulations import plot_money
    >>> from lotsizing.simulation import store
    >>> milk = dict(name="milk", price=2, unit_cost=1, shelf_life=3, demand_size=1, demand_interval=0.25, lead_time=1)
    >>> shop = store.Store.from_dict({"days": 10, "capacity": 20, "products": [milk]})
    >>> plot_money(store.trace(shop, {"milk": (8, 4)}), ax=Figure().subplots()).get_title()
    'Money in one run'
    """
    ax = _axes(ax, "Money in one run", "day", "total so far")
    for key in ("revenue", "cost", "net_profit"):
        ax.step([row["time"] for row in trace], [row[key] for row in trace], where="post", label=key.replace("_", " "))
    ax.axhline(0, color="black", linestyle="--", linewidth=1, label="break-even")
    ax.legend(loc="upper left", frameon=False)
    return ax


def plot_convergence(tuning: StoreTuning | ChainTuning, *, ax: Axes | None = None) -> Axes:
    """Draw the best candidate so far and the median of each generation, on the search's own random numbers.

    Parameters
    ----------
    tuning : StoreTuning or ChainTuning
        What either ``tune`` returned.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default pyplot's current axes.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from lotsizing.reports.simulations import plot_convergence
    >>> from lotsizing.simulation import chain
    >>> stage = {"lead_time": 1, "holding_cost": 1, "backlog_cost": 9}
    >>> tins = chain.Chain.from_dict({"demand": {"distribution": "poisson", "mean": 5}, "stages": [stage, stage]})
    >>> plot_convergence(chain.tune(tins, runs=10, generations=5), ax=Figure().subplots()).get_ylabel()
    'cost of a run'
    """
    is_store = hasattr(tuning, "solutions")
    ax = _axes(ax, "Convergence", "generation", "net profit" if is_store else "cost of a run")
    course = tuning.convergence
    for values, label in ((course.best, "best so far"), (course.median, "median of the generation")):
        ax.plot(np.arange(1, len(values) + 1), np.array(values, dtype=float), marker=".", markersize=3, label=label)
    if not is_store and (course.best[-1] or 0) > 0 and (course.median[0] or 0) > 3 * (course.best[-1] or 0):
        ax.set_yscale("log")  # random levels can cost many times the best
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.legend(frameon=False)
    return ax


def plot_risk(tuning: StoreTuning, *, ax: Axes | None = None) -> Axes:
    """Draw a box plot of the net profit of single runs, for each solution and for the store's current rules.

    Parameters
    ----------
    tuning : StoreTuning
        What `lotsizing.simulation.store.tune` returned.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default pyplot's current axes.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from lotsizing.reports.simulations import plot_risk
    >>> from lotsizing.simulation import store
    >>> milk = dict(name="milk", price=2, unit_cost=1, shelf_life=3, demand_size=1, demand_interval=0.25, lead_time=1)
    >>> shop = store.Store.from_dict({"days": 10, "capacity": 20, "products": [milk]})
    >>> plot_risk(store.tune(shop, runs=2, generations=3), ax=Figure().subplots()).get_ylabel()
    'net profit'
    """
    ax = _axes(ax, "Risk (whiskers at 5% and 95%, a triangle at the mean)", "solution", "net profit")
    results = {str(rank): result for rank, result in enumerate(tuning.solutions, 1)}
    if tuning.current is not None:
        results["current"] = tuning.current
    samples, outliers = [result.profits for result in results.values()], {"markersize": 2, "alpha": 0.4}
    ax.boxplot(samples, tick_labels=list(results), whis=(5, 95), showmeans=True, flierprops=outliers)
    return ax


def save_panels(path: Path, *panels: Callable[..., Axes]) -> None:
    """Draw the panels one above the other, and write the picture in the format that `path` names."""
    figure = Figure(figsize=(10, 3.6 * len(panels)), layout="constrained")
    for panel, ax in zip(panels, figure.subplots(len(panels), squeeze=False)[:, 0], strict=True):
        panel(ax=ax)
    with written_whole(path) as draft:
        figure.savefig(draft, dpi=120)
