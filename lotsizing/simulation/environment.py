"""Any Problem as a Gymnasium environment, for one run or for many at once. It needs `pip install lotsizing[gym]`.

observation   the state's row (on hand by age, backlog, on order) and then the period, as float32
action        the units to order, from 0 to `max_order`
reward        minus the period's cost, not discounted: take `problem.discount` as gamma

An action that the ordering rules forbid is rounded down to one that they allow, so that an agent without a mask can
act. `info["order"]` is what was placed, and `info["action_mask"]` has a 1 for each action that is allowed next.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lotsizing.errors import LotSizingError, TooLargeError
from lotsizing.model.demand import Floats, Ints
from lotsizing.model.demand_ahead import ample_stock
from lotsizing.model.draws import Draws
from lotsizing.model.forward import cost_weights, play
from lotsizing.model.problem import Problem
from lotsizing.model.states import as_row
from lotsizing.model.whole_numbers import whole_number

try:
    import gymnasium
    from gymnasium.vector import AutoresetMode
    from gymnasium.vector.utils import batch_space
except ImportError as error:
    raise ImportError("the environment needs Gymnasium 1.1 or later: pip install 'lotsizing[gym]'") from error

__all__ = ["Env", "VectorEnv"]

Observations = NDArray[np.float32]

_MOST_ACTIONS = 1_000_000
_MOST_CELLS = 100_000_000  # runs times the numbers kept for each
_AVERAGED_PERIODS = 1000  # in an episode of a problem that repeats with no discount
_DISCOUNTED_AWAY = 1e-6


class _Runs:
    """Episodes that are played side by side. They have one length, so they are always in the same period."""

    def __init__(self, problem: Problem, count: int, max_order: int | None, periods: int | None) -> None:
        if not isinstance(problem, Problem):
            raise LotSizingError(f"an environment needs a Problem, not {type(problem).__name__}. Make one with load()")
        self.problem, self._opening = problem, as_row(problem, problem.stock)
        self.periods, self.max_order = _episode_length(problem, periods), _largest_action(problem, max_order)
        most_runs = _MOST_CELLS // (2 * len(self._opening) + 16)
        self._count, self._states = whole_number(count, "num_envs", 1, most_runs), np.empty((0, 0), np.int64)
        self._played: int | None = None
        cycle = range(1, problem.horizon + 1)
        self._prices = [cost_weights(problem, period).sum(axis=1) for period in cycle]
        self._cumulative = [[np.cumsum(mass[:-1]) for mass in problem.streams(period)] for period in cycle]
        self._lives = len(problem.life_chances)
        limits = [self._limit(period) for period in cycle]
        placed = {limit: self._rounded_down(limit) for limit in set(limits)}
        masks = {limit: (orders == np.arange(len(orders))).astype(np.int8) for limit, orders in placed.items()}
        self._placed, self._masks = [placed[limit] for limit in limits], [masks[limit] for limit in limits]

    def _limit(self, period: int) -> int:
        return min(self.problem.largest_order(period) or self.max_order, self.max_order) * self.problem.may_order(
            period
        )

    def _rounded_down(self, limit: int) -> Ints:
        rules = self.problem.ordering
        orders = np.minimum(np.arange(self.max_order + 1), limit) // rules.case_size * rules.case_size
        return np.where(orders >= rules.smallest, orders, 0)

    def spaces(self) -> tuple[gymnasium.Space[Any], gymnasium.Space[Any]]:
        """With bounds that no episode can pass."""
        problem, ages = self.problem, self.problem.ages
        deliveries = len(problem.life_chances) if problem.shelf_life else self.periods  # that one lot can hold
        high = np.full(len(self._opening) + 1, self._opening.sum() + deliveries * self.max_order + 1.0)
        most_demand = max(len(oldest) + len(freshest) for oldest, freshest in self._cumulative)
        high[ages] = 1 + self._opening[ages] + self.periods * most_demand * (problem.unmet_demand == "backorder")
        high[-1] = problem.horizon + 1
        box = gymnasium.spaces.Box(0, high.astype(np.float32), dtype=np.float32)
        return box, gymnasium.spaces.Discrete(self.max_order + 1)

    @property
    def is_over(self) -> bool:
        return self._played == self.periods

    @property
    def mask(self) -> NDArray[np.int8]:
        return self._masks[(self._played or 0) % self.problem.horizon]

    def start(self) -> Observations:
        self._states, self._played = np.tile(self._opening, (self._count, 1)), 0
        return _observed(1, self._states)

    def step(self, actions: ArrayLike, generator: np.random.Generator) -> tuple[Observations, Floats, Ints]:
        """The next observations, the rewards and the orders placed."""
        if self._played is None or self.is_over:
            raise LotSizingError("there is no episode under way. Call reset() first")
        problem, count, index = self.problem, self._count, self._played % self.problem.horizon
        orders = self.placed(index + 1, actions, count)
        demands = (
            np.searchsorted(cumulative, generator.random(count), side="right")
            if len(cumulative)
            else np.zeros(count, np.int64)
            for cumulative in self._cumulative[index]
        )
        lives = generator.random((count, self._lives)) if self._lives > 1 else np.zeros((count, 1))
        measures = play(problem, self._states, orders, Draws(next(demands), next(demands), lives))
        self._played += 1
        period = problem.index(self._played + 1) + 1 if problem.repeat else self._played + 1
        return _observed(period, self._states), 0.0 - measures @ self._prices[index], orders

    def placed(self, period: int, actions: ArrayLike, count: int) -> Ints:
        given = np.asarray(actions).ravel()
        if len(given) != count:
            raise LotSizingError(f"{count:,} actions are needed, one for each observation, not {len(given):,}")
        if given.dtype.kind not in "iu" or given.min() < 0 or given.max() > self.max_order:
            given = np.array([whole_number(each, "an action", 0, self.max_order) for each in given.tolist()])
        return np.asarray(self._placed[period - 1][given])

    def rule(self, agent: Callable[..., ArrayLike]) -> Callable[[int, Ints], Ints]:
        def learned(period: int, states: Ints) -> Ints:
            return self.placed(period, agent(_observed(period, states)), len(states))

        return learned


def _observed(period: int, states: Ints) -> Observations:
    observations = np.empty((len(states), states.shape[1] + 1), np.float32)
    observations[:, :-1], observations[:, -1] = states, period
    return observations


def _episode_length(problem: Problem, periods: int | None) -> int:
    if not problem.repeat:
        if periods not in (None, problem.horizon):
            raise LotSizingError(f"periods is for a problem that repeats, and this one ends after {problem.horizon}")
        return problem.horizon
    if periods is not None:
        return whole_number(periods, "periods", 1)
    wanted = _AVERAGED_PERIODS if problem.discount == 1 else math.log(_DISCOUNTED_AWAY) / math.log(problem.discount)
    return math.ceil(wanted / problem.horizon) * problem.horizon


def _largest_action(problem: Problem, max_order: int | None) -> int:
    rules = problem.ordering
    if max_order is not None:
        largest = whole_number(max_order, "max_order")
    elif rules.largest is not None:
        largest = rules.largest
    else:
        largest = max(math.ceil((ample_stock(problem) + problem.stock.backlog) / rules.case_size), 1) * rules.case_size
        largest = max(largest, rules.smallest)
    if largest >= _MOST_ACTIONS:
        raise TooLargeError(
            f"orders up to {largest:,} are too many actions; the limit is {_MOST_ACTIONS:,}. "
            "Give max_order, or count in a larger unit"
        )
    return largest


class _OfProblem:
    """What both forms offer beside Gymnasium's interface."""

    _runs: _Runs

    @property
    def problem(self) -> Problem:
        return self._runs.problem

    @property
    def periods(self) -> int:
        """The steps of one episode."""
        return self._runs.periods

    def rule(self, agent: Callable[[Observations], ArrayLike]) -> Callable[[int, Ints], Ints]:
        """An agent as a rule that `evaluate` and `compare` take.

        Parameters
        ----------
        agent : function
            From an array of observations, one a row, to an action for each.

        Returns
        -------
        callable
            A function of ``(period, states)``.
        """
        return self._runs.rule(agent)


class Env(_OfProblem, gymnasium.Env[Observations, np.int64]):
    """A problem as a Gymnasium environment, for one run at a time. It needs the extra ``gym``.

    An observation is the stock on hand by age (freshest first), the backlog, the stock on order and the period. An
    action is the units to order, and is rounded down to what the ordering rules allow. The reward is minus the
    period's cost, not discounted.

    Parameters
    ----------
    problem : Problem
        What to play, from its opening stock.
    max_order : int, optional
        The largest action. By default the problem's maximum, or with none the demand of the lead time and the longest
        time that an order is likely to be for, plus four standard deviations.
    periods : int, optional
        For a problem that repeats, the steps after which an episode is truncated. By default until the discount
        has fallen to 1e-6, or with no discount 1,000, in whole cycles. A finite problem terminates at its horizon.
    render_mode : None
        Nothing is rendered. Gymnasium's tools expect the argument.

    Examples
    --------
    Of five units ordered, three are sold and two are held at a cost of 1 each.

    >>> import lotsizing as ls
    >>> from lotsizing.simulation.environment import Env
    >>> demand = {"distribution": "deterministic", "mean": [3, 3]}
    >>> env = Env(ls.Problem.from_dict({"costs": {"holding": 1}, "demand": demand}), max_order=6)
    >>> observation, info = env.reset(seed=0)
    >>> observation, reward, terminated, truncated, info = env.step(5)
    >>> observation.tolist(), reward
    ([2.0, 0.0, 2.0], -2.0)
    """

    def __init__(
        self, problem: Problem, *, max_order: int | None = None, periods: int | None = None, render_mode: None = None
    ) -> None:
        self._runs = _Runs(problem, 1, max_order, periods)
        self.observation_space, self.action_space = self._runs.spaces()

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observations, dict[str, Any]]:
        super().reset(seed=seed)
        return self._runs.start()[0], {"action_mask": self._runs.mask.copy()}

    def step(self, action: ArrayLike) -> tuple[Observations, float, bool, bool, dict[str, Any]]:
        runs = self._runs
        observations, rewards, orders = runs.step(action, self.np_random)
        terminated, truncated = runs.is_over and not self.problem.repeat, runs.is_over and self.problem.repeat
        info = {"order": int(orders[0]), "action_mask": runs.mask.copy()}
        return observations[0], float(rewards[0]), terminated, truncated, info

    def action_masks(self) -> NDArray[np.bool_]:
        """Which orders the ordering rules allow now.

        Returns
        -------
        numpy.ndarray of bool
            An entry for each action.
        """
        return self._runs.mask.astype(bool)


class VectorEnv(_OfProblem, gymnasium.vector.VectorEnv):
    """Many runs of a problem, stepped by one compiled loop.

    All episodes end together. The step after that starts new ones, ignores its actions and gives no reward, as is
    Gymnasium's default.

    Parameters
    ----------
    problem : Problem
        What to play. Observations, actions and rewards are those of `Env`, with a row for each run.
    num_envs : int
        The number of runs.
    max_order, periods : int, optional
        As for `Env`.

    Examples
    --------
    >>> import lotsizing as ls
    >>> from lotsizing.simulation.environment import VectorEnv
    >>> demand = {"distribution": "deterministic", "mean": [3, 3]}
    >>> env = VectorEnv(ls.Problem.from_dict({"costs": {"holding": 1}, "demand": demand}), 3, max_order=6)
    >>> observations, info = env.reset(seed=0)
    >>> observations, rewards, *_ = env.step([4, 5, 6])
    >>> rewards.tolist()
    [-1.0, -2.0, -3.0]
    """

    metadata: ClassVar[dict[str, Any]] = {"autoreset_mode": AutoresetMode.NEXT_STEP}  # type: ignore[misc]

    def __init__(
        self, problem: Problem, num_envs: int = 1024, *, max_order: int | None = None, periods: int | None = None
    ) -> None:
        self._runs, self.num_envs = _Runs(problem, num_envs, max_order, periods), int(num_envs)
        self.single_observation_space, self.single_action_space = self._runs.spaces()
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observations, dict[str, Any]]:
        if options:
            raise LotSizingError(f"reset has no option {next(iter(options))!r}: all runs start and end together")
        super().reset(seed=seed)
        return self._runs.start(), self._info()

    def step(
        self, actions: ArrayLike
    ) -> tuple[Observations, Floats, NDArray[np.bool_], NDArray[np.bool_], dict[str, Any]]:
        runs, count = self._runs, self.num_envs
        if runs.is_over:
            return runs.start(), np.zeros(count), np.zeros(count, bool), np.zeros(count, bool), self._info()
        observations, rewards, orders = runs.step(actions, self.np_random)
        terminated = np.full(count, runs.is_over and not self.problem.repeat)
        truncated = np.full(count, runs.is_over and self.problem.repeat)
        return observations, rewards, terminated, truncated, self._info(order=orders)

    def action_masks(self) -> NDArray[np.bool_]:
        """Which orders the ordering rules allow now, in each run.

        Returns
        -------
        numpy.ndarray of bool
            Runs by actions. The rows are one read-only row, repeated.
        """
        return np.broadcast_to(self._runs.mask.astype(bool), (self.num_envs, self._runs.max_order + 1))

    def _info(self, **entries: Any) -> dict[str, Any]:
        entries["action_mask"] = np.broadcast_to(self._runs.mask, (self.num_envs, self._runs.max_order + 1))
        return entries | {f"_{key}": np.ones(self.num_envs, bool) for key in entries}  # which runs have each entry


gymnasium.register("LotSizing-v0", entry_point=f"{__name__}:Env", vector_entry_point=f"{__name__}:VectorEnv")
