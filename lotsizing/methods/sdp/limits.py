"""What a solve would take, worked out before anything is allocated, and the limits on it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from numbers import Real

from lotsizing.errors import LotSizingError, TooLargeError
from lotsizing.methods.sdp.stage import SECONDS_PER_STATE, Stage
from lotsizing.methods.sdp.state_reduction import ReducedProblem

WORTH_A_TRIAL = 2e-3  # seconds a sweep, from which a repeating problem starts with smaller caps
_EXPECTED_SWEEPS, _SWEEPS_AFTER_A_TRIAL = 35, 7  # of the whole cycle
_OVERRUN = 4
_MOST_ORDERS = 2**16  # the choice of one is stored in 16 bits


@dataclass(frozen=True)
class Estimate:
    states: float  # in the largest period
    gigabytes: float
    seconds: float  # on one core

    @classmethod
    def of(cls, stages: list[Stage], solves: int = 1) -> Estimate:
        """`solves` is 2 for a bracket."""
        model, states = stages[0].model, max(stages[0].here.size, *(stage.there.size for stage in stages))
        if not model.on_a_line and any(
            stage.width > _MOST_ORDERS or stage.here.is_too_wide or stage.pairs.is_too_wide for stage in stages
        ):
            return cls(states, states * 20 / 1e9, math.inf)
        working = max(stage.working_bytes for stage in stages) + 8 * states * (2 * solves - 1 + model.problem.repeat)
        kept = sum(stage.stored_bytes + stage.here.size * (solves - 1) for stage in stages)
        seconds = sum(sum(stage.seconds.values()) for stage in stages) * solves
        if model.problem.repeat:
            plain = seconds if model.on_a_line or not model.netted else min(seconds, WORTH_A_TRIAL * len(stages))
            seconds = plain * _EXPECTED_SWEEPS + (seconds - plain) * _SWEEPS_AFTER_A_TRIAL
        return cls(states, (working + kept) / 1e9, seconds)

    @classmethod
    def at_least(cls, model: ReducedProblem) -> Estimate:
        """A floor from the mean demands alone, which needs no tables however large the problem is."""
        problem, rules = model.problem, model.problem.ordering
        most, states = 0.0, []
        useful = [model.worth_ordering(period) for period in range(1, problem.horizon + 1)]
        for period in range(1, problem.horizon + 1):
            if useful[period - 1]:
                covered = range(period, model.within_horizon(period + model.lead) + 1)
                most = max(most, sum(problem.total_demand.mean[problem.index(t)] for t in covered[-50:]))
            first = period - min(model.count, 200) + 1
            lots = sum(useful[problem.index(t)] for t in range(first if problem.repeat else max(first, 1), period + 1))
            cases = min(most, rules.largest or math.inf) / rules.case_size
            log_count = math.lgamma(cases + lots + 1) - math.lgamma(cases + 1) - math.lgamma(lots + 1)
            states.append(math.exp(min(log_count, 600)))
        return cls(max(states), max(states) * 20 / 1e9, sum(states) * SECONDS_PER_STATE)


@dataclass(frozen=True)
class Limits:
    seconds: float = 600.0
    gigabytes: float = 4.0
    sweeps: int = 20_000
    require_proof: bool = False

    def __post_init__(self) -> None:
        for name, limit in (("max_seconds", self.seconds), ("max_memory_gb", self.gigabytes)):
            if isinstance(limit, bool) or not isinstance(limit, Real) or not limit >= 0:
                raise LotSizingError(f"{name} must be a number that is 0 or more, not {limit!r}")

    def at_least_default(self) -> Limits:
        usual = Limits()
        return Limits(
            max(self.seconds, usual.seconds), max(self.gigabytes, usual.gigabytes), max(self.sweeps, usual.sweeps)
        )

    def allow(self, estimate: Estimate, spent: float = 0.0) -> bool:
        return spent + estimate.seconds <= self.seconds and estimate.gigabytes <= self.gigabytes

    def most_sweeps(self, stages: list[Stage]) -> int:
        """No one knows in advance how many it takes, so value iteration may overrun the limit on work a few times."""
        seconds = sum(sum(stage.seconds.values()) for stage in stages)
        return int(min(self.sweeps, max(_OVERRUN * self.seconds / seconds, _OVERRUN * _EXPECTED_SWEEPS)))

    def refusal(self, estimate: Estimate, what: str = "too large for the exact solver: about") -> TooLargeError:
        time = "lots too large to store" if math.isinf(estimate.seconds) else f"{estimate.seconds:.2g} s on one core"
        return TooLargeError(
            f"{what} {estimate.states:.2g} states a period, {estimate.gigabytes:.2g} GB and {time}, "
            f"where the limits are {self.gigabytes:g} GB and {self.seconds:g} s. Use method 'lookahead', "
            "plan in a coarser unit (--unit), or raise the limits (--max-memory-gb, --max-seconds)"
        )
