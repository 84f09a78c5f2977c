"""Runs HiGHS, and says truly how it ended. PuLP's own status calls an unfinished solve optimal."""

from __future__ import annotations

import math
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Literal, NamedTuple

import highspy
import pulp

# The relaxation is tight, so plain branching ends sooner than it does with presolve and these searches.
_OPTIONS = {"presolve": "off"} | {
    f"mip_heuristic_run_{search}": False for search in ("rins", "rens", "root_reduced_cost")
}


class Ending(NamedTuple):
    status: Literal["optimal", "time_limit", "no_plan", "infeasible", "failed"]
    cost: float
    bound: float  # no solution costs less


class _Interruptible(pulp.HiGHS):
    def callSolver(self, lp: Any) -> None:
        # In the main thread, HiGHS would not see Ctrl-C before its time was up.
        highs = lp.solverModel
        highs.HandleUserInterrupt = True
        with ThreadPoolExecutor(1) as pool:
            try:
                pool.submit(highs.run).result()
            finally:
                highs.cancelSolve()


def run(program: Any, seconds: float, **options: Any) -> Ending:
    """Solve `program` in place. `options` are those of HiGHS."""
    program.solve(_Interruptible(msg=False, timeLimit=max(seconds, 0.0), **_OPTIONS, **options))
    highs, ends = program.solverModel, highspy.HighsModelStatus
    status, info = highs.getModelStatus(), highs.getInfo()
    if status in (ends.kInfeasible, ends.kUnboundedOrInfeasible):
        return Ending("infeasible", math.inf, math.inf)
    if info.primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
        return Ending("no_plan" if status == ends.kTimeLimit else "failed", math.inf, 0.0)
    cost = info.objective_function_value + program.objective.constant
    bound = info.mip_dual_bound + program.objective.constant
    return Ending("optimal" if status == ends.kOptimal else "time_limit", cost, min(max(bound, 0.0), cost))
