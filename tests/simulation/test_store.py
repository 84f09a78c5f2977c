import csv

import numpy as np
import pytest
from scipy import stats
from simpy_store import Shop

import lotsizing as ls
from lotsizing.files.simulations import load_store
from lotsizing.simulation.crosscheck import cross_check
from lotsizing.simulation.sampling import Stream
from lotsizing.simulation.store import Store, engine, simulate, trace
from lotsizing.simulation.store.description import checked_rules
from lotsizing.simulation.store.distributions import DistributionSpec
from lotsizing.simulation.store.draws import draw_run, with_more_lead_times
from validation.instances import PAPERS

MILK = {
    "name": "milk",
    "price": 10,
    "unit_cost": 4,
    "fixed_cost": 3,
    "holding_cost": 0.5,
    "shortage_cost": 2,
    "overflow_cost": 7,
    "waste_cost": 1,
    "shelf_life": 3,
    "demand_size": 2,
    "demand_interval": 1,
    "lead_time": 1,
    "order_quantity": 10,
    "reorder_point": 1,
}


def one_product(days=4, capacity=100, **changes):
    return Store.from_dict({"days": days, "capacity": capacity, "products": [MILK | changes]})


def random_store(seed):
    """Whole days, zeros and little room are common, so that events coincide and every branch is taken."""
    rng = np.random.default_rng(seed)

    def pick(*values):
        return values[rng.integers(len(values))]

    def distribution(*numbers):
        wide = {"distribution": pick("normal", "gamma", "lognormal"), "mean": 1.5, "sd": 2}
        return pick(*numbers, wide, {"distribution": pick("poisson", "exponential"), "mean": pick(0.5, 2)})

    products = [
        MILK
        | {
            "name": f"product {number}",
            "discounts": [{"min_quantity": 4, "factor": 0.9}, {"min_quantity": 9, "factor": 0.7}][: pick(0, 1, 2)],
            "shelf_life": pick(None, 0.3, 1, 2, 5.5),
            "demand_size": distribution(0.1, 3),
            "demand_interval": distribution(0.1, 1, 7),
            "lead_time": distribution(0, 1, 50),
            "order_quantity": pick(1, 4, 9, 15),
            "reorder_point": pick(0, 2, 6, 30),
        }
        for number in range(pick(1, 2, 5))
    ]
    return Store.from_dict({"days": pick(30, 12.5), "capacity": pick(3, 20, 500), "products": products})


@pytest.mark.parametrize("seed", [*range(80), "paper"])
def test_the_engine_matches_simpy_event_for_event(seed):
    store = load_store(PAPERS / "jackson2019" / "store.toml") if seed == "paper" else random_store(seed)
    result, draws = simulate(store, runs=2, seed=5), draw_run(store, 5, Stream.REPORT, 1)
    ample = draws
    for _ in range(5):
        ample = with_more_lead_times(store, ample)
    shop = Shop(store, result.rules, ample).run()
    log = engine.logged(store, checked_rules(store, None), draws).tolist()
    assert [(time, engine.EVENTS[kind], *rest) for time, kind, *rest in log] == shop.events
    assert result.profits[1] == pytest.approx(shop.profit)
    assert trace(store, run=2, seed=5)[-1]["net_profit"] == pytest.approx(shop.profit)
    assert result.revenue - sum(result.costs.values()) == pytest.approx(result.net_profit)


def test_expiries_may_set_off_more_orders_than_were_drawn_for_up_to_a_limit(monkeypatch):
    store = one_product(10, shelf_life=0.37, demand_size=0, lead_time=0, order_quantity=1, reorder_point=50)
    # The opening and each day's demand start a line of lots, in which each expiry orders the next.
    orders = sum(1 + int((10 - day) / 0.37) for day in range(11))
    assert simulate(store, runs=2).products[0].orders == orders > len(draw_run(store, 0, Stream.REPORT, 0).lead_times)
    monkeypatch.setattr("lotsizing.simulation.store.draws.MAX_EVENTS", 50)
    with pytest.raises(ls.TooLargeError, match="too many orders"):
        simulate(store, runs=2)


def test_a_run_worked_by_hand():
    store = one_product(capacity=8)
    assert [(row["time"], row["event"], row["stock"]) for row in trace(store)] == [
        (0, "order", 0),
        (0, "delivery", 8),  # two are sent back
        (1, "demand", 6),
        (2, "demand", 4),
        (3, "expiry", 0),  # before the demand of that instant
        (3, "order", 0),  # set off by the expiry
        (3, "demand", 0),
        (4, "delivery", 8),  # before the demand of that instant
        (4, "demand", 6),
        (4, "end", 6),
    ]
    result = simulate(store, runs=2)
    assert result.costs == {"ordering": 86, "holding": 9, "shortage": 4, "overflow": 28, "waste": 4}
    assert (result.revenue, result.net_profit, result.half_width, result.chance_of_loss) == (60, -71, 0, 1)
    milk = result.products[0]
    assert (milk.fill_rate, milk.on_hand, milk.expired, milk.sent_back, milk.orders) == (0.75, 4.5, 4, 4, 2)


@pytest.mark.parametrize(("quantity", "factor"), [(9, 1), (10, 0.9), (19, 0.9), (20, 0.8), (30, 0.5), (90, 0.5)])
def test_a_discount_applies_to_every_unit_from_its_quantity_on(quantity, factor):
    bands = [{"min_quantity": 10 * step, "factor": share} for step, share in enumerate((0.9, 0.8, 0.5), 1)]
    result = simulate(one_product(days=0.5, discounts=bands), {"milk": (quantity, 0)}, runs=2)
    assert result.costs["ordering"] == pytest.approx(3 + 4 * factor * quantity)


def test_a_store_with_daily_demand_is_a_problem():
    """Orders follow a day's demand and arrive within the day, which is a review with no lead time the next morning."""
    free = dict.fromkeys(("price", "holding_cost", "overflow_cost", "waste_cost"), 0)
    sizes = {"distribution": "poisson", "mean": 3}
    store = one_product(20, shelf_life=None, demand_size=sizes, lead_time=0.5, order_quantity=5, **free)
    problem = ls.Problem.from_dict(
        {"unmet_demand": "lost", "costs": {"shortage": 2}, "demand": sizes | {"mean": [3] * 20}}
    )

    class Rule:
        def order(self, period, stock):
            return 5 * (stock.on_hand[0] <= 1)

    other = cross_check(Rule(), problem, runs=20_000)
    assert simulate(store, runs=2000).costs["shortage"] == pytest.approx(other.expected_cost, abs=6 * other.half_width)


@pytest.mark.parametrize(
    ("keys", "distribution"),
    [
        ({"distribution": "exponential", "mean": 3}, stats.expon(scale=3)),
        ({"distribution": "poisson", "mean": 3}, stats.poisson(3)),
        ({"distribution": "normal", "mean": 1, "sd": 2}, stats.norm(1, 2)),
        ({"distribution": "gamma", "mean": 6, "sd": 3}, stats.gamma(4, scale=1.5)),
        ({"distribution": "lognormal", "mean": 2, "sd": 2}, stats.lognorm(np.log(2) ** 0.5, scale=2**0.5)),
        ({"distribution": "uniform", "low": 1, "high": 4}, stats.uniform(1, 3)),
    ],
)
def test_draws_follow_their_distribution_with_negative_ones_at_zero(keys, distribution):
    given = DistributionSpec(**keys)
    draws = given.draw(np.random.default_rng(0), 40_000)
    assert given.moments == pytest.approx((distribution.mean(), distribution.std()))
    assert draws.min() >= 0
    assert [np.mean(draws <= point) for point in range(9)] == pytest.approx(distribution.cdf(range(9)), abs=0.01)


def test_demands_arrive_at_their_rate_until_the_end():
    store = one_product(days=5, demand_interval={"distribution": "exponential", "mean": 2})
    counts = [len(draw_run(store, 0, Stream.REPORT, run).times) for run in range(4000)]
    assert (np.mean(counts), np.var(counts)) == pytest.approx((2.5, 2.5), rel=0.07)
    erratic = one_product(days=5, demand_interval={"distribution": "gamma", "mean": 1, "sd": 2})
    counts = [len(draw_run(erratic, 0, Stream.REPORT, run).times) for run in range(2000)]
    longer_than_drawn_at_first = stats.gamma(22 / 4, scale=4).cdf(5)  # 22 demands or more
    assert np.mean(np.array(counts) >= 22) == pytest.approx(longer_than_drawn_at_first, abs=0.002)
    assert max(counts) >= 22


def test_the_risk_figures_describe_the_runs():
    result = simulate(
        one_product(30, price=6.2, demand_size={"distribution": "poisson", "mean": 5}, lead_time=0), runs=200
    )
    assert 0 < result.chance_of_loss == np.mean(result.profits < 0) < 1
    assert list(result.quantiles.values()) == pytest.approx(np.quantile(result.profits, [0.05, 0.25, 0.5, 0.75, 0.95]))
    low, high = stats.ttest_1samp(result.profits, 0).confidence_interval()
    assert (result.net_profit, result.half_width) == pytest.approx(((low + high) / 2, (high - low) / 2))


def test_the_command_prints_and_writes_the_same_run(run, examples, tmp_path):
    file, events, picture = examples / "store.toml", tmp_path / "events.csv", tmp_path / "run.svg"
    options = "--runs", 5, "--seed", 2, "--rule", "milk=50,30"
    done = run("store", "simulate", file, *options, "--trace", events, "--plot", picture, "--json")
    expected = simulate(load_store(file), {"milk": (50, 30)}, runs=5, seed=2)
    assert done.json()["net_profit"] == expected.net_profit
    assert done.json()["products"][0]["order_quantity"] == 50
    *_, last = csv.DictReader(events.read_text().splitlines())
    assert float(last["net_profit"]) == pytest.approx(expected.profits[0])
    assert "Stock in one run" in picture.read_text()
    assert f"{expected.net_profit:,.2f}" in run("store", "simulate", file, *options).out


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (("--rule", "milk=50"), "as milk=60,25"),
        (("--rule", "mlk=50,3"), "The products are: milk, berries, cheese"),
        (("--rule", "milk=0,3"), "order_quantity of 'milk'"),
        (("--trace", "events.txt"), "End it with .csv"),
        (("--runs", 10**9), "runs must be"),
    ],
)
def test_bad_options_get_one_message(run, examples, options, words):
    done = run("store", "simulate", examples / "store.toml", *options)
    assert (done.code, done.out) == (2, "")
    assert words in done.err
