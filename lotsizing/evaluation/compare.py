"""`compare`: the cost of several methods on one problem, and their gaps to a reference."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

from lotsizing.errors import LotSizingError, NotConvergedError, TooLargeError, UnsupportedProblemError
from lotsizing.evaluation.evaluate import RUNS, evaluated
from lotsizing.evaluation.result import KINDS, Evaluation
from lotsizing.evaluation.sampled import half_width, sampled_tallies
from lotsizing.evaluation.user_policy import as_policy
from lotsizing.methods.registry import check_method, options_of, solve
from lotsizing.model.demand import Floats
from lotsizing.model.policy import Policy
from lotsizing.model.problem import Problem
from lotsizing.runtime.compiled import stopwatch
from lotsizing.runtime.progress import Progress

DEFAULT_METHODS = ("sdp", "lookahead", "silver", "silver-sim")
REFERENCES = ("auto", "sdp", "ga", "best")
_UNASKED_SDP_SECONDS = 30.0  # of estimated work, for an optimum that only serves as the reference
_CANNOT = (UnsupportedProblemError, TooLargeError, NotConvergedError)


@dataclass(frozen=True, kw_only=True)
class Comparison(Evaluation):
    """One method's evaluation, and how far its cost lies above that of the method named in `reference`."""

    method: str
    ran: str  # the method that `auto` chose; otherwise the same as `method`
    gap_percent: float | None  # None where the reference costs nothing and this method does not
    gap_half_width: float | None  # of the gap's 95% interval, in percentage points
    reference: str
    reference_cost: float
    optimal_reference: bool  # whether the reference is the true optimum
    order: int  # in period 1
    seconds: float  # to solve and to give that order, without compiling or the evaluation

    def to_dict(self) -> dict[str, Any]:
        return {"method": self.method} | super().to_dict()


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

    def rows(
        self, methods: list[Any], reference: str, progress: Progress | None = None
    ) -> tuple[list[Comparison], dict[str, LotSizingError], Policy | None]:
        """A row for each method that can handle the problem, the error of each that cannot, and the reference."""
        check_choices(methods, reference, self.options)
        entries = []
        failures: dict[str, LotSizingError] = {}
        for done, method in enumerate(methods):

            def advance(share: float, done: int = done) -> None:
                if progress is not None:
                    progress((done + share) / len(methods))

            try:
                entries.append(self._entry(method, advance))
            except _CANNOT as error:
                failures[method if isinstance(method, str) else as_policy(method, self.problem).method] = error
        if not entries:
            return [], failures, None
        base = self._reference(reference, entries, failures)
        return [self._row(entry, base) for entry in entries], failures, base.policy

    def _entry(self, method: Any, progress: Progress, **defaults: Any) -> _Entry:
        taken = options_of(method) if isinstance(method, str) else []  # imports the method before the clock starts
        options = defaults | {name: value for name, value in self.options.items() if name in taken}
        with stopwatch() as elapsed:
            if isinstance(method, str):
                policy = solve(self.problem, method, seed=self.seed, progress=lambda s: progress(s / 2), **options)
            else:
                policy = as_policy(method, self.problem)
            order, seconds = policy.order(), elapsed()
        result, costs = evaluated(policy, None, self.runs, self.seed, lambda share: progress((1 + share) / 2))
        if policy.optimal and not result.exact:  # the solver knows its own cost, though not by kind
            result = _at_cost(result, policy.details()["expected_cost"], 0.0)
        return _Entry(method if isinstance(method, str) else policy.method, policy, order, seconds, result, costs)

    def _reference(self, wanted: str, entries: list[_Entry], failures: dict[str, LotSizingError]) -> _Entry:
        if wanted == "ga":
            return next((entry for entry in entries if entry.name == "ga"), None) or self._entry("ga", lambda _: None)
        if wanted != "best":
            optimal = next((entry for entry in entries if entry.policy.optimal), None)
            if optimal is not None:
                return optimal
            exact_only = replace(self, options={name: value for name, value in self.options.items() if name != "unit"})
            if wanted == "sdp":
                return exact_only._entry("sdp", lambda _: None)
            if "sdp" not in failures:
                try:
                    return exact_only._entry("sdp", lambda _: None, max_seconds=_UNASKED_SDP_SECONDS)
                except _CANNOT:
                    pass  # the rows name the reference that stands in
        return min(entries, key=lambda entry: entry.result.expected_cost)

    def _run_costs(self, entry: _Entry) -> Floats:
        if entry.costs is None:
            entry.costs = sampled_tallies(entry.policy, self.runs, self.seed)[:, :KINDS].sum(axis=1)
        return entry.costs

    def _row(self, entry: _Entry, base: _Entry) -> Comparison:
        result, base_cost, spread = entry.result, base.result.expected_cost, base.result.half_width
        if entry is base:
            spread = 0.0
        elif result.half_width > 0:
            # On shared demands the difference is known far better than either cost.
            extra = self._run_costs(entry) - self._run_costs(base)
            spread = half_width(extra)
            if base.result.half_width == 0:
                result = _at_cost(result, base_cost + float(extra.mean()), spread)
        excess = result.expected_cost - base_cost
        if abs(excess) <= 1e-10 * max(base_cost, 1e-3):
            excess = 0.0
        defined = base_cost > 0 or excess == 0
        return Comparison(
            **vars(result),
            method=entry.name,
            ran=entry.policy.method,
            gap_percent=100 * excess / (base_cost or 1) if defined else None,
            gap_half_width=100 * spread / (base_cost or 1) if defined else None,
            reference=base.policy.method,
            reference_cost=base_cost,
            optimal_reference=base.policy.optimal,
            order=entry.order,
            seconds=entry.seconds,
        )


def _at_cost(result: Evaluation, cost: float, spread: float) -> Evaluation:
    """`result` with a better figure for its total, and the kinds scaled to add up to it."""
    scale = cost / result.expected_cost if result.expected_cost else 0.0
    costs = {kind: part * scale for kind, part in result.costs.items()}
    return replace(result, expected_cost=cost, half_width=spread, costs=costs)


def check_choices(methods: list[Any], reference: str, options: dict[str, Any]) -> None:
    names = [method for method in methods if isinstance(method, str)]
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
    """Solve and evaluate `problem` with each of `methods`: names, or rules of your own.

    By default the methods are those of sdp, lookahead, silver and silver-sim that can handle the problem.
    `reference` is "sdp", "ga", "best" (the cheapest method given) or "auto" (sdp where affordable, else best).
    Other options go to the methods that take them.
    """
    if not isinstance(problem, Problem):
        raise LotSizingError(f"compare needs a Problem first, not {type(problem).__name__}. Make one with load()")
    chosen = [methods] if isinstance(methods, str) else list(DEFAULT_METHODS if methods is None else methods)
    rows, failures, _ = Contest(problem, runs, seed, options).rows(chosen, reference, progress)
    if failures and (methods is not None or not rows):
        raise next(iter(failures.values()))
    return rows
