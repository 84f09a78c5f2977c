"""`evaluate`: exact where that is affordable, and otherwise by simulation."""

from __future__ import annotations

import math
import warnings
from contextlib import nullcontext
from dataclasses import replace
from typing import Any

from lotsizing.errors import LotSizingError, LotSizingWarning, TooLargeError
from lotsizing.evaluation.exact import exact_tally
from lotsizing.evaluation.regret import exact_visits, losses_of, optimum_for, sampled_visits
from lotsizing.evaluation.result import KINDS, Evaluation, from_tally
from lotsizing.evaluation.sampled import half_width, sampled_tallies
from lotsizing.evaluation.user_policy import UserRule, as_policy
from lotsizing.model.demand import Floats
from lotsizing.model.policy import Policy
from lotsizing.model.problem import Problem
from lotsizing.model.walk import Budget
from lotsizing.model.whole_numbers import checked_seed, whole_number
from lotsizing.runtime.progress import Progress

RUNS = 4000
AFFORDABLE = Budget(decisions=500_000, steps=2e8, cells=4_000_000)
_AFFORDABLE_IF_QUICK = Budget(decisions=math.inf, steps=4e8, cells=20_000_000)  # for a table, or a formula on arrays
_ON_REQUEST = Budget(decisions=math.inf, steps=5e10, cells=60_000_000)


def evaluate(
    policy: Any,
    problem: Problem | None = None,
    *,
    exact: bool | None = None,
    runs: int = RUNS,
    seed: int = 0,
    losses: bool | Policy = False,
    progress: Progress | None = None,
) -> Evaluation:
    """The expected cost, fill rate and waste of a policy, from the problem's opening stock.

    Parameters
    ----------
    policy : Policy, function or object
        What `solve` returned, or a rule of your own: a function of ``(period, stock)``, a function of
        ``(period, states)`` that answers for an array of rows, or an object with one of these as its method ``order``
        or ``orders``. A rule that draws at random is simulated, with a warning. If it has an argument ``rng``, that
        gets a NumPy generator which follows `seed`.
    problem : Problem, optional
        Needed for a rule of your own. A solved policy can be scored on another problem than its own.
    exact : bool, optional
        True insists on an exact evaluation, and False on a simulation. By default it is exact where affordable.
    runs, seed : int
        For a simulation. A seed gives every policy the same demands.
    losses : bool or Policy
        True also finds where the policy loses to the optimum, as `Evaluation.losses`. That needs the problem's `sdp`
        policy, which can be given here if it is at hand.
    progress : function, optional
        Called with the share of the work that is done.

    Returns
    -------
    Evaluation
        The cost, in all and by kind. It says whether it is exact, and if not gives its 95% interval.

    Examples
    --------
    A rule that orders five units for a demand of three pays to hold two.

    >>> import lotsizing as ls
    >>> demand = {"distribution": "deterministic", "mean": [3]}
    >>> problem = ls.Problem.from_dict({"costs": {"holding": 1}, "demand": demand})
    >>> ls.evaluate(lambda period, stock: 5, problem).expected_cost
    2.0
    """
    policy = as_policy(policy, problem)
    optimum = None if losses is False else optimum_for(policy.problem, losses)
    result, _ = evaluated(policy, exact, runs, seed, progress)
    if optimum is None:
        return result
    visits = exact_visits(policy, _ON_REQUEST) if result.exact else sampled_visits(policy, int(runs), int(seed))
    return replace(result, losses=losses_of(visits, optimum, result.exact))


def _budget(policy: Policy, exact: bool | None) -> Budget:
    is_quick = getattr(policy, "is_quick", policy.method == "sdp")
    return _ON_REQUEST if exact else _AFFORDABLE_IF_QUICK if is_quick else AFFORDABLE


def evaluated(
    policy: Policy, exact: bool | None, runs: int, seed: int, progress: Progress | None
) -> tuple[Evaluation, Floats | None]:
    """The evaluation, and the cost of each run if it was simulated."""
    runs, seed = whole_number(runs, "runs", 2), checked_seed(seed)
    rule = policy if isinstance(policy, UserRule) else None
    if rule:
        rule.look_for_randomness(seed)
    total = None
    if (exact is None or exact) and not (rule and rule.is_random):
        try:
            with rule.asking_twice() if rule else nullcontext():
                total = exact_tally(policy, _budget(policy, exact), progress)
        except TooLargeError:
            if exact:
                raise
    if rule and rule.is_random:
        _tell_of_randomness(rule, exact)
        rule.reseed(seed)
    elif total is not None:
        return from_tally(total), None
    tallies = sampled_tallies(policy, runs, seed, progress)
    costs = tallies[:, :KINDS].sum(axis=1)
    result = from_tally(tallies.mean(axis=0), half_width(costs), runs, seed)
    return replace(result, random_policy=bool(rule and rule.is_random)), costs


def _tell_of_randomness(rule: UserRule, exact: bool | None) -> None:
    if exact:
        raise LotSizingError(f"{rule.method} draws at random, so it has no exact evaluation. Leave out exact=True")
    if exact is None and not rule.takes_rng:
        warnings.warn(
            f"{rule.method} gave two different orders for one state, so it is taken to draw at random and is "
            "simulated. Give it an argument rng, and the seed fixes its draws too. If it remembers earlier calls "
            "instead, this figure does not hold: the runs are played side by side",
            LotSizingWarning,
            stacklevel=4,
        )
