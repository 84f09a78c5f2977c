"""Where a rule loses, as a table."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from lotsizing.model.problem import Problem
from lotsizing.model.states import positions

if TYPE_CHECKING:
    import pandas as pd

_SHOWN_SHARE, _SHOWN_ROWS = 0.8, 12


def state_columns(problem: Problem) -> list[str]:
    """on_hand_1 is the freshest stock, and on_order_1 arrives first."""
    on_hand = [f"on_hand_{age}" for age in range(1, problem.ages + 1)]
    return [*on_hand, "backlog", *(f"on_order_{wait}" for wait in range(1, problem.lead_time + 1))]


@dataclass(frozen=True, repr=False, eq=False)
class Losses:
    """A rule's excess cost over the optimum, by period and state. Printed, it shows the states that lose most.

    Attributes
    ----------
    problem : Problem
        What the rule was evaluated on.
    total : float
        The excess, in the terms of `Evaluation.expected_cost`.
    by_period : tuple of float
        The part that the orders of each period cause. With `repeat`, by place in the cycle.
    exact : bool
        False if the chances of the states were simulated. The regrets are exact in either case.

    Examples
    --------
    >>> import lotsizing as ls
    >>> costs = {"fixed": 10, "holding": 1, "shortage": 5, "waste": 2}
    >>> demand = {"distribution": "poisson", "mean": [4, 3, 3]}
    >>> problem = ls.Problem.from_dict({"shelf_life": 3, "costs": costs, "demand": demand})
    >>> losses = ls.evaluate(lambda period, stock: 4, problem, losses=True).losses
    >>> [round(loss, 2) for loss in losses.by_period]
    [5.71, 5.53, 6.51]
    """

    problem: Problem
    total: float
    by_period: tuple[float, ...]
    exact: bool
    _columns: dict[str, Any]

    def to_frame(self) -> pd.DataFrame:
        """A row for each state in which the rule's order is not optimal, the largest loss first.

        Returns
        -------
        pandas.DataFrame
            `period`, the stock, `order`, `optimal_order`, `weight` (the discounted chance of the state), `regret`
            (what the order costs over the optimal one), `loss` (their product) and `share` (of the total).
        """
        import pandas as pd

        return pd.DataFrame(self._columns)

    def __str__(self) -> str:
        frame = self.to_frame()
        if frame.empty:
            return "The rule's order is optimal in every state that it reaches."
        states = _largest(frame.drop(columns=["backlog"] if self.problem.unmet_demand == "lost" else []))
        text = (
            f"The rule loses {self.total:,.4g} to the optimum{'' if self.exact else ' (simulated)'}, in "
            f"{len(frame):,} wrong orders. These make up {states['share'].sum():.0%} of it:\n{_text(states)}"
        )
        if states["share"].sum() >= _SHOWN_SHARE:
            return text
        # The loss is spread thinly over single states, so a coarser view says more.
        pooled = frame[["order", "optimal_order"]].mul(frame["loss"], axis=0).join(frame[["loss", "share"]])
        pooled["position"] = positions(self.problem, frame[state_columns(self.problem)].to_numpy())
        pooled = pooled.groupby([frame["period"], "position"]).sum()
        pooled[["order", "optimal_order"]] = pooled[["order", "optimal_order"]].div(pooled["loss"], axis=0).round(1)
        pooled = _largest(pooled.sort_values("loss", ascending=False).reset_index())
        return (
            f"{text}\n\nPooled by stock position, with orders averaged by their loss, these make up "
            f"{pooled['share'].sum():.0%}:\n{_text(pooled)}"
        )

    __repr__ = __str__


def _largest(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.head(min(int(frame["share"].cumsum().searchsorted(_SHOWN_SHARE)) + 1, _SHOWN_ROWS))


def _text(frame: pd.DataFrame) -> str:
    return str(frame.to_string(index=False, float_format="{:.4g}".format, formatters={"share": "{:.1%}".format}))
