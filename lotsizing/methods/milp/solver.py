"""Runs HiGHS, and says truly how it ended. PuLP's own status calls an unfinished solve optimal."""

from __future__ import annotations

import math
import os
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Literal, NamedTuple

import highspy
import pulp

from lotsizing.runtime.threads import thread_count

# The relaxation is fairly tight, so plain branching ends sooner than HiGHS's usual search.
PLAIN_BRANCHING = {
    "presolve": "off",
    "mip_pscost_minreliable": 0,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
}


class Ending(NamedTuple):
    status: Literal["optimal", "time_limit", "no_plan", "infeasible", "failed"]
    cost: float
    bound: float  # no solution costs less


def run_in_this_thread(highs: Any) -> None:
    """HiGHS starts a scheduler for the calling thread. Left to end with the thread, it can deadlock on Windows."""
    try:
        highs.run()
    finally:
        reset = getattr(highs, "resetThreadScheduler", None) or highs.resetGlobalScheduler  # its earlier name
        reset(False)


class _Interruptible(pulp.HiGHS):
    def callSolver(self, lp: Any) -> None:
        # In the main thread, HiGHS would not see Ctrl-C before its time was up.
        highs = lp.solverModel
        highs.HandleUserInterrupt = True
        with ThreadPoolExecutor(1) as pool:
            try:
                pool.submit(run_in_this_thread, highs).result()
            finally:
                highs.cancelSolve()


def run(program: Any, seconds: float, **options: Any) -> Ending:
    """Solve `program` in place. `options` are those of HiGHS."""
    # Left to itself, HiGHS takes half of the machine's cores, whatever this process is allowed.
    threads = min(thread_count(), math.ceil((os.cpu_count() or 1) / 2))
    program.solve(_Interruptible(msg=False, threads=threads, timeLimit=max(seconds, 0.0), **PLAIN_BRANCHING, **options))
    highs, ends = program.solverModel, highspy.HighsModelStatus
    status, info = highs.getModelStatus(), highs.getInfo()
    if status in (ends.kInfeasible, ends.kUnboundedOrInfeasible):
        return Ending("infeasible", math.inf, math.inf)
    if info.primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
        return Ending("no_plan" if status == ends.kTimeLimit else "failed", math.inf, 0.0)
    cost = info.objective_function_value + program.objective.constant
    bound = info.mip_dual_bound + program.objective.constant
    return Ending("optimal" if status == ends.kOptimal else "time_limit", cost, min(max(bound, 0.0), cost))
