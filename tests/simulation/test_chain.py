import itertools
import tomllib
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

import lotsizing as ls
from lotsizing.files.simulations import load_chain
from lotsizing.simulation.chain import Chain, engine, exact, exact_cost, optimal, optimum, simulate, tune
from lotsizing.simulation.chain.description import level_bounds
from lotsizing.simulation.sampling import Stream
from validation.instances import PAPERS

FILE = PAPERS / "kabadayi_keskinturk" / "chain.toml"


def paper(**by_stage):
    data = tomllib.loads(FILE.read_text())
    for key, values in by_stage.items():
        for stage, value in zip(data["stages"], values, strict=True):
            stage[key] = value
    return Chain.from_dict(data)


def random_chain(seed, count, rules=False):
    rng = np.random.default_rng(seed)
    stages = [
        {
            "lead_time": rng.integers(1, 5 if rules else 3),
            "holding_cost": rng.choice([0, 0.5, 1, 2, 5]),
            "backlog_cost": rng.choice([0, 0, 1, 4, 12]),
            "level": rng.integers(0, 9),
        }
        | ({"review_period": rng.integers(1, 4), "min_order": rng.choice([0, 2, 7])} if rules else {})
        for _ in range(count)
    ]
    demand = {"distribution": "pmf", "pmf": rng.dirichlet(np.ones(3))}
    return Chain.from_dict({"days": 60, "warm_up": rng.choice([0, 15]), "demand": demand, "stages": stages})


def plain_run(chain, demands):
    """The rules of a day, word for word, with stock, backlog and shipments kept apart."""
    stages = chain.stages
    on_hand, backlog, on_order = [stage.level for stage in stages], [0] * len(stages), [0] * len(stages)
    arriving, sums = Counter(), np.zeros((6, len(stages)))
    for day, asked in enumerate(demands, 1):
        for at, stage in enumerate(stages):
            on_hand[at] += arriving[at, day]
            on_order[at] -= arriving[at, day]
            at_once = min(asked, max(on_hand[at] - backlog[at], 0))
            shipped = min(on_hand[at], backlog[at] + asked)
            on_hand[at] -= shipped
            backlog[at] += asked - shipped
            if at:
                arriving[at - 1, day + stages[at - 1].lead_time] += shipped
            position, order = on_hand[at] + on_order[at] - backlog[at], 0
            if day % stage.review_period == 0 and position < stage.level:
                order = max(stage.level - position, stage.min_order)
            on_order[at] += order
            if day > chain.warm_up:
                sums[:, at] += on_hand[at], backlog[at], asked, asked - at_once, backlog[at] > 0, order > 0
            asked = order
        arriving[len(stages) - 1, day + stages[-1].lead_time] += asked
    return sums


@pytest.mark.parametrize("seed", range(30))
def test_the_engine_matches_the_plain_rules(seed):
    chain = random_chain(seed, 1 + seed % 5, rules=True)
    paths = engine.draw_block(chain, 3, seed, Stream.REPORT, 0).T
    held, owed, asked, late, short, orders = np.mean([plain_run(chain, path) for path in paths], axis=0)
    result = simulate(chain, runs=3, seed=seed)
    reported = [(each.on_hand, each.backlog, each.fill_rate, each.ready_rate, each.orders) for each in result.stages]
    assert np.transpose(reported) == pytest.approx(
        np.array([held / 60, owed / 60, 1 - late / asked, 1 - short / 60, orders])
    )
    rates = np.array([(stage.holding_cost, stage.backlog_cost) for stage in chain.stages])
    assert result.total_cost == pytest.approx(held @ rates[:, 0] + owed @ rates[:, 1])


def test_the_papers_levels_at_the_assumed_rates():
    chain = load_chain(FILE)
    assert exact_cost(chain) == pytest.approx(346.267, abs=5e-4)
    assert simulate(chain, runs=2000).total_cost == pytest.approx(417_100, rel=3e-3)
    with_minimum = simulate(chain.with_rules(min_order=38), [47, 144, 224, 191], runs=2000)
    assert with_minimum.total_cost == pytest.approx(444_300, rel=3e-3)
    assert with_minimum.exact_cost_per_day is None


def test_the_search_is_the_papers():
    chain = load_chain(FILE)
    for rules in (chain, chain.with_rules(min_order=38)):
        assert [bound.tolist() for bound in level_bounds(rules)] == [[20, 60, 100, 80], [780, 720, 540, 240]]
    search = chain.search
    assert (search.selection, search.crossover, search.elites, search.generations) == ("roulette", "one_point", 2, 100)


@pytest.mark.parametrize("seed", range(10))
def test_the_exact_cost_is_the_simulated_long_run_cost(seed):
    result = simulate(replace(random_chain(seed, 1 + seed % 4), warm_up=20, days=500), runs=300, seed=seed)
    assert result.cost_per_day == pytest.approx(result.exact_cost_per_day, abs=2 * result.half_width / 500 + 1e-12)


def test_the_optimum_with_backlog_cost_at_the_retailer_alone_is_stockpyls():
    levels, cost = optimum(paper(backlog_cost=[24, 0, 0, 0]))
    assert levels == (55, 136, 221, 165)
    assert cost == pytest.approx(885.8732 - 600, abs=5e-5)  # stockpyl also charges stock in transit


@pytest.mark.parametrize("seed", range(45))
def test_the_optimum_matches_trying_all_levels(seed):
    chain = random_chain(seed, 1 + seed % 3)
    reach = np.cumsum([2 * stage.lead_time for stage in reversed(chain.stages)])[::-1]
    least = min(exact_cost(chain, levels) for levels in itertools.product(*(range(most + 2) for most in reach)))
    assert optimum(chain)[1] == pytest.approx(least, abs=1e-9)


def test_descent_and_branch_and_bound_agree_on_the_papers_chain(monkeypatch):
    by_descent = optimum(paper())
    monkeypatch.setattr(optimal, "_MOST_FOR_DESCENT", 0)
    assert optimum(paper()) == by_descent == ((51, 141, 229, 181), pytest.approx(341.26085))


def test_long_convolutions_are_as_exact_as_short_ones():
    first, second = np.random.default_rng(0).dirichlet(np.ones(1500), 2)
    assert exact.convolved(first, second) == pytest.approx(np.convolve(first, second), abs=1e-16)


def test_exact_figures_are_refused_where_there_are_none(monkeypatch):
    with pytest.raises(ls.UnsupportedProblemError, match="Use simulate"):
        optimum(paper().with_rules(review_period=2))
    monkeypatch.setattr(optimal, "MAX_SEARCH_WORK", 1000)
    with pytest.warns(ls.LotSizingWarning, match="no gap is reported"):
        assert tune(paper(level_range=[[40, 250]] * 4), runs=2, generations=2).gap_percent is None


def test_tuning_comes_within_half_a_percent_of_the_optimum():
    chain = replace(paper(), days=400)
    tuned = tune(chain, runs=32, generations=60, seed=1)
    assert tuned.gap_percent == pytest.approx(100 * (exact_cost(chain, tuned.best.levels) / 341.260851 - 1), abs=1e-5)
    assert tuned.gap_percent < 0.5
    assert tuned.best == simulate(chain, tuned.best.levels, runs=32, seed=1)


def test_a_seed_gives_one_result_on_any_number_of_cores(monkeypatch):
    def tuned(threads, seed):
        monkeypatch.setenv("LOTSIZING_THREADS", threads)
        return tune(replace(paper(level_range=[[40, 250]] * 4), days=100), runs=300, generations=3, seed=seed)

    assert tuned("1", 0) == tuned("3", 0) != tuned("3", 1)


def test_a_level_at_the_edge_of_the_papers_range_is_pointed_out():
    keys = {"holding_cost": [1, 1, 1, 5], "backlog_cost": [9, 0, 0, 0]}
    with pytest.warns(ls.LotSizingWarning, match="at the edge of the range searched"):
        tune(replace(paper(**keys), days=200), runs=8)
    wider = tune(replace(paper(**keys, level_range=[[0, 800]] * 4), days=200), runs=8)
    assert min(np.subtract(wider.best.levels, [20, 60, 100, 80])) < 0


def test_the_commands(run, examples, tmp_path):
    file = examples / "chain.toml"
    data = run("chain", "simulate", file, "--levels", "60,130,260", "--min-order", 40, "--seed", 3, "--json").json()
    assert data["total_cost"] == simulate(load_chain(file).with_rules(min_order=40), [60, 130, 260], seed=3).total_cost
    assert f"Exact long-run cost: {exact_cost(load_chain(file)):,.4f}" in run("chain", "simulate", file).out
    quick = "chain", "tune", file, "--runs", 8, "--generations", 15
    assert "optimum is [47, 112, 242]" in run(*quick, "--plot", tmp_path / "search.svg").out
    assert "Convergence" in (tmp_path / "search.svg").read_text()
    weekly = run(*quick, "--review-period", 7, "--json").json()
    assert (weekly["gap_percent"], weekly["best"]["stages"][0]["orders"]) == (None, 52)


@pytest.mark.parametrize(("levels", "words"), [("50;60", "commas between"), ("50,60", "should be 3 whole numbers")])
def test_bad_levels_get_one_message(run, examples, levels, words):
    done = run("chain", "simulate", examples / "chain.toml", "--levels", levels)
    assert (done.code, done.out) == (2, "")
    assert words in done.err
