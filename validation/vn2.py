"""Replays the VN2 inventory challenge through `plan`: six weekly orders for 599 series."""

from __future__ import annotations

from collections.abc import Callable
from datetime import date
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

import lotsizing as ls
from lotsizing.model.demand import Floats
from validation.forecasts import PAGE
from validation.harness import Study, study_parser
from validation.real_data import add_data_flag, add_tuning_flag, data_folder

HOLDING_COST, SHORTAGE_COST = 0.2, 1.0
LEAD_TIME, ORDERS = 2, 6
_KNOWN_WEEKS = 157
# From github.com/SupChains/VN2
_PUBLISHED = {"the winner": 3763.2, "the fifth of about 180": 3824.4, "the organiser's benchmark": 4334.0}


class Contest(NamedTuple):
    """Tables with a row for each store and product, and a column for each week."""

    sales: pd.DataFrame
    in_stock: pd.DataFrame
    opening: Floats  # series by: on hand, arriving in the first week, and in the second
    known_weeks: int


def replay(demand: Floats, opening: Floats, order: Callable[[int, Floats, Floats], Floats]) -> Floats:
    """Weeks by holding and shortage cost. `order(week, on_hand, arrivals)` is asked before that week is seen."""
    on_hand, weeks = opening[:, 0].astype(float), demand.shape[1]
    arrivals, costs = np.zeros(demand.shape), np.zeros((weeks, 2))
    arrivals[:, :LEAD_TIME] = opening[:, 1:]
    for week in range(weeks):
        if week + LEAD_TIME < weeks:
            arrivals[:, week + LEAD_TIME] = order(week, on_hand, arrivals[:, week : week + LEAD_TIME])
        net = on_hand + arrivals[:, week] - demand[:, week]
        on_hand = np.maximum(net, 0)
        costs[week] = HOLDING_COST * on_hand.sum(), SHORTAGE_COST * np.maximum(-net, 0).sum()
    return costs


def _planned(week: int, on_hand: Floats, arrivals: Floats, contest: Contest, seed: int) -> Floats:
    """The orders of `plan`, which sees the demand of the contest's earlier weeks, lost sales included."""
    known, weeks = contest.known_weeks + week, contest.sales.columns
    places = pd.DataFrame(contest.sales.index.tolist(), columns=["location", "item"]).astype(str)
    history = places.loc[places.index.repeat(known)].assign(
        date=np.tile(weeks[:known], len(places)),
        quantity=contest.sales.to_numpy()[:, :known].ravel(),
        in_stock=contest.in_stock.to_numpy()[:, :known].ravel(),
    )
    items = places.assign(
        shelf_life="never", lead_time=LEAD_TIME, unit_cost=0, holding_cost=HOLDING_COST, shortage_cost=SHORTAGE_COST
    )
    due = [places.assign(quantity=arrivals[:, wait], arrival=weeks[known + wait]) for wait in range(LEAD_TIME)]
    stock = pd.concat([places.assign(quantity=on_hand), *(lots[lots.quantity > 0] for lots in due)])
    plan = ls.plan(items, history, stock=stock, today=weeks[known], period="week", seed=seed)
    if plan.failed:
        raise ls.LotSizingError(f"{plan.failed[0].item}: {plan.failed[0].error}")
    orders = {(row.location, row.item): row.order for row in plan}
    return np.array([orders[place] for place in places.itertuples(index=False, name=None)], dtype=float)


def _made_up(seed: int) -> Contest:
    weeks = [date.fromordinal(date(2025, 1, 6).toordinal() + 7 * week).isoformat() for week in range(28)]
    sales = pd.DataFrame(np.random.default_rng(seed).poisson(3, (1, 28)), [("shop", "soap")], weeks)
    return Contest(sales, sales >= 0, np.full((1, 3), 3.0), 20)


def main(arguments: list[str]) -> None:
    parser = study_parser("vn2", __doc__)
    add_data_flag(parser)
    add_tuning_flag(parser)
    flags = parser.parse_args(arguments)
    if flags.quick:
        contest = _made_up(flags.seed)
    else:
        folder = data_folder(flags, "vn2")
        sales, in_stock, state = (
            pd.read_csv(folder / f"{name}.csv", index_col=[0, 1]) for name in ("sales", "in_stock", "initial_state")
        )
        opening = state.loc[sales.index, ["End Inventory", "In Transit W+1", "In Transit W+2"]].to_numpy(float)
        contest = Contest(sales, in_stock.loc[sales.index], opening, _KNOWN_WEEKS - 52 * flags.tuning)

    with Study("vn2", flags) as study:
        demand = contest.sales.to_numpy(float)[:, contest.known_weeks :][:, : ORDERS + LEAD_TIME]
        costs = replay(demand, contest.opening, partial(_planned, contest=contest, seed=study.seed))
        holding, shortage = costs[LEAD_TIME:].sum(axis=0)
        ours = {"lotsizing": holding + shortage} | ({} if flags.quick or flags.tuning else _PUBLISHED)
        rows = [{"orders of": name, "cost of weeks 3 to 8": float(cost)} for name, cost in ours.items()]
        study.table("vn2", rows, PAGE, {"cost of weeks 3 to 8": ",.1f"})
        study.text(
            "vn2-parts",
            f"Holding costs {holding:,.1f} of that and lost sales {shortage:,.1f}. "
            f"Weeks 1 and 2, which no order can change, cost {costs[:LEAD_TIME].sum():,.1f}.",
            PAGE,
        )
