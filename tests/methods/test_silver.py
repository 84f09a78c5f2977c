import json
import subprocess
import sys
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from problems import SLIDES, slides, small_problem
from scipy import stats

import lotsizing as ls
from lotsizing import analytic
from lotsizing.methods.silver import simulation
from lotsizing.model.dynamics import step
from lotsizing.model.states import as_stock
from validation.brute_force import cost_of, optimum

METHODS = ["silver", "silver-sim", "silver-exact"]
PLAIN = {"lead_time": 0, "issuing": "fifo", "unmet_demand": "backorder"}
seeds = st.integers(0, 10**6)


def plain_silver(problem, period_costs, largest=40):
    """The slides' loop. `period_costs(order)` gives the expected cost of each period, with no further order."""
    lead, discount, left = problem.lead_time, problem.discount, problem.horizon - problem.lead_time
    if not problem.may_order(1) or left < 1:
        return 0, []
    longest = min(problem.shelf_life or left, left)
    lengths = [length for length in range(1, longest + 1) if length == left or problem.may_order(1 + length)]
    costs = {order: period_costs(order) for order in range(largest) if problem.allows(1, order)}
    best, choice, rows = np.inf, 0, []
    for length in lengths or [longest]:
        rates = {}
        for order, periods in costs.items():
            total = sum(discount**at * periods[at] for at in range(lead, lead + length))
            total += problem.costs.fixed[0] * (order > 0) + problem.costs.unit[0] * order
            rates[order] = total / sum(discount**at for at in range(length))
        least = min(rates.values())
        order = min(order for order, rate in rates.items() if rate <= least + 1e-9)
        rows.append((length, order, least, rates.pop(0), min(rates.values())))
        if least > best + 1e-9:
            break
        if least < best - 1e-9:
            best, choice = least, order
    return choice, rows


def running_cost(outcome):
    return sum(outcome.costs[kind] for kind in ("holding", "shortage", "waste"))


def assert_is_plain_silver(policy, period_costs, largest=40):
    order, rows = plain_silver(policy.problem, period_costs, largest)
    cycles = policy.details()["cycles"]
    keys = ("periods", "order", "cost_per_period", "cost_per_period_without_order", "cost_per_period_with_best_order")
    assert [cycle[key] for cycle in cycles for key in keys] == pytest.approx(np.ravel(rows), abs=1e-7)
    assert policy.order() == order
    assert [cycle["order"] for cycle in cycles if cycle["chosen"]] == [order] * bool(rows)


def test_the_slides_example():
    policy = ls.solve(slides(), "silver")
    one, two, three = json.loads(json.dumps(policy.details()))["cycles"]
    assert (one["order"], one["best_order"], two["order"], three["order"]) == (0, 4, 6, 8)
    costs = [one["cost_per_period"], one["cost_per_period_with_best_order"], two["cost_per_period"]]
    assert [*costs, three["cost_per_period"]] == pytest.approx([10.678, 13.191, 9.552, 9.688], abs=5e-4)
    assert [cycle["chosen"] for cycle in (one, two, three)] == [False, True, False]
    assert [ls.solve(slides(), method).order() for method in METHODS] == [6, 6, 6]


@settings(max_examples=60)
@given(seeds)
def test_silver_exact_is_the_plain_loop_on_the_plain_dynamics(seed):
    problem = small_problem(seed, **PLAIN)

    def period_costs(order):
        chances, costs = {problem.stock: 1.0}, []
        for period in range(1, problem.horizon + 1):
            after, cost = Counter(), 0.0
            for stock, chance in chances.items():
                for demand, mass in enumerate(problem.demand.probabilities(period)):
                    outcome = step(problem, period, stock, order * (period == 1), demand)
                    after[outcome.stock] += chance * mass
                    cost += chance * mass * running_cost(outcome)
            chances, costs = after, [*costs, cost]
        return costs

    assert_is_plain_silver(ls.solve(problem, "silver-exact"), period_costs, 19)


@settings(max_examples=150)
@given(seeds)
def test_silver_sim_is_the_plain_loop_on_its_paths(seed):
    problem = small_problem(seed)
    periods = range(1, problem.horizon + 1)
    paths = np.array([simulation._drawn(problem.demand, period, seed, 5) for period in periods]).T.tolist()

    def period_costs(order):
        costs = np.zeros(problem.horizon)
        for path in paths:
            stock = problem.stock
            for period, demand in enumerate(path, 1):
                outcome = step(problem, period, stock, order * (period == 1), demand)
                stock = outcome.stock
                costs[period - 1] += running_cost(outcome) / len(paths)
        return costs

    assert_is_plain_silver(ls.solve(problem, "silver-sim", seed=seed, samples=5), period_costs, 22)


@pytest.mark.parametrize("distribution", ["poisson", "negative_binomial", "normal", "gamma", "pmf"])
@pytest.mark.parametrize("seed", range(4))
def test_silver_is_the_plain_loop_on_the_public_induction(distribution, seed):
    problem = small_problem(seed + 10, **PLAIN, shelf_life=2 + seed)
    means = [2.5, 1.0, 3.0, 2.0, 1.5][: problem.horizon]
    if distribution != "pmf":
        demand = {"distribution": distribution, "mean": means} | ({} if distribution == "poisson" else {"sd": 2})
        problem = replace(problem, demand=slides(demand=demand).demand)
    distributions = {
        "poisson": lambda: [stats.poisson(mean) for mean in means],
        "negative_binomial": lambda: [stats.nbinom(mean**2 / (4 - mean), mean / 4) for mean in means],
        "normal": lambda: [stats.norm(mean, 2) for mean in means],
        "gamma": lambda: [stats.gamma(mean**2 / 4, scale=4 / mean) for mean in means],
        "pmf": lambda: [stats.rv_discrete(values=(range(4), pmf)) for pmf in problem.demand.pmf],
    }[distribution]()

    def period_costs(order):
        rates, stock = problem.costs, problem.stock
        return [
            rates.holding[at] * end.stock[:-1].sum() + rates.waste[at] * end.waste + rates.shortage[at] * end.shortage
            for at, end in enumerate(analytic.wastage_induction([order, *stock.on_hand], distributions, stock.backlog))
        ]

    assert_is_plain_silver(ls.solve(problem, "silver"), period_costs, 24)


@settings(max_examples=12)
@given(seeds, st.sampled_from(METHODS))
def test_orders_obey_the_rules_and_never_beat_the_optimum(seed, method):
    problem = small_problem(seed, **({} if method == "silver-sim" else PLAIN)).window(1, 3, ls.Stock())
    policy = ls.solve(problem, method)
    assert cost_of(problem, policy) >= optimum(problem, 12)(1, problem.stock)[0] - 1e-9
    assert all(problem.allows(period, policy.order(period)) for period in (1, 2, 3))


@pytest.mark.parametrize("method", METHODS)
def test_a_batch_is_decided_row_by_row_and_later_periods_like_the_first(method):
    demand = {"distribution": "poisson", "mean": [3, 1, 4, 1, 5, 2, 2, 6, 1]}
    problem = slides(
        shelf_life=7, demand=demand, costs=SLIDES["costs"] | {"fixed": [9, 6, 30] * 3, "holding": 0.2, "shortage": 20}
    )
    states = np.random.default_rng(0).integers(0, 2, (1100, 7))
    policy = ls.solve(problem, method)
    orders = policy.orders(2, states)
    assert len(set(orders)) > 3
    for row in range(0, 1100, 50):
        stock = as_stock(problem, states[row])
        assert policy.order(2, stock) == orders[row]
        if method != "silver-sim":  # whose draws belong to the period
            assert ls.solve(problem.starting_at(2, stock), method).order() == orders[row]


def certain(means):
    return {"distribution": "deterministic", "mean": means}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("changes", "order"),
    [
        ({"shelf_life": 1, "stock": {}, "costs": {"shortage": 5, "waste": 2}}, 5),  # the 5/7 quantile of Poisson 4
        ({"demand": {"distribution": "gamma", "mean": [0, 0, 0], "cv": 0.5}}, 0),
        ({"demand": certain([0, 0, 9]), "stock": {}}, 0),
        ({"demand": certain([4, 3, 3]), "stock": {"backlog": 10**9}}, 10**9 + 10),
        ({"demand": certain([4, 3, 3]), "stock": {"backlog": 10**9}, "ordering": {"maximum": 9, "case_size": 2}}, 8),
        ({"stock": {"on_hand": [10**9, 0]}, "shelf_life": 4}, 0),
        ({"demand": certain([4] * 40), "shelf_life": None, "stock": {}, "costs": {"fixed": 3, "shortage": 9}}, 160),
        ({"demand": certain([4, 3, 3]), "stock": {}, "costs": {"shortage": 9}}, 4),  # a tie: the smallest wins
        ({"costs": {"unit": 3, "holding": 1, "shortage": 0.5}}, 0),
        ({"costs": {}}, 0),
        ({"demand": certain([4, 3, 3]), "stock": {}, "costs": {"shortage": 9}, "ordering": {"periods": [1, 3]}}, 7),
        ({"ordering": {"periods": [2]}}, 0),
        ({"ordering": {"maximum": 0}}, 0),
        ({"demand": certain([4]), "stock": {}, "repeat": True, "costs": {"fixed": 30, "shortage": 50}}, 12),
        # Silver and Meal by hand: 54, 39.4, 29.5 and then 61.1 a period
        ({"demand": certain([10, 62, 12, 130]), "shelf_life": None, "stock": {},
          "costs": {"fixed": 54, "holding": 0.4, "shortage": 99}}, 84),
    ],
)  # fmt: skip
def test_cases_with_a_known_order(method, changes, order):
    policy = ls.solve(slides(**changes), method)
    assert policy.order() == order
    json.dumps(policy.details(), allow_nan=False)


@pytest.mark.parametrize("method", METHODS)
def test_free_stock_still_gives_a_finite_order(method):
    assert 10 < ls.solve(slides(costs={"fixed": 1, "shortage": 5}), method).order() < 45


def test_the_three_agree_at_high_volume():
    demand = {"distribution": "negative_binomial", "mean": [500] * 9, "cv": 0.2}
    problem = slides(shelf_life=7, demand=demand, costs=SLIDES["costs"] | {"fixed": 9000, "shortage": 30})
    fitted, sampled, exact = (ls.solve(problem, method).order() for method in METHODS)
    assert exact > 2000
    assert (fitted, sampled) == pytest.approx((exact, exact), rel=0.01)


def test_the_seed_fixes_the_draws():
    first, again, other = (ls.solve(slides(), "silver-sim", seed=seed) for seed in (3, 3, 4))
    assert first.details() == again.details() != other.details()
    assert first.seed == 3


@pytest.mark.parametrize("method", ["silver", "silver-exact"])
@pytest.mark.parametrize("changes", [{"lead_time": 1}, {"issuing": "lifo"}, {"unmet_demand": "lost"}])
def test_what_only_the_simulation_handles_is_refused(method, changes):
    with pytest.raises(ls.UnsupportedProblemError, match="silver-sim"):
        ls.solve(slides(**changes), method)


def test_work_without_an_end_is_refused():
    with pytest.raises(ls.UnsupportedProblemError, match="shelf_life"):
        ls.solve(slides(shelf_life=None, stock={}, repeat=True), "silver-sim")
    with pytest.raises(ls.TooLargeError, match="cycle of"):
        ls.solve(
            slides(shelf_life=None, stock={}, demand=certain([1] * 5000), ordering={"periods": [1]}), "silver"
        ).order()
    with pytest.raises(ls.TooLargeError, match="larger unit"):
        ls.solve(slides(demand={"distribution": "normal", "mean": [1e6] * 3, "cv": 0.3}), "silver-exact").order()
    with pytest.raises(ls.LotSizingError, match="samples"):
        ls.solve(slides(), "silver-sim", samples=0)


def test_an_order_loads_no_heavy_library():
    script = (
        f"import sys, lotsizing as ls; ls.solve(ls.Problem.from_dict({SLIDES}), 'silver').order();"
        "print([name for name in ('scipy.stats', 'sympy', 'pandas', 'pulp') if name in sys.modules])"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "[]\n"
