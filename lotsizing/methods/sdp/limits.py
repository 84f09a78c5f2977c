"""What a solve would take, worked out before anything is allocated, and the limits on it."""

from __future__ import annotations

import math
from dataclasses import astuple, dataclass
from numbers import Real

from lotsizing.errors import LotSizingError, TooLargeError
from lotsizing.methods.sdp.induction import EXPECTED_SWEEPS
from lotsizing.methods.sdp.stage import SECONDS_PER_STATE, Stage
from lotsizing.methods.sdp.state_reduction import ReducedProblem
from lotsizing.methods.sdp.state_space import MOST_STOCK

_LONGEST_ROW = 2**16  # orders are stored in 16 bits


@dataclass(frozen=True)
class Estimate:
    states: float  # in the largest period
    pairs: float  # of state and order, in one pass over the periods
    gigabytes: float
    seconds: float  # on one core

    @classmethod
    def of(cls, stages: list[Stage]) -> Estimate:
        repeat = stages[0].model.problem.repeat
        states = max(stage.there.size for stage in stages)
        states = max(states, stages[0].here.size)
        working = states * (66 if stages[0].model.on_a_line else 50 if repeat else 27)
        kept = sum(stage.stored_bytes for stage in stages) * (2 if repeat else 1)
        seconds = sum(stage.seconds for stage in stages) * (EXPECTED_SWEEPS if repeat else 1)
        several = not stages[0].model.on_a_line
        if several and any(
            s.width > _LONGEST_ROW or max(s.here.most_stock, s.there.most_stock) > MOST_STOCK for s in stages
        ):
            seconds = math.inf
        return cls(states, sum(stage.pairs for stage in stages), (working + kept) / 1e9, seconds)

    @classmethod
    def at_least(cls, model: ReducedProblem) -> Estimate:
        """A floor from the mean demands alone, which needs no tables however large the problem is."""
        problem, rules = model.problem, model.problem.ordering
        most, states = 0.0, []
        useful = [model.worth_ordering(period) for period in range(1, problem.horizon + 1)]
        for period in range(1, problem.horizon + 1):
            if useful[period - 1]:
                covered = range(period, model.within_horizon(period + model.lead) + 1)
                most = max(most, sum(problem.demand.mean[problem.index(t)] for t in covered[-50:]))
            first = period - min(model.count, 200) + 1
            lots = sum(useful[problem.index(t)] for t in range(first if problem.repeat else max(first, 1), period + 1))
            cases = min(most, rules.largest or math.inf) / rules.case_size
            log_count = math.lgamma(cases + lots + 1) - math.lgamma(cases + 1) - math.lgamma(lots + 1)
            states.append(math.exp(min(log_count, 600)))
        return cls(max(states), sum(states), max(states) * 27 / 1e9, sum(states) * SECONDS_PER_STATE)


@dataclass(frozen=True)
class Limits:
    seconds: float = 600.0
    gigabytes: float = 4.0
    sweeps: int = 20_000

    def __post_init__(self) -> None:
        for name, limit in (("max_seconds", self.seconds), ("max_memory_gb", self.gigabytes)):
            if isinstance(limit, bool) or not isinstance(limit, Real) or not limit >= 0:
                raise LotSizingError(f"{name} must be a number that is 0 or more, not {limit!r}")

    def at_least_default(self) -> Limits:
        return Limits(*map(max, astuple(self), astuple(Limits())))

    def allow(self, estimate: Estimate) -> bool:
        return estimate.seconds <= self.seconds and estimate.gigabytes <= self.gigabytes

    def enforce(self, estimate: Estimate, qualifier: str = "about") -> None:
        if not self.allow(estimate):
            time = (
                "lots too large to store" if math.isinf(estimate.seconds) else f"{estimate.seconds:.2g} s on one core"
            )
            raise TooLargeError(
                f"too large for the exact solver: {qualifier} {estimate.states:.2g} states a period, "
                f"{estimate.gigabytes:.2g} GB and {time}, where the limits are "
                f"{self.gigabytes:g} GB and {self.seconds:g} s. Use method 'lookahead', plan in a coarser unit "
                "(--unit), or raise the limits (--max-memory-gb, --max-seconds)"
            )
