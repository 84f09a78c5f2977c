import itertools
import tomllib
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure

import lotsizing as ls
from lotsizing.files.simulations import load_store
from lotsizing.reports.simulations import plot_convergence, plot_money, plot_risk, plot_stock
from lotsizing.simulation.sampling import Stream
from lotsizing.simulation.store import Store, replications, running, simulate, trace, tune, tuning


@pytest.fixture(autouse=True)
def few_runs(monkeypatch):
    monkeypatch.setattr(tuning, "REPORT_RUNS", 50)
    monkeypatch.setattr(tuning, "PILOT_RUNS", 50)


@pytest.fixture
def store(examples):
    return load_store(examples / "store.toml")


def test_the_defaults_are_the_papers(store):
    search = store.search
    assert (search.population, search.generations, search.selection, search.tournament_size) == (
        100,
        31,
        "tournament",
        5,
    )
    assert (search.crossover, search.crossover_rate, search.mutation_rate) == ("uniform", 0.35, 0.05)


def test_the_papers_variation_needs_36_runs():
    assert replications.runs_needed(9968.2, 1512.8, 0.05) == replications.runs_needed(-9968.2, 1512.8, 0.05) == 36


def test_the_anderson_darling_check_has_its_level_and_sees_skew():
    rng = np.random.default_rng(0)
    passed = [replications.from_pilot(rng.normal(100, 15, 200), 0.05).normal for _ in range(2000)]
    assert np.mean(passed) == pytest.approx(0.95, abs=0.015)
    assert not replications.from_pilot(rng.gamma(3, 10, 200), 0.05).normal
    # The value that scipy.stats.anderson gives.
    assert replications.anderson_darling(np.array([1.0, 2, 4, 8, 16, 32])) == pytest.approx(0.493269, abs=1e-6)


def test_a_pilot_at_break_even_or_with_no_spread_says_so():
    with pytest.warns(ls.LotSizingWarning, match="more than the 1,000 runs"):
        assert replications.from_pilot(np.array([-1.0, 1.0] * 10), 0.05).runs == 1000
    flat = replications.from_pilot(np.full(20, 0.1), 0.05)
    assert (flat.needed, flat.runs, flat.normal) == (1, 10, None)


def test_tuning_keeps_the_constraints_and_reports_on_fresh_numbers(store):
    tight = replace(store, capacity=60)
    tuned = tune(tight, generations=10, seed=4)
    assert tuned.runs == tuned.replications.runs
    assert len({tuple(solution.rules.values()) for solution in tuned.solutions}) == 5
    for solution in tuned.solutions:
        assert sum(quantity for quantity, _ in solution.rules.values()) <= 60
        assert all(point < quantity for quantity, point in solution.rules.values())
    assert tuned.best.net_profit > tuned.current.net_profit + tuned.current.half_width
    again = simulate(tight, tuned.best.rules, runs=tuned.best.runs, seed=4)
    assert again.net_profit == pytest.approx(tuned.best.net_profit, rel=1e-12)
    genes = np.array([np.ravel(list(solution.rules.values())) for solution in tuned.solutions])
    on_search_numbers = [result.net_profit for result in running.results(tight, genes, tuned.runs, 4, Stream.SEARCH)]
    assert on_search_numbers[0] != pytest.approx(tuned.best.net_profit)
    assert max(on_search_numbers) <= tuned.convergence.best[-1] + 1e-6


def test_tuning_one_product_matches_trying_every_rule(examples):
    data = tomllib.loads((examples / "store.toml").read_text())
    berries = {key: value for key, value in data["products"][1].items() if not key.startswith(("order_", "reorder_"))}
    store = Store.from_dict({"days": 90, "capacity": 25, "products": [berries]})
    tuned = tune(store, runs=20)
    every_rule = np.array([(high, low) for low, high in itertools.combinations(range(26), 2)])
    best = max(result.net_profit for result in running.results(store, every_rule, 20, 0, Stream.SEARCH))
    assert tuned.convergence.best[-1] == pytest.approx(best)
    assert (tuned.current, tuned.replications) == (None, None)
    with pytest.raises(ls.LotSizingError, match="'berries' has no order_quantity"):
        simulate(store)


def test_a_seed_gives_one_result_on_any_number_of_cores(store, monkeypatch):
    def tuned(threads, seed):
        monkeypatch.setenv("LOTSIZING_THREADS", threads)
        return tune(store, runs=10, generations=3, seed=seed)

    assert tuned("1", 0) == tuned("3", 0) != tuned("3", 1)


def test_plots_draw_the_data_on_the_axes_given(store):
    tuned, events = tune(store, runs=3, generations=4, solutions=2), trace(store)
    axes = Figure().subplots(4)
    assert tuple(plot_convergence(tuned, ax=axes[0]).lines[0].get_ydata()) == tuned.convergence.best
    assert [label.get_text() for label in plot_risk(tuned, ax=axes[1]).get_xticklabels()] == ["1", "2", "current"]
    assert max(plot_stock(events, store.capacity, ax=axes[2]).lines[0].get_ydata()) == store.capacity
    assert plot_money(events, ax=axes[3]).lines[2].get_ydata()[-1] == events[-1]["net_profit"]


def test_the_command_tunes(run, examples, tmp_path):
    arguments = "store", "tune", examples / "store.toml", "--generations", 50, "--stall", 1, "--solutions", 2
    data = run(*arguments, "--json").json()
    assert (len(data["solutions"]), data["convergence"]["stopped_by"]) == (2, "stall")
    done = run(*arguments, "--plot", tmp_path / "search.svg")
    assert f"{data['solutions'][0]['net_profit']:,.2f}" in done.out
    assert "Anderson-Darling" in done.out
    assert "Convergence" in (tmp_path / "search.svg").read_text()


def test_impossible_or_endless_searches_are_refused(store):
    with pytest.raises(ls.LotSizingError, match="too little for one unit each"):
        tune(replace(store, capacity=2))
    with pytest.raises(ls.TooLargeError, match="Lower runs, population or generations"):
        tune(store, population=100_000, generations=100_000)
    with pytest.raises(ls.TooLargeError, match="Lower runs or days"):
        tune(store, runs=1_000_000)
