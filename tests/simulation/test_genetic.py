import itertools

import numpy as np
import pytest

import lotsizing as ls
from lotsizing.simulation import genetic
from lotsizing.simulation.genetic import Search, crossed, evolve, mutated, selected

BOUNDS = np.zeros(4, dtype=np.int64), np.full(4, 40)
TARGET = np.array([3, 17, 40, 25])


def distance(genes):
    return np.abs(genes - TARGET).sum(axis=1).astype(float)


def rng():
    return np.random.default_rng(1)


@pytest.mark.parametrize("selection", ["tournament", "roulette"])
@pytest.mark.parametrize("crossover", ["uniform", "one_point"])
def test_every_pair_of_operators_finds_the_minimum(selection, crossover):
    search = Search(selection=selection, crossover=crossover, elites=2, generations=60, mutation_rate=0.2, creep=0.5)
    finalists, course = evolve(distance, distance, BOUNDS, search, seed=0)
    assert finalists[0].tolist() == TARGET.tolist()
    assert len(np.unique(finalists, axis=0)) == genetic.FINALISTS
    assert list(course.best) == sorted(course.best, reverse=True)
    assert (len(course.best), course.stopped_by) == (60, "generations")


def test_one_point_crossover_swaps_a_tail_and_uniform_any_genes():
    parents = np.tile([[0] * 4, [1] * 4], (2000, 1))
    tails = crossed(parents, Search(crossover="one_point", crossover_rate=1.0), rng())
    assert {tuple(child) for child in tails[:2000]} == {(0, 1, 1, 1), (0, 0, 1, 1), (0, 0, 0, 1)}
    mixed = crossed(parents, Search(crossover_rate=0.4), rng())
    assert {tuple(child) for child in mixed} == set(itertools.product((0, 1), repeat=4))
    assert (mixed[:2000] + mixed[2000:] == 1).all()
    assert mixed[:2000].mean() == pytest.approx(0.4 / 2, abs=0.02)


@pytest.mark.parametrize("creep", [0.0, 1.0])
def test_mutation_changes_genes_at_its_rate_and_within_the_bounds(creep):
    genes = mutated(np.full((5000, 4), 20), BOUNDS, Search(mutation_rate=0.3, creep=creep), rng())
    assert (genes != 20).mean() == pytest.approx(0.3, abs=0.02)
    assert set(genes.ravel()) == set(range(41))
    assert (np.median(np.abs(genes[genes != 20] - 20)) < 7) == bool(creep)


def test_selection_favours_the_ranks_as_each_rule_says():
    count = 100_000
    winners = selected(Search(population=count, tournament_size=5), rng())
    assert winners.mean() / count == pytest.approx(1 / 6, abs=0.003)  # the least of five uniform draws
    spins = selected(Search(population=count, selection="roulette"), rng())
    assert np.mean(spins < count / 4) == pytest.approx(0.5, abs=0.01)  # slices of 1 / sqrt(rank)


@pytest.mark.parametrize("elites", [0, 1])
def test_only_elites_are_sure_to_survive(elites):
    generations = []

    def watch(genes):
        generations.append(distance(genes).min())
        return np.zeros(len(genes))

    search = Search(population=7, mutation_rate=1.0, elites=elites)
    evolve(distance, distance, BOUNDS, search, seed=0, breach=watch)
    assert (generations == sorted(generations, reverse=True)) == bool(elites)


def test_candidates_that_break_a_constraint_are_never_scored_yet_lead_to_those_that_keep_it():
    def score(genes):
        assert (genes.sum(axis=1) <= 6).all()
        return distance(genes)

    search = Search(generations=60, mutation_rate=0.2, creep=0.8, stall=30)
    finalists, course = evolve(score, score, BOUNDS, search, 0, breach=lambda genes: genes.sum(axis=1) - 6.0)
    assert course.best[0] is None
    assert distance(finalists[:1]) == TARGET.sum() - 6
    with pytest.raises(ls.LotSizingError, match="no candidate that keeps the constraints"):
        evolve(score, score, BOUNDS, Search(), 0, breach=lambda genes: np.ones(len(genes)))


def test_it_stops_on_a_stall_or_on_time():
    _, course = evolve(distance, distance, BOUNDS, Search(generations=1000, stall=4), 0, founders=TARGET[None, :])
    assert (len(course.best), course.stopped_by) == (5, "stall")
    _, course = evolve(distance, distance, BOUNDS, Search(generations=1000, max_seconds=1e-9), 0)
    assert (len(course.best), course.stopped_by) == (1, "max_seconds")


def test_fresh_random_numbers_choose_the_winner():
    finalists, course = evolve(distance, lambda genes: -distance(genes), BOUNDS, Search(), 0)
    assert distance(finalists)[0] == distance(finalists).max() > course.best[-1]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"elites": 100}, "no room for children"),
        ({"populaton": 5}, "Did you mean 'population'"),
        ({"creep": 2}, "creep"),
    ],
)
def test_bad_settings_are_refused(changes, words):
    with pytest.raises(ls.LotSizingError, match=words):
        Search().changed(**changes)
