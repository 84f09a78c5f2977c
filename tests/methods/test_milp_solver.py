"""The threads in which HiGHS runs."""

import os
import threading

import highspy
import pulp
import pytest

from lotsizing.methods.milp import solver


def program():
    problem = pulp.LpProblem("cases")
    cases = problem.add_variable("cases", 0, cat="Integer")
    problem += 3 * cases
    problem += 2 * cases >= 5
    return problem


def test_the_scheduler_is_reset_by_the_thread_that_ran_highs(monkeypatch):
    calls = []

    def record(name):
        method = getattr(highspy.Highs, name)
        is_static = name != "run"

        def recorded(highs, *arguments):
            calls.append((name, threading.current_thread()))
            return method(*arguments) if is_static else method(highs)

        monkeypatch.setattr(highspy.Highs, name, recorded)

    reset = "resetThreadScheduler" if hasattr(highspy.Highs, "resetThreadScheduler") else "resetGlobalScheduler"
    record("run")
    record(reset)
    assert solver.run(program(), 10) == ("optimal", 9, 9)
    thread = calls[0][1]
    assert calls == [("run", thread), (reset, thread)]
    assert thread is not threading.current_thread()


@pytest.mark.parametrize(("allowed", "expected"), [(1, 1), (3, 3), (8, 4)])
def test_highs_takes_no_more_threads_than_are_allowed(allowed, expected, monkeypatch):
    monkeypatch.setattr(os, "cpu_count", lambda: 8)
    monkeypatch.setenv("LOTSIZING_THREADS", str(allowed))
    problem = program()
    assert solver.run(problem, 10).status == "optimal"
    assert problem.solverModel.getOptions().threads == expected
