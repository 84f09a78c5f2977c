import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from problems import slides, wide_problem

import lotsizing as ls
from lotsizing.simulation.environment import Env, VectorEnv

RULES = {"case_size": 2, "minimum": 3, "maximum": [8, 5, 8], "periods": [1, 2]}


def agent(observations):
    return np.clip(7 - observations[:, :-1].sum(axis=1) + observations[:, -1] % 2, 0, 3).astype(int)


@pytest.mark.parametrize("seed", range(12))
def test_gymnasiums_checker_passes(seed):
    problem = wide_problem(seed, repeat=seed % 3 == 0)
    check_env(gymnasium.make("lotsizing.simulation.environment:LotSizing-v0", problem=problem).unwrapped)


@pytest.mark.parametrize("seed", range(24))
def test_the_mean_return_is_what_evaluate_gives(seed):
    problem = wide_problem(seed, **({"repeat": True, "discount": 0.7} if seed % 4 == 0 else {}))
    env = VectorEnv(problem, 5000, max_order=6)
    (observations, _), returns = env.reset(seed=seed), 0.0
    for step in range(env.periods):
        observations, rewards, terminated, truncated, _ = env.step(2 * agent(observations))
        returns += problem.discount**step * rewards
        assert observations in env.observation_space
        assert (truncated if problem.repeat else terminated).all() == (step == env.periods - 1)
        assert not (terminated if problem.repeat else truncated).any()
    exact = ls.evaluate(env.rule(lambda seen: 2 * agent(seen)), problem, exact=True).expected_cost
    assert -returns.mean() == pytest.approx(exact, abs=3.5 * returns.std() / 5000**0.5 + 1e-4)


def test_one_run_is_a_vector_of_one():
    problem = wide_problem(5)
    single, vector = Env(problem), gymnasium.make_vec("LotSizing-v0", 1, problem=problem)
    assert single.reset(seed=1)[0].tolist() == vector.reset(seed=1)[0][0].tolist()
    for _ in range(problem.horizon):
        one, many = single.step(4), vector.step([4])
        assert [np.asarray(part).tolist() for part in one[:4]] == [part[0].tolist() for part in many[:4]]


def test_the_mask_has_the_allowed_orders_and_others_are_rounded_down():
    env = Env(slides(ordering=RULES))
    _, info = env.reset(seed=0)
    for allowed, placed in (([0, 4, 6, 8], 6), ([0, 4], 4), ([0], 0)):
        assert np.flatnonzero(info["action_mask"]).tolist() == np.flatnonzero(env.action_masks()).tolist() == allowed
        assert env.action_space.sample(info["action_mask"]) in allowed
        *_, info = env.step(7)
        assert info["order"] == placed


def test_a_vector_starts_again_by_itself_as_gymnasiums_wrappers_expect():
    env = gymnasium.wrappers.vector.RecordEpisodeStatistics(VectorEnv(slides(), 3))
    opening, _ = env.reset(seed=0)
    for _ in range(2):
        steps = [env.step(np.full(3, 2)) for _ in range(3)]
        assert steps[-1][4]["episode"]["r"] == pytest.approx(sum(step[1] for step in steps))
        observations, rewards, *_ = env.step(np.full(3, 2))
        assert (observations.tolist(), rewards.tolist()) == (opening.tolist(), [0, 0, 0])


@pytest.mark.parametrize("action", [-1, 9, 2.5, [1, 2], None])
def test_an_action_outside_the_space_is_refused(action):
    env = Env(slides(ordering=RULES))
    env.reset()
    with pytest.raises(ls.LotSizingError, match="action"):
        env.step(action)


def test_other_mistakes():
    with pytest.raises(ls.LotSizingError, match="reset"):
        Env(slides()).step(0)
    with pytest.raises(ls.LotSizingError, match="ends after 3"):
        Env(slides(), periods=9)
    with pytest.raises(ls.TooLargeError, match="max_order"):
        Env(slides(ordering={"maximum": 10**8}))
    with pytest.raises(ls.LotSizingError, match="num_envs"):
        VectorEnv(slides(), 10**9)
