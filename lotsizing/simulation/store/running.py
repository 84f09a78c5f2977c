"""Simulates a store under given rules: the profit and its risk over many runs, or every event of one."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from lotsizing.errors import TooLargeError
from lotsizing.model.demand import Floats, Ints
from lotsizing.model.whole_numbers import checked_seed, whole_number
from lotsizing.runtime.progress import Progress
from lotsizing.simulation.sampling import MAX_RUNS, Stream, checked_runs, half_width, in_parts
from lotsizing.simulation.store import engine
from lotsizing.simulation.store.description import Product, Rules, Store, checked_rules, events_in_a_run
from lotsizing.simulation.store.draws import SPECKS, TICKS, draw_run

REPORT_RUNS = 1000  # enough for the 5% quantile and the chance of a loss
MAX_STEPS = 1e12  # of one simulation; a step is about a nanosecond's work
MAX_TRACE_EVENTS = 1_000_000
_BATCH_EVENTS = 200_000  # in one task for a core
_PERCENTILES = (5, 25, 50, 75, 95)
_COSTS = {
    "ordering": engine.ORDERS,
    "holding": engine.HELD,
    "shortage": engine.LOST,
    "overflow": engine.SENT_BACK,
    "waste": engine.EXPIRED,
}


@dataclass(frozen=True)
class ProductResult:
    """Means over the runs, for a whole run. `on_hand` is the average stock over time."""

    name: str
    order_quantity: int
    reorder_point: int
    net_profit: float
    fill_rate: float
    orders: float
    sold: float
    lost: float
    expired: float
    sent_back: float
    on_hand: float


@dataclass(frozen=True)
class StoreResult:
    """The net profit of a store under one set of rules, and its risk.

    Attributes
    ----------
    net_profit : float
        The mean over the runs.
    half_width : float
        Half the width of its 95% interval.
    sd : float
        The standard deviation of a single run's net profit.
    quantiles : dict
        Its percentiles "p5", "p25", "p50", "p75" and "p95".
    chance_of_loss : float
        The share of runs with a net profit below zero.
    revenue : float
        The mean revenue of a run.
    costs : dict
        The mean cost of a run by kind: "ordering", "holding", "shortage", "overflow" and "waste".
    products : tuple
        For each product its ``name``, ``order_quantity`` and ``reorder_point``, and the means of ``net_profit``,
        ``fill_rate``, ``orders``, ``sold``, ``lost``, ``expired``, ``sent_back`` and ``on_hand``.
    runs : int
        The number of runs.
    seed : int
        The seed of the draws.
    profits : numpy.ndarray
        The net profit of each run.

    Examples
    --------
    >>> from lotsizing.simulation import store
    >>> milk = dict(name="milk", price=2, unit_cost=1, shelf_life=3, demand_size=1, demand_interval=0.25, lead_time=1)
    >>> shop = store.Store.from_dict({"days": 10, "capacity": 20, "products": [milk]})
    >>> result = store.simulate(shop, {"milk": (8, 4)}, runs=2)
    >>> result.revenue, result.costs["ordering"], result.rules
    (80.0, 48.0, {'milk': (8, 4)})
    """

    net_profit: float
    half_width: float
    sd: float
    quantiles: dict[str, float]  # p5, p25, p50, p75 and p95
    chance_of_loss: float
    revenue: float
    costs: dict[str, float]
    products: tuple[ProductResult, ...]
    runs: int
    seed: int
    profits: Floats = field(repr=False, compare=False)  # of each run

    @property
    def rules(self) -> dict[str, tuple[int, int]]:
        """The order quantity and reorder point of each product, as `simulate` and `trace` take them."""
        return {product.name: (product.order_quantity, product.reorder_point) for product in self.products}


def simulate(
    store: Store,
    rules: Rules | None = None,
    *,
    runs: int | None = None,
    seed: int = 0,
    progress: Progress | None = None,
) -> StoreResult:
    """Simulate a store many times under given (Q, r) rules.

    Parameters
    ----------
    store : Store
        The products and their room.
    rules : mapping, optional
        ``{name: (Q, r)}``: order Q units when the stock is down to r. Other products keep their own rules.
    runs : int, optional
        By default the store's own, or else 1,000.
    seed : int
        With one seed, any rules meet the same customers.
    progress : callable, optional
        Called with the share of the work that is done, from 0 to 1.

    Returns
    -------
    StoreResult
        The net profit, which is revenue less the five costs (equations 11 and 12 of Jackson, 2019), and its risk.

    Examples
    --------
    >>> from lotsizing.simulation import store
    >>> milk = dict(name="milk", price=2, unit_cost=1, shelf_life=3, demand_size=1, demand_interval=0.25, lead_time=1)
    >>> shop = store.Store.from_dict({"days": 10, "capacity": 20, "products": [milk]})
    >>> store.simulate(shop, {"milk": (8, 4)}, runs=2).net_profit
    32.0
    """
    genes = checked_rules(store, rules)
    count = store.runs or REPORT_RUNS if runs is None else checked_runs(runs)
    return results(store, genes[None, :], count, checked_seed(seed), Stream.REPORT, progress)[0]


def steps_in_a_run(store: Store) -> float:
    """The work of playing one run. Each delivery and expiry looks at every product."""
    return events_in_a_run(store) * (8 + len(store.products) / 5)


def check_runs(store: Store, runs: int) -> None:
    steps = runs * (steps_in_a_run(store) + 60 * events_in_a_run(store) + 20_000 * len(store.products))  # with draws
    if steps > MAX_STEPS:
        raise TooLargeError(
            f"{runs:,} runs take {steps:.1e} steps, and the limit is {MAX_STEPS:.0e}. Lower runs or days"
        )


def results(
    store: Store, candidates: Ints, runs: int, seed: int, stream: Stream, progress: Progress | None = None
) -> list[StoreResult]:
    """The result of each row of genes, on the same runs."""
    check_runs(store, runs)
    rates = engine.rates(store, candidates)
    batch = int(np.clip(_BATCH_EVENTS / events_in_a_run(store), 1, 50))

    def play(part: int) -> tuple[Floats, list[Floats]]:
        total, profits = np.zeros_like(rates), []
        for run in range(part * batch, min((part + 1) * batch, runs)):
            sums, _ = engine.tallies(store, candidates, draw_run(store, seed, stream, run))
            total += sums
            profits.append((sums * rates).sum(axis=(1, 2)))
        return total, profits

    means, by_run = np.zeros_like(rates), []
    for total, own_profits in in_parts(play, -(-runs // batch), progress):
        means += total
        by_run += own_profits
    profits = np.array(by_run).T.copy()
    return [_result(store, *parts, seed) for parts in zip(candidates, means / runs, rates, profits, strict=True)]


def _result(store: Store, genes: Ints, means: Floats, rates: Floats, profits: Floats, seed: int) -> StoreResult:
    money = means * rates
    by_product = zip(store.products, genes.reshape(-1, 2).tolist(), means.tolist(), money.sum(axis=1), strict=True)
    return StoreResult(
        net_profit=float(profits.mean()),
        half_width=half_width(profits),
        sd=float(profits.std(ddof=1)),
        quantiles={f"p{share}": float(np.percentile(profits, share)) for share in _PERCENTILES},
        chance_of_loss=float(np.mean(profits < 0)),
        revenue=float(money[:, engine.SOLD].sum()),
        costs={name: abs(float(money[:, kind].sum())) for name, kind in _COSTS.items()},
        products=tuple(_product_result(*parts, store.days) for parts in by_product),
        runs=len(profits),
        seed=seed,
        profits=profits,
    )


def _product_result(product: Product, rule: list[int], sums: list[float], profit: float, days: float) -> ProductResult:
    sold, lost = sums[engine.SOLD], sums[engine.LOST]
    return ProductResult(
        name=product.name,
        order_quantity=rule[0],
        reorder_point=rule[1],
        net_profit=float(profit),
        fill_rate=1 - lost / (sold + lost or 1),
        orders=sums[engine.ORDERS],
        sold=sold,
        lost=lost,
        expired=sums[engine.EXPIRED],
        sent_back=sums[engine.SENT_BACK],
        on_hand=sums[engine.HELD] / days,
    )


def trace(store: Store, rules: Rules | None = None, *, run: int = 1, seed: int = 0) -> list[dict[str, Any]]:
    """List every event of one run of `simulate`.

    Parameters
    ----------
    store : Store
        The products and their room.
    rules : mapping, optional
        ``{name: (Q, r)}``. Other products keep their own rules.
    run : int
        Which run, counted from 1.
    seed : int
        As in `simulate`.

    Returns
    -------
    list of dict
        Each event's ``time``, ``event``, ``product``, ``quantity``, ``lost`` and ``sent_back``, with ``stock``,
        ``total_stock``, ``revenue``, ``cost`` and ``net_profit`` just after it. The last event is "end".

    Examples
    --------
    >>> from lotsizing.simulation import store
    >>> milk = dict(name="milk", price=2, unit_cost=1, shelf_life=3, demand_size=1, demand_interval=0.25, lead_time=1)
    >>> shop = store.Store.from_dict({"days": 10, "capacity": 20, "products": [milk]})
    >>> [(row["time"], row["event"], row["stock"]) for row in store.trace(shop, {"milk": (8, 4)})[:3]]
    [(0.0, 'order', 0.0), (0.0, 'delivery', 8.0), (0.25, 'demand', 7.0)]
    """
    genes = checked_rules(store, rules)
    check_trace(store)
    draws = draw_run(store, checked_seed(seed), Stream.REPORT, whole_number(run, "run", 1, MAX_RUNS) - 1)
    return list(_rows(store, engine.logged(store, genes, draws), engine.rates(store, genes[None, :])[0].tolist()))


def check_trace(store: Store) -> None:
    if events_in_a_run(store) > MAX_TRACE_EVENTS:
        raise TooLargeError(f"a trace can have {MAX_TRACE_EVENTS:,} demands, and this run has more. Lower days")


def _rows(store: Store, log: Ints, rates: list[list[float]]) -> Iterator[dict[str, Any]]:
    stocks = [0] * len(store.products)
    clock = revenue = cost = holding_rate = 0.0
    total = 0

    def row(event: str, product: str, quantity: float, lost: float, sent_back: float, stock: int) -> dict[str, Any]:
        what = {"event": event, "product": product, "quantity": quantity, "lost": lost, "sent_back": sent_back}
        money = {"revenue": revenue, "cost": cost, "net_profit": revenue - cost}
        return {"time": clock, **what, "stock": stock / SPECKS, "total_stock": total / SPECKS, **money}

    for time, kind, index, amount, rest, stock in log.tolist():
        cost += holding_rate * (time / TICKS - clock)
        clock, quantity, own = time / TICKS, amount / SPECKS, rates[index]
        holding_rate -= own[engine.HELD] * (stock - stocks[index]) / SPECKS
        total += stock - stocks[index]
        stocks[index] = stock
        lost, sent_back = (rest / SPECKS, 0.0) if kind == engine.DEMAND else (0.0, rest / SPECKS)
        revenue += own[engine.SOLD] * quantity * (kind == engine.DEMAND)
        cost -= own[engine.LOST] * lost + own[engine.SENT_BACK] * sent_back
        cost -= own[engine.ORDERS] * (kind == engine.ORDER) + own[engine.EXPIRED] * quantity * (kind == engine.EXPIRY)
        yield row(engine.EVENTS[kind], store.products[index].name, quantity, lost, sent_back, stock)
    cost += holding_rate * (store.days - clock)
    clock = store.days
    yield row("end", "", 0.0, 0.0, 0.0, total)
