"""The list of methods, and `solve`."""

from __future__ import annotations

import difflib
import inspect
from importlib import import_module
from typing import Any

from lotsizing.errors import LotSizingError
from lotsizing.model.policy import Policy
from lotsizing.model.problem import Problem
from lotsizing.model.whole_numbers import checked_seed
from lotsizing.runtime.progress import Progress

# Imported on use, so that no one waits for a solver that they did not ask for.
_SOLVERS = {
    "auto": ("auto", "solve"),
    "sdp": ("sdp", "solve"),
    "lookahead": ("lookahead", "solve"),
    "silver": ("silver", "solve_by_induction"),
    "silver-sim": ("silver", "solve_by_simulation"),
    "silver-exact": ("silver", "solve_by_convolution"),
    "milp": ("milp", "solve"),
    "ga": ("ga", "solve"),
}
METHODS = tuple(_SOLVERS)


def check_method(method: str) -> None:
    if method not in METHODS:
        close = difflib.get_close_matches(str(method).lower(), METHODS, n=1)
        hint = f"Did you mean '{close[0]}'? " if close else ""
        raise LotSizingError(f"unknown method {method!r}. {hint}The methods are: {', '.join(METHODS)}")


def _solver(method: str) -> Any:
    check_method(method)
    module, function = _SOLVERS[method]
    return getattr(import_module(f"lotsizing.methods.{module}"), function)


def options_of(method: str) -> list[str]:
    """The keyword options that `method` takes."""
    return list(inspect.signature(_solver(method)).parameters)[1:]


def solve(
    problem: Problem, method: str = "auto", *, seed: int = 0, progress: Progress | None = None, **options: Any
) -> Policy:
    """The policy that `method` finds for `problem`.

    `seed` fixes the draws of a method that samples. `progress` is called with the share of a long solve
    that is done. Other options belong to the method: see docs/methods.md.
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
    return _solver(method)(problem, **options, **{name: value for name, value in shared.items() if name in known})
