import random
from functools import partial

import numpy as np
import pytest
from problems import slides

import lotsizing as ls
from validation.brute_force import cost_of

PROBLEM = slides(unmet_demand="lost")


def up_to(period, stock, level=6):
    return max(level - sum(stock.on_hand), 0)


class One:
    def order(self, period, stock):
        return up_to(period, stock)


class Many:
    def __init__(self, problem):
        self.ages = problem.ages

    def orders(self, period, states):
        states[:, 0] += states[:, 1]  # a rule may write in its array
        return np.maximum(6.0 - states[:, :1], 0)


class Subclass(ls.Policy):
    def order(self, period=1, stock=None):
        return up_to(period, stock)


FORMS = {
    "function": up_to,
    "partial": partial(up_to, level=6),
    "keywords in another order": lambda stock, period: up_to(period, stock),
    "NumPy integer": lambda t, x: np.int32(up_to(t, x)),
    "NumPy float": lambda t, x: np.float32(up_to(t, x)),
    "array of no dimension": lambda t, x: np.array(up_to(t, x)),
    "array of one": lambda t, x: np.array([up_to(t, x)]),
    "array function": lambda period, states: np.maximum(6 - states.sum(axis=1), 0),
    "array function, by other names": lambda t, x: np.maximum(6 - x.sum(axis=1), 0),
    "array method": Many(PROBLEM),
    "subclass": Subclass(PROBLEM),
    "class": One,
    "class of a problem": Many,
    "function of a problem": lambda problem: up_to,
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_one_rule_has_its_exact_cost(form):
    result = ls.evaluate(FORMS[form], PROBLEM)
    assert (result.exact, result.random_policy) == (True, False)
    assert result.expected_cost == pytest.approx(ls.evaluate(One(), PROBLEM).expected_cost, rel=1e-12)


def test_that_cost_is_the_brute_force_one():
    assert ls.evaluate(up_to, PROBLEM).expected_cost == pytest.approx(cost_of(PROBLEM, One()))


def test_rules_are_named_by_themselves_or_by_a_dict():
    assert [row.method for row in ls.compare(PROBLEM, [up_to, FORMS["partial"], Many])] == ["up_to", "up_to", "Many"]
    assert [row.method for row in ls.compare(PROBLEM, {"mine": up_to, "best": "sdp"})] == ["mine", "best"]


@pytest.mark.parametrize(
    ("rule", "words"),
    [
        (lambda period, states: np.full(len(states), 1.5), "period 1.*whole number"),
        (lambda period, states: np.full(len(states), np.nan), "period 1.*whole number"),
        (lambda period, states: states.sum(axis=1) > 0, "period 1.*whole number"),
        (lambda period, states: np.full(len(states), period + 1), "orders 3 in period 2.*forbid"),
        (lambda period, states: states[0], "shape"),
        (lambda period, stock: np.array([2, 2]), "period 1.*whole number"),
        (lambda period, stock: 10**30, "period 1.*whole number"),
        (lambda stock: stock.on_hand[0], "called with the problem.*failed"),
        (lambda stock: 2, "called with the problem.*returned int"),
        (lambda: 2, "must be a function of"),
        ("sdp", r"Call solve\(problem, 'sdp'\)"),
    ],
)
def test_a_bad_rule_gets_a_clear_error(rule, words):
    with pytest.raises(ls.LotSizingError, match=words):
        ls.evaluate(rule, slides(ordering={"case_size": 2}))


def test_a_rules_own_error_comes_through():
    with pytest.raises(ZeroDivisionError):
        ls.evaluate(lambda period, stock: 1 // stock.backlog, PROBLEM)


def mixture(chance):
    """The exact cost of ordering 12 in period 2 with this chance, and otherwise up to 6."""
    usual = ls.evaluate(up_to, PROBLEM).expected_cost
    other = ls.evaluate(lambda period, stock: 12 if period == 2 else up_to(period, stock), PROBLEM).expected_cost
    return (1 - chance) * usual + chance * other


@pytest.mark.parametrize("chance", [0.5, 0.01])
def test_a_rule_that_draws_is_noticed_and_simulated_run_by_run(chance):
    draws = random.Random(1)

    def wavering(period, stock):
        return 12 if period == 2 and draws.random() < chance else up_to(period, stock)

    with pytest.warns(ls.LotSizingWarning, match="wavering gave two different orders"):
        result = ls.evaluate(wavering, PROBLEM)
    assert (result.exact, result.random_policy, result.runs) == (False, True, 4000)
    assert result.expected_cost == pytest.approx(mixture(chance), abs=1.5 * result.half_width)
    with pytest.raises(ls.LotSizingError, match="no exact evaluation"):
        ls.evaluate(wavering, PROBLEM, exact=True)


def test_a_rule_that_takes_the_generator_is_reproducible_and_its_intervals_hold():
    def wavering(period, states, rng):
        return np.where((period == 2) & (rng.random(len(states)) < 0.5), 12, np.maximum(6 - states.sum(axis=1), 0))

    assert ls.evaluate(wavering, PROBLEM, seed=3) == ls.evaluate(wavering, PROBLEM, seed=3)
    truth, results = mixture(0.5), [ls.evaluate(wavering, PROBLEM, runs=200, seed=seed) for seed in range(200)]
    assert 0.9 < np.mean([abs(result.expected_cost - truth) <= result.half_width for result in results]) < 0.99
    (row,) = ls.compare(PROBLEM, [wavering])
    assert row.random_policy
    assert row.expected_cost == pytest.approx(truth, abs=1.5 * row.half_width)


def test_a_rule_that_draws_only_in_unlikely_states_is_not_called_exact():
    draws, problem = random.Random(2), slides()

    def wavering(period, stock):
        return draws.randrange(20) if stock.backlog > 14 else 6  # about once in a million decisions

    with pytest.warns(ls.LotSizingWarning, match="two different orders"):
        assert not ls.evaluate(wavering, problem).exact
