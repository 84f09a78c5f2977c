"""The list of methods, and `solve`."""

from __future__ import annotations

import difflib
import inspect
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from typing import Any

from lotsizing.errors import LotSizingError, UnsupportedProblemError
from lotsizing.methods import features
from lotsizing.methods.features import Feature
from lotsizing.model.policy import Policy
from lotsizing.model.problem import Problem
from lotsizing.model.whole_numbers import checked_seed
from lotsizing.runtime.progress import Progress


@dataclass(frozen=True)
class Method:
    """Where a method's solver stands, and the features of the model that it supports. All others are refused.

    The module is imported on use, so that no one waits for a solver that they did not ask for.
    """

    module: str
    function: str
    supports: frozenset[Feature]


# Features are listed one by one, never as "all": a method supports a new one only once someone has said so here.
_ALCOBA = frozenset({features.BASIC, features.ORDERING_RULES, features.DISCOUNT})
_SHOP = _ALCOBA | {features.LEAD_TIME, features.LOST_SALES}
_ANY_HORIZON = _SHOP | {features.LIFO, features.REPEAT, features.REPEAT_WITHOUT_EXPIRY}
_WIDE = _ANY_HORIZON | {features.TWO_STREAMS, features.RANDOM_LIFE, features.TERMINAL, features.MAXIMUM_BY_PERIOD}
_SDP = _WIDE
_LOOKAHEAD = _WIDE

REGISTRY = {
    "auto": Method("auto", "solve", _SDP & _LOOKAHEAD),
    "sdp": Method("sdp", "solve", _SDP),
    "lookahead": Method("lookahead", "solve", _LOOKAHEAD),
    # Without a shelf life or a horizon, nothing would end one of Silver's cycles.
    "silver": Method("silver", "solve_by_induction", _ALCOBA | {features.REPEAT}),
    "silver-sim": Method("silver", "solve_by_simulation", _SHOP | {features.LIFO, features.REPEAT}),
    "silver-exact": Method("silver", "solve_by_convolution", _ALCOBA | {features.REPEAT}),
    "milp": Method("milp", "solve", _SHOP),
    "ga": Method("ga", "solve", _ANY_HORIZON),
    "base-stock": Method("baselines", "base_stock", _WIDE),
    "capped-base-stock": Method("baselines", "capped_base_stock", _WIDE),
    "ewa": Method("baselines", "ewa", _WIDE),
}
METHODS = tuple(REGISTRY)


def check_method(method: str) -> None:
    if method not in METHODS:
        close = difflib.get_close_matches(str(method).lower(), METHODS, n=1)
        hint = f"Did you mean '{close[0]}'? " if close else ""
        raise LotSizingError(f"unknown method {method!r}. {hint}The methods are: {', '.join(METHODS)}")


def _solver(method: str) -> Any:
    check_method(method)
    entry = REGISTRY[method]
    return getattr(import_module(f"lotsizing.methods.{entry.module}"), entry.function)


def check_support(method: str, problem: Problem) -> None:
    """Refuse a problem with any feature that `method` has not declared, and name the methods that have."""
    used = features.features_of(problem)
    if lacking := [feature.words for feature in used if feature not in REGISTRY[method].supports]:
        able = [f"'{name}'" for name, entry in REGISTRY.items() if name != "auto" and entry.supports >= set(used)]
        cure = f"Use {' or '.join(able[:3])}" if able else "No method can, so leave it out"
        raise UnsupportedProblemError(f"method '{method}' cannot handle {' or '.join(lacking)}. {cure}")


_signature = cache(inspect.signature)


def options_of(method: str) -> list[str]:
    """The keyword options that `method` takes."""
    return list(_signature(_solver(method)).parameters)[1:]


def solve(
    problem: Problem, method: str = "auto", *, seed: int = 0, progress: Progress | None = None, **options: Any
) -> Policy:
    """Find an ordering policy for a problem.

    Parameters
    ----------
    problem : Problem
        From `lotsizing.load` or `Problem.from_dict`.
    method : str
        One of these, each given with its options:

        - "auto": sdp where that can prove the optimum within an estimated ``max_seconds`` (0.5), and otherwise
          lookahead. With ``require_proof=True`` it never falls back.
        - "sdp": the optimum, by stochastic dynamic programming. ``max_seconds`` (600), ``max_memory_gb`` (4) and
          ``max_sweeps`` (20,000) limit the work. ``require_proof=True`` refuses a policy that is not proved to be
          optimal. ``unit=10`` plans in tens, which is quicker and approximate.
        - "lookahead": a near-optimal policy from a coarse value function, for problems too large for sdp.
          ``effort`` (1) multiplies the work that it may spend.
        - "milp": order periods and levels that are fixed in advance. ``service_level`` is the least chance that a
          period ends with no shortage, and ``time_limit`` (60) is in seconds.
        - "silver", "silver-exact": Silver's heuristic for perishable stock (Alcoba et al., 2016), with each cycle
          priced by closed forms or by convolution.
        - "silver-sim": the same, priced on ``samples`` (1,000) simulated demand paths.
        - "ga": (s, S) levels tuned by a genetic algorithm, with ``population``, ``generations``, ``stall``,
          ``max_seconds`` and ``runs``.
        - "base-stock", "capped-base-stock", "ewa": the standard rules, tuned to the problem. ``by_period`` says
          whether each period gets a level of its own.
    seed : int
        Fixes the draws of a method that samples.
    progress : callable, optional
        Called with the share of the work that is done, from 0 to 1.
    **options : Any
        Those of the method.

    Returns
    -------
    Policy
        Its ``order(period, stock)`` gives the order in any state, and ``optimal`` says whether it is proved best.

    Raises
    ------
    UnsupportedProblemError
        If the method cannot handle the problem. The message names one that can.
    TooLargeError
        If the work would pass a limit.
    NotConvergedError
        If an iteration or search ends without an answer.

    Notes
    -----
    The optimum solves the Bellman equation below, where s is the stock by age, owed and on order, q the order, D the
    demand, g the cost of the period and f the next state.

        V_t(s) = min over q of E[g_t(s, q, D) + discount V_(t+1)(f(s, q, D))]

    Examples
    --------
    >>> import lotsizing as ls
    >>> costs = {"fixed": 10, "holding": 1, "shortage": 5, "waste": 2}
    >>> demand = {"distribution": "poisson", "mean": [4, 3, 3]}
    >>> problem = ls.Problem.from_dict({"shelf_life": 3, "costs": costs, "demand": demand})
    >>> policy = ls.solve(problem)
    >>> policy.order(), policy.method, policy.optimal
    (9, 'sdp', True)
    >>> ls.solve(problem, "silver").order()
    8
    """
    if not isinstance(problem, Problem):
        raise LotSizingError(
            f"solve needs a Problem, not {type(problem).__name__}. Make one with load() or Problem.from_dict()"
        )
    known = options_of(method)
    shared = {"seed": checked_seed(seed), "progress": progress}
    for name in options:
        if name not in known:
            own = ", ".join(option for option in known if option not in shared) or "none"
            raise LotSizingError(f"method '{method}' has no option '{name}'. Its options are: {own}")
    check_support(method, problem)
    return _solver(method)(problem, **options, **{name: value for name, value in shared.items() if name in known})
