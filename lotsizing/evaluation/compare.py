"""`compare`: the cost of several methods on one problem, and their gaps to a reference."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from lotsizing.errors import LotSizingError, LotSizingWarning, NotConvergedError, TooLargeError, UnsupportedProblemError
from lotsizing.evaluation.avoidable import unavoidable_cost
from lotsizing.evaluation.evaluate import RUNS, evaluated
from lotsizing.evaluation.result import KINDS, Evaluation
from lotsizing.evaluation.sampled import half_width, sampled_tallies
from lotsizing.evaluation.user_policy import as_policy, name_of
from lotsizing.methods.registry import check_method, options_of, solve
from lotsizing.model.demand import Floats
from lotsizing.model.policy import Policy
from lotsizing.model.problem import Problem
from lotsizing.runtime.compiled import stopwatch
from lotsizing.runtime.progress import Progress

DEFAULT_METHODS = ("sdp", "lookahead", "silver", "silver-sim")
REFERENCES = ("auto", "sdp", "ga", "best")
_UNASKED_SDP_SECONDS = 30.0  # of estimated work, for an optimum that only serves as the reference
_TOLERANCE = 1e-6  # relative: that of a proved optimum
_CANNOT = (UnsupportedProblemError, TooLargeError, NotConvergedError)


@dataclass(frozen=True, kw_only=True)
class Comparison(Evaluation):
    """One row of `lotsizing.compare`: a method's `Evaluation`, and how far its cost lies above a reference.

    Attributes
    ----------
    method : str
        The name of the method or rule.
    ran : str
        The method that "auto" chose, and otherwise the same as `method`.
    gap_percent : float or None
        100 (cost - reference cost) / |reference cost|. None where only the reference costs nothing.
    gap_half_width : float or None
        Half the width of the gap's 95% interval, in percentage points.
    reference : str
        The method that gaps are measured to.
    reference_cost : float
        Its expected cost.
    optimal_reference : bool
        Whether the reference is proved to be the optimum.
    order : int
        The order in period 1.
    seconds : float
        The time to solve and to give that order, without compiling or the evaluation.
    avoidable_cost : float or None
        The expected cost, less the price of the goods that mean demand needs beyond the opening stock.
    avoidable_gap_percent, avoidable_gap_half_width : float or None
        The same excess and its interval, in per cent of the reference's avoidable cost.

    Examples
    --------
    >>> import lotsizing as ls
    >>> costs = {"fixed": 10, "holding": 1, "shortage": 5, "waste": 2}
    >>> demand = {"distribution": "poisson", "mean": [4, 3, 3]}
    >>> problem = ls.Problem.from_dict({"shelf_life": 3, "costs": costs, "demand": demand})
    >>> (row,) = ls.compare(problem, ["silver"])
    >>> round(row.gap_percent, 2), row.reference, row.optimal_reference
    (1.01, 'sdp', True)
    """

    method: str
    ran: str
    gap_percent: float | None
    gap_half_width: float | None
    reference: str
    reference_cost: float
    optimal_reference: bool
    order: int
    seconds: float
    avoidable_cost: float | None = None
    avoidable_gap_percent: float | None = None
    avoidable_gap_half_width: float | None = None

    def to_dict(self) -> dict[str, Any]:
        return {"method": self.method} | super().to_dict()


class Reference(NamedTuple):
    """What gaps are measured to."""

    name: str
    cost: float
    optimal: bool


@dataclass
class _Entry:
    name: str
    policy: Policy
    order: int
    seconds: float
    result: Evaluation
    costs: Floats | None  # of each run, once simulated


@dataclass
class Contest:
    """One problem's comparison. The command uses it to carry on past a method that fails."""

    problem: Problem
    runs: int = RUNS
    seed: int = 0
    options: dict[str, Any] = field(default_factory=dict)  # each goes to the methods that take it
    known: Reference | None = None  # a stored cost, which then serves as the reference
    exact: bool | None = None

    def rows(
        self, methods: list[tuple[str, Any]], reference: str, progress: Progress | None = None
    ) -> tuple[list[Comparison], dict[str, LotSizingError], Policy | None]:
        """A row for each method that can handle the problem, the error of each that cannot, and the reference."""
        check_choices(methods, reference, self.options)
        entries = []
        failures: dict[str, LotSizingError] = {}
        for done, (name, method) in enumerate(methods):

            def advance(share: float, done: int = done) -> None:
                if progress is not None:
                    progress((done + share) / len(methods))

            try:
                entries.append(self._entry(name, method, advance))
            except _CANNOT as error:
                failures[name] = error
        if not entries:
            return [], failures, None
        base = None
        if (standard := self.known) is None:
            base = self._reference(reference, entries, failures)
            standard = Reference(base.policy.method, base.result.expected_cost, base.policy.optimal)
        for entry in entries:
            if entry.result.exact and entry.result.expected_cost < standard.cost - _TOLERANCE * _size(standard.cost):
                warnings.warn(_beaten(entry, standard), LotSizingWarning, stacklevel=3)
                standard = standard._replace(optimal=False)
        unavoidable = unavoidable_cost(self.problem)
        rows = [self._row(entry, base, standard, unavoidable) for entry in entries]
        return rows, failures, base.policy if base else None

    def _entry(self, name: str, method: Any, progress: Progress = lambda _: None, **defaults: Any) -> _Entry:
        taken = options_of(method) if isinstance(method, str) else []  # imports the method before the clock starts
        options = defaults | {option: value for option, value in self.options.items() if option in taken}
        with stopwatch() as elapsed:
            if isinstance(method, str):
                policy = solve(self.problem, method, seed=self.seed, progress=lambda s: progress(s / 2), **options)
            else:
                policy = as_policy(method, self.problem, name)
            order, seconds = policy.order(), elapsed()
        result, costs = evaluated(policy, self.exact, self.runs, self.seed, lambda share: progress((1 + share) / 2))
        if policy.optimal and not result.exact:  # the solver knows its own cost, though not by kind
            result = _at_cost(result, policy.details()["expected_cost"], 0.0)
        return _Entry(name, policy, order, seconds, result, costs)

    def _reference(self, wanted: str, entries: list[_Entry], failures: dict[str, LotSizingError]) -> _Entry:
        if wanted == "ga":
            return next((entry for entry in entries if entry.policy.method == "ga"), None) or self._entry("ga", "ga")
        if wanted != "best":
            if optimal := next((entry for entry in entries if entry.policy.optimal), None):
                return optimal
            exact_only = replace(self, options={name: value for name, value in self.options.items() if name != "unit"})
            listed = next((entry for entry in entries if entry.name == "sdp" and "unit" not in self.options), None)
            if wanted == "sdp":
                return listed or exact_only._entry("sdp", "sdp")
            if not listed and "sdp" not in failures:
                try:
                    unasked = exact_only._entry("sdp", "sdp", max_seconds=_UNASKED_SDP_SECONDS)
                    entries = [unasked] if unasked.policy.optimal else [*entries, unasked]
                except _CANNOT:
                    pass  # the rows name the reference that stands in
        return min(entries, key=lambda entry: entry.result.expected_cost)

    def _run_costs(self, entry: _Entry) -> Floats:
        if entry.costs is None:
            entry.costs = sampled_tallies(entry.policy, self.runs, self.seed)[:, :KINDS].sum(axis=1)
        return entry.costs

    def _row(self, entry: _Entry, base: _Entry | None, standard: Reference, unavoidable: float) -> Comparison:
        result = entry.result
        if base is None:
            spread = result.half_width
        elif entry is base:
            spread = 0.0
        elif result.half_width == 0:
            spread = base.result.half_width
        else:
            # On shared demands the difference is known far better than either cost.
            extra = self._run_costs(entry) - self._run_costs(base)
            spread = half_width(extra)
            if base.result.half_width == 0:
                result = _at_cost(result, standard.cost + float(extra.mean()), spread)
        rounding = 1e-10 * _size(standard.cost)
        excess = result.expected_cost - standard.cost

        def percent(amount: float, whole: float) -> float | None:
            if abs(whole) <= rounding:
                return 0.0 if abs(excess) <= rounding else None
            return 100 * amount / abs(whole) if abs(amount) > rounding else 0.0  # salvage can make `whole` negative

        return Comparison(
            **vars(result),
            method=entry.name,
            ran=entry.policy.method,
            gap_percent=percent(excess, standard.cost),
            gap_half_width=percent(spread, standard.cost),
            reference=standard.name,
            reference_cost=standard.cost,
            optimal_reference=standard.optimal,
            order=entry.order,
            seconds=entry.seconds,
            avoidable_cost=result.expected_cost - unavoidable,
            avoidable_gap_percent=percent(excess, standard.cost - unavoidable),
            avoidable_gap_half_width=percent(spread, standard.cost - unavoidable),
        )


def _size(cost: float) -> float:
    return max(abs(cost), 1e-3)


def _beaten(entry: _Entry, reference: Reference) -> str:
    costs = f"{entry.name} costs {entry.result.expected_cost:,.7g}, which beats the reference, {reference.name}"
    if reference.optimal:
        return f"{costs} ({reference.cost:,.7g}). That was taken for the optimum, so this is a fault: please report it"
    return f"{costs} ({reference.cost:,.7g}). The reference is not the optimum, so the true gaps are wider"


def _at_cost(result: Evaluation, cost: float, spread: float) -> Evaluation:
    """`result` with a better figure for its total. The kinds share the change by their size, and so add up to it."""
    size = sum(map(abs, result.costs.values()))
    change = (cost - result.expected_cost) / size if size else 0.0
    costs = {kind: part + change * abs(part) for kind, part in result.costs.items()}
    return replace(result, expected_cost=cost, half_width=spread, costs=costs)


def named(methods: Any) -> list[tuple[str, Any]]:
    """Each method with its name, from one method, a list of them, or a dict of them by name."""
    if isinstance(methods, Mapping):
        return [(str(name), method) for name, method in methods.items()]
    is_one = isinstance(methods, str) or not isinstance(methods, Iterable)
    return [(name_of(method), method) for method in ([methods] if is_one else methods)]


def check_choices(methods: list[tuple[str, Any]], reference: str, options: dict[str, Any]) -> None:
    names = [method for _, method in methods if isinstance(method, str)]
    for name in names:
        check_method(name)
    if not methods:
        raise LotSizingError("there is no method to compare. Name at least one")
    if reference not in REFERENCES:
        raise LotSizingError(f"unknown reference {reference!r}. Choose one of: {', '.join(REFERENCES)}")
    takers = [*names, "ga" if reference == "ga" else "sdp"]
    for option in options:
        if not any(option in options_of(name) for name in takers):
            raise LotSizingError(f"none of the methods {', '.join(names)} has an option '{option}'. Leave it out")


def compare(
    problem: Problem,
    methods: Iterable[Any] | None = None,
    *,
    reference: str = "auto",
    runs: int = RUNS,
    seed: int = 0,
    progress: Progress | None = None,
    **options: Any,
) -> list[Comparison]:
    """Solve and evaluate one problem with several methods, and measure their gaps.

    It warns if a policy that was evaluated exactly costs less than the reference.

    Parameters
    ----------
    problem : Problem
        What to solve.
    methods : list or dict, optional
        Names of methods, or rules in any form that `evaluate` takes. The keys of a dict name the rows. By default,
        those of sdp, lookahead, silver and silver-sim that can handle the problem.
    reference : {"auto", "sdp", "ga", "best"}
        What gaps are measured to. "best" is the cheapest method given, and "auto" is sdp where it proves the optimum
        at an affordable cost, and otherwise the cheapest policy found.
    runs, seed : int
        For what has to be simulated.
    progress : function, optional
        Called with the share of the work that is done.
    **options : Any
        Each goes to the methods that take it.

    Returns
    -------
    list of Comparison
        A row for each method, in the order given.

    Examples
    --------
    >>> import lotsizing as ls
    >>> costs = {"fixed": 10, "holding": 1, "shortage": 5, "waste": 2}
    >>> demand = {"distribution": "poisson", "mean": [4, 3, 3]}
    >>> problem = ls.Problem.from_dict({"shelf_life": 3, "costs": costs, "demand": demand})
    >>> rows = ls.compare(problem, {"optimum": "sdp", "four a period": lambda period, stock: 4})
    >>> [(row.method, round(row.gap_percent, 1)) for row in rows]
    [('optimum', 0.0), ('four a period', 65.8)]
    """
    if not isinstance(problem, Problem):
        raise LotSizingError(
            f"compare needs a Problem first, not {type(problem).__name__}. Make one with load(), or for a test bed "
            "call benchmarks.compare"
        )
    chosen = named(DEFAULT_METHODS if methods is None else methods)
    rows, failures, _ = Contest(problem, runs, seed, options).rows(chosen, reference, progress)
    if failures and (methods is not None or not rows):
        raise next(iter(failures.values()))
    return rows
