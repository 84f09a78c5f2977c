"""How fast the exact solver is: beside NumPy, mdpax and stockpyl, on large problems, and from a cold start."""

from __future__ import annotations

import math
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
from loky import ProcessPoolExecutor

import lotsizing as ls
from lotsizing.cli.console import tell
from lotsizing.files.output import json_text
from lotsizing.methods.sdp.limits import Estimate
from validation.harness import DOCS, ROOT, Study, machine, study_parser
from validation.instances import gulecyuz_instances
from validation.plain_sdp import plain_value_iteration

PAGE = DOCS / "benchmarks.md"
Row = dict[str, Any]


def de_moor(life: int, lead: int, issuing: str) -> ls.Problem:
    """The problem of De Moor, Gijsbrechts and Boute (2022), with mdpax's default figures."""
    data = {"shelf_life": life, "lead_time": lead, "issuing": issuing, "unmet_demand": "lost", "repeat": True}
    data |= {"discount": 0.99, "costs": {"unit": 3, "holding": 1, "shortage": 5, "waste": 7}}
    demand = {"distribution": "gamma", "mean": [4], "cv": 0.5}
    return ls.Problem.from_dict(data | {"demand": demand, "ordering": {"maximum": 10}})


def wave(life: int, mean: float, periods: int = 15) -> ls.Problem:
    demand = {"distribution": "poisson", "mean": [mean * (1 + 0.3 * math.sin(t)) for t in range(periods)]}
    costs = {"fixed": 5 * mean, "unit": 1, "holding": 1, "shortage": 10, "waste": 5}
    return ls.Problem.from_dict({"shelf_life": life, "demand": demand, "costs": costs})


def timed(work: Callable[[], Any], repeats: int) -> tuple[float, Any]:
    """The shortest of some runs, and the answer."""
    seconds = []
    for _ in range(repeats):
        started = time.perf_counter()
        answer = work()
        seconds.append(time.perf_counter() - started)
    return min(seconds), answer


def _peer_row(name: str, ours: tuple[float, Any], solver: str, seconds: float, agreement: str) -> Row:
    row = {"problem": name, "sdp ms": 1e3 * ours[0], "other solver": solver, "its seconds": seconds}
    return row | {"times faster": seconds / ours[0], "agreement": agreement}


def _de_moor_rows(life: int, issuing: str, with_peers: bool) -> Iterator[Row]:
    problem, name = de_moor(life, 1, issuing), f"De Moor, life {life}, lead 1, {issuing.upper()}"
    ours = timed(lambda: ls.solve(problem, "sdp"), 7)
    seconds, cost = timed(lambda: plain_value_iteration(problem), 2)
    yield _peer_row(name, ours, "NumPy", seconds, f"cost within {abs(cost / ours[1].expected_cost - 1):.0e}")
    if not with_peers or not find_spec("mdpax"):
        return
    import jax

    jax.config.update("jax_enable_x64", True)
    from mdpax.problems import DeMoorSingleProductPerishable
    from mdpax.solvers import ValueIteration

    theirs = DeMoorSingleProductPerishable(max_useful_life=life, lead_time=1, issue_policy=issuing)
    solver = ValueIteration(theirs, gamma=0.99, verbose=0)
    for _ in range(2):  # JAX compiles in these; the timed solve carries on from their two sweeps
        solver.solve(max_iterations=1)
    seconds, orders = timed(lambda: np.asarray(solver.solve().policy).ravel(), 1)
    states = np.asarray(theirs.state_space).tolist()  # the delivery first, then the stock by age
    same = sum(ours[1].order(1, ls.Stock(s[1:], 0, s[:1])) == order for s, order in zip(states, orders, strict=True))
    yield _peer_row(name, ours, "mdpax", seconds, f"same order in {same:,} of {len(states):,} states")


def _scarf_row() -> Row:
    from stockpyl.demand_source import DemandSource
    from stockpyl.finite_horizon import finite_horizon_dp

    means, costs = [20, 40, 60, 40], {"fixed": 100, "holding": 1, "shortage": 10}
    problem = ls.Problem.from_dict({"costs": costs, "demand": {"distribution": "poisson", "mean": means}})
    ours, sources = timed(lambda: ls.solve(problem, "sdp"), 20), [DemandSource(type="P", mean=mean) for mean in means]
    seconds, answer = timed(lambda: finite_horizon_dp(4, 1, 10, 0, 0, 0, 100, demand_source=sources), 3)
    return _peer_row("Scarf", ours, "stockpyl", seconds, f"cost {ours[1].expected_cost:.2f} against {answer[2]:.2f}")


def _measure(problems: list[ls.Problem], repeats: int) -> Row:
    """Runs in a process of its own, so that the peak memory is this solve's."""
    import resource

    for issuing in ("fifo", "lifo"):
        ls.evaluate(ls.solve(de_moor(2, 1, issuing), "sdp"))  # loads the kernels
    ls.solve(wave(2, 3), "sdp")

    def solve_all() -> list[float]:
        sizes = []
        for problem in problems:
            policy = ls.solve(problem, "sdp", require_proof=True)
            sizes.append(Estimate.of(policy._main.stages).states)
        return sizes

    os.environ["LOTSIZING_THREADS"] = "1"
    alone, _ = timed(solve_all, repeats)
    del os.environ["LOTSIZING_THREADS"]
    seconds, sizes = timed(solve_all, repeats)
    return {
        "states a period": int(max(sizes)),
        "seconds": seconds,
        "on one core": alone,
        "speed-up": alone / seconds,
        "peak GB": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e9 if sys.platform == "darwin" else 1e6),
    }


def _size_rows(quick: bool) -> Iterator[Row]:
    works = {f"life {life}, mean {mean}": [wave(life, mean)] for life, mean in ((3, 200), (5, 10), (5, 20), (7, 4))}
    works |= {f"life 4, mean 20, {periods} periods": [wave(4, 20, periods)] for periods in (15, 150)}
    works |= {f"De Moor, life 5, lead 2, {rule.upper()}": [de_moor(5, 2, rule)] for rule in ("fifo", "lifo")}
    works["all 216 of Gulecyuz et al."] = [problem for _, problem in gulecyuz_instances()]
    for name, problems in ({"life 3, mean 5": [wave(3, 5)]} if quick else works).items():
        with ProcessPoolExecutor(1) as pool:
            yield {"problem": name} | pool.submit(_measure, problems, 1 if quick else 2).result()


def _start_rows(quick: bool) -> Iterator[Row]:
    def command(*arguments: Any, code: int = 0, **environment: str) -> None:
        line = [sys.executable, "-m", "lotsizing", *arguments]
        ended = subprocess.run(line, capture_output=True, env=os.environ | environment, check=False)
        if ended.returncode != code:
            raise ls.LotSizingError(f"{line} ended with {ended.returncode}: {ended.stderr.decode()}")

    yield {"command": "`lotsizing --help`", "seconds": timed(lambda: command("--help"), 1 if quick else 5)[0]}
    if quick:
        return
    with tempfile.TemporaryDirectory() as scratch:
        for name in ("slides", "milk"):
            path, cache = ROOT / "examples" / f"{name}.toml", str(Path(scratch) / name)
            for label, repeats in (("first run, compiling", 1), ("once compiled", 3)):
                seconds, _ = timed(lambda: command("order", path, NUMBA_CACHE_DIR=cache), repeats)  # noqa: B023
                yield {"command": f"`lotsizing order examples/{name}.toml`, {label}", "seconds": seconds}
        vast = Path(scratch) / "vast.json"
        vast.write_text(json_text(wave(10, 5000).to_dict()), encoding="utf-8")
        seconds, _ = timed(lambda: command("order", vast, "--method", "sdp", code=2), 3)
        yield {"command": "refusing `--method sdp` at life 10, mean 5,000", "seconds": seconds}


def main(arguments: list[str]) -> None:
    with Study("speed", study_parser("speed", __doc__).parse_args(arguments)) as study:
        quick = study.quick
        for peer in ("mdpax", "stockpyl"):
            if not find_spec(peer):
                tell(f"{peer} is not installed, so its rows are left out. See docs/benchmarks.md.")
        study.text("machine", f"Measured on: {machine()}.", PAGE)
        study.table("sizes", list(_size_rows(quick)), PAGE)
        study.table("start", list(_start_rows(quick)), PAGE)
        peers = [_scarf_row()] if find_spec("stockpyl") and not quick else []
        peers += [row for rule in ("fifo", "lifo") for row in _de_moor_rows(2 if quick else 4, rule, not quick)]
        study.table("peers", peers, PAGE, {"times faster": ",.0f"})
