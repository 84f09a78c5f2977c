import itertools
from statistics import NormalDist

import numpy as np
import pytest

from lotsizing.methods.lookahead.grid import Shape, build_grid
from lotsizing.methods.lookahead.pooling import left_over
from lotsizing.methods.lookahead.value_function import cost_at

SHAPES = [Shape(3, 0, 5, 0, 3), Shape(3, 2, 4, 0, 2), Shape(2, 2, 3, 2, 3), Shape(1, 1, 4, 3, 2), Shape(3, 0, 4, 2, 2)]
SHAPES += [Shape(4, 0, 7, 0, 2), Shape(3, 2, 6, 3, 2), Shape(1, 3, 6, 0, 2)]


def listed(shape):
    fresh, slots = shape.shelf - 1, shape.shelf + shape.lead
    levels = [range(-shape.owed * (slot == fresh), shape.top + shape.owed + 1) for slot in range(slots)]
    return [
        state
        for state in itertools.product(*levels)
        if sum(state) <= shape.top
        and sum(level > 0 for level in state) <= shape.lots
        and not (state[fresh] < 0 and any(state[:fresh]))
    ]


@pytest.mark.parametrize("shape", SHAPES)
def test_the_grid_has_every_state_once_and_in_order(shape):
    assert list(map(tuple, build_grid(shape).levels.tolist())) == listed(shape)


@pytest.mark.parametrize("shape", SHAPES)
def test_demand_and_the_night_move_states_as_the_model_does(shape):
    grid, states, fresh = build_grid(shape), listed(shape), shape.shelf - 1
    for number, state in enumerate(states):
        stocked = [slot for slot in range(shape.shelf) if state[slot] > 0] or [fresh]
        for rule, slot in enumerate((stocked[0], stocked[-1])):
            after = (*state[:slot], max(state[slot] - 1, -shape.owed), *state[slot + 1 :])
            assert states[grid.taken[rule, number]] == after
        aged = [max(level, 0) for level in (*state[1:], 0)]
        aged[fresh] += min(state[fresh], 0)
        assert states[grid.tomorrow[1, number]] == tuple(aged)
        kept = [*state[:fresh], *state[fresh + 1 :], 0]
        kept[fresh] += state[fresh]
        assert states[grid.tomorrow[0, number]] == tuple(kept)


def test_costs_between_grid_points_are_exact_for_a_cubic():
    cubic = np.polynomial.Polynomial([3, -2, 0.5, 0.25])
    assert cost_at.py_func(cubic(np.arange(6.0)), 2.3, 0.0) == pytest.approx(cubic(2.3))


@pytest.mark.parametrize("score", np.linspace(-4, 4, 9))
def test_the_quartic_is_close_to_the_normal_loss_function(score):
    exact = score * NormalDist().cdf(score) + NormalDist().pdf(score)
    assert left_over.py_func(100 + 10 * score, 100.0, 100.0) == pytest.approx(10 * exact, abs=0.1)
