"""The exact solver beside NumPy, mdpax and stockpyl, in one run."""

from __future__ import annotations

from collections.abc import Iterator
from importlib.util import find_spec
from typing import Any

import numpy as np

import lotsizing as ls
from lotsizing.cli.console import tell
from validation.harness import Study, machine, study_parser
from validation.plain_sdp import plain_value_iteration
from validation.speed import PAGE, Row, de_moor, timed


def _peer_row(name: str, ours: tuple[float, Any], solver: str, seconds: float, agreement: str) -> Row:
    row = {"problem": name, "sdp ms": 1e3 * ours[0], "other solver": solver, "its seconds": seconds}
    return row | {"times faster": seconds / ours[0], "agreement": agreement}


def _de_moor_rows(life: int, issuing: str, with_peers: bool) -> Iterator[Row]:
    problem, name = de_moor(life, 1, issuing), f"De Moor, life {life}, lead 1, {issuing.upper()}"
    ours = timed(lambda: ls.solve(problem, "sdp"), 200 if with_peers else 1)
    seconds, cost = timed(lambda: plain_value_iteration(problem), 2)
    yield _peer_row(name, ours, "NumPy", seconds, f"cost within {abs(cost / ours[1].expected_cost - 1):.0e}")
    if not with_peers or not find_spec("mdpax"):
        return
    import jax

    jax.config.update("jax_enable_x64", True)
    from mdpax.problems import DeMoorSingleProductPerishable
    from mdpax.solvers import ValueIteration

    theirs = DeMoorSingleProductPerishable(max_useful_life=life, lead_time=1, issue_policy=issuing)
    seconds, orders = _solved(ValueIteration(theirs, gamma=0.99, verbose=0))
    states = np.asarray(theirs.state_space).tolist()  # the delivery first, then the stock by age
    same = sum(ours[1].order(1, ls.Stock(s[1:], 0, s[:1])) == order for s, order in zip(states, orders, strict=True))
    yield _peer_row(name, ours, "mdpax", seconds, f"same order in {same:,} of {len(states):,} states")


def _scarf_row() -> Row:
    from stockpyl.demand_source import DemandSource
    from stockpyl.finite_horizon import finite_horizon_dp

    means, costs = [20, 40, 60, 40], {"fixed": 100, "holding": 1, "shortage": 10}
    problem = ls.Problem.from_dict({"costs": costs, "demand": {"distribution": "poisson", "mean": means}})
    ours, sources = timed(lambda: ls.solve(problem, "sdp"), 200), [DemandSource(type="P", mean=mean) for mean in means]
    seconds, answer = timed(lambda: finite_horizon_dp(4, 1, 10, 0, 0, 0, 100, demand_source=sources), 3)
    return _peer_row("Scarf", ours, "stockpyl", seconds, f"cost {ours[1].expected_cost:.2f} against {answer[2]:.2f}")


def _platelet_row() -> Row:
    """A whole solve takes mdpax dozens of long sweeps. So it starts from our values, and is timed for a single one."""
    from mdpax.problems import MirjaliliPlateletPerishable
    from mdpax.solvers import ValueIteration

    problem, theirs = ls.benchmarks.load("mirjalili").select(life=3)[0].problem, MirjaliliPlateletPerishable()
    states = np.asarray(theirs.state_space)  # by weekday, and then by the stock of each age
    stocks = np.pad(states[states[:, 0] == 0, 1:], ((0, 0), (0, 1)))

    def solve_all_states() -> tuple[Any, Any]:
        policy = ls.solve(problem, "sdp")
        return policy, np.concatenate([policy.orders(day, stocks) for day in range(1, 8)])

    ours = timed(solve_all_states, 7)
    policy, own = ours[1]
    values = np.concatenate([policy.values(stocks, day) for day in range(1, 8)])
    solver = ValueIteration(theirs, gamma=problem.discount, max_batch_size=32, verbose=0)  # its default needs 39 GB
    solver.values = -values
    seconds, solved = timed(lambda: solver.solve(max_iterations=1), 1)
    orders, moved = np.asarray(solved.policy).ravel(), np.abs(np.asarray(solved.values) / values + 1)
    # mdpax cuts the units of each age to its largest order once the delivery has arrived.
    untouched = states[:, 1:].max(axis=1) + np.maximum(own, orders) <= theirs.max_order_quantity
    agreement = (
        f"same order in {(own == orders).sum():,} of {len(own):,} states; it moves the {untouched.sum():,} values "
        f"that it does not clip by at most {moved[untouched].max():.0e}"
    )
    return _peer_row("Mirjalili, life 3", ours, "mdpax, one sweep", seconds, agreement)


def _solved(solver: Any) -> tuple[float, Any]:
    for _ in range(2):  # JAX compiles in these; the timed solve carries on from their two sweeps
        solver.solve(max_iterations=1)
    return timed(lambda: np.asarray(solver.solve().policy).ravel(), 1)


def main(arguments: list[str]) -> None:
    with Study("peers", study_parser("peers", __doc__).parse_args(arguments)) as study:
        quick = study.quick
        for peer in ("mdpax", "stockpyl"):
            if not find_spec(peer):
                tell(f"{peer} is not installed, so its rows are left out. See docs/benchmarks.md.")
        rows = [_scarf_row()] if find_spec("stockpyl") and not quick else []
        rows += [row for rule in ("fifo", "lifo") for row in _de_moor_rows(2 if quick else 4, rule, not quick)]
        rows += [_platelet_row()] if find_spec("mdpax") and not quick else []
        study.text("peers-machine", f"Measured on: {machine()}.", PAGE)
        study.table("peers", rows, PAGE, {"times faster": ",.0f"})
