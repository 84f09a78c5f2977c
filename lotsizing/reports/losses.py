"""A picture of where a rule loses."""

from __future__ import annotations

from typing import Any

import numpy as np

from lotsizing.errors import LotSizingError
from lotsizing.evaluation.losses import Losses, state_columns
from lotsizing.model.states import positions
from lotsizing.reports.policies import cell_edges

__all__ = ["plot_losses"]

_DIRECTIONS = {"too little": (np.less, "#0072B2"), "too much": (np.greater, "#D55E00")}


def plot_losses(losses: Losses, by: str = "position", *, ax: Any = None) -> Any:
    """Bars for the share of a rule's gap, split into orders that are too small and too large.

    Parameters
    ----------
    losses : Losses
        From ``evaluate(rule, problem, losses=True).losses``.
    by : str
        What runs along the bottom: "position" (on hand plus on order, less the backlog), "period", or a column of
        the stock in `Losses.to_frame`, such as "on_hand_1".
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default pyplot's current axes.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from lotsizing.reports.losses import plot_losses
    >>> import lotsizing as ls
    >>> costs = {"fixed": 10, "holding": 1, "shortage": 5, "waste": 2}
    >>> demand = {"distribution": "poisson", "mean": [4, 3, 3]}
    >>> problem = ls.Problem.from_dict({"shelf_life": 3, "costs": costs, "demand": demand})
    >>> losses = ls.evaluate(lambda period, stock: 4, problem, losses=True).losses
    >>> plot_losses(losses, by="period", ax=Figure().subplots()).get_xlabel()
    'period'
    """
    from matplotlib.ticker import MaxNLocator, PercentFormatter

    if not isinstance(losses, Losses):
        raise LotSizingError("plot_losses needs evaluate(rule, problem, losses=True).losses")
    frame, stock = losses.to_frame(), state_columns(losses.problem)
    if by not in ("position", "period", *stock):
        raise LotSizingError(f"losses cannot be plotted by {by!r}. Choose one of: position, period, {', '.join(stock)}")
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.gca()
    label = "stock position: on hand + on order - backlog" if by == "position" else by.replace("_", " ")
    ax.set(xlabel=label, ylabel="share of the gap", title=f"Where the rule loses {losses.total:,.4g} to the optimum")
    if frame.empty:
        ax.text(0.5, 0.5, "Every order is optimal.", ha="center", transform=ax.transAxes)
        return ax
    places = positions(losses.problem, frame[stock].to_numpy()) if by == "position" else frame[by].to_numpy()
    shares = frame["share"].to_numpy()
    if by == "period":
        edges = cell_edges(np.array([1, losses.problem.horizon]))
    else:  # far-off states that are too small to see would squeeze the rest, so the outer bars take them in
        ends = np.quantile(places, [0.0005, 0.9995], weights=shares, method="inverted_cdf").astype(np.int64)
        edges, places = cell_edges(ends), places.clip(*ends)
    below = np.zeros(len(edges) - 1)
    for words, (differs, colour) in _DIRECTIONS.items():
        heights = np.histogram(places, edges, weights=shares * differs(frame["order"], frame["optimal_order"]))[0]
        middles, label = (edges[1:] + edges[:-1]) / 2, f"{words}: {heights.sum():.0%}"
        ax.bar(middles, heights, 0.85 * np.diff(edges), below, color=colour, label=label)
        below += heights
    ax.set_ylim(0, 1.3 * below.max())
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.legend(frameon=False, ncols=2, loc="upper center", fontsize="small", title="The rule orders")
    return ax
