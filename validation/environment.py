"""How many steps a second the Gymnasium environment makes."""

from __future__ import annotations

import time
from typing import Any

import numpy as np

import lotsizing as ls
from lotsizing.simulation.environment import Env, VectorEnv
from validation.harness import DOCS, Study, machine, study_parser

PAGE = DOCS / "environment.md"
INSTANCES = {
    "de-moor": "life=4,lead=1,waste=7,issuing=fifo",
    "dcl-perishable": "life=5,lead=2,cvr=2,fifo_share=0.5",
    "mirjalili": "life=5",
}


def _millions_a_second(env: Env | VectorEnv, runs: int, steps: int, seed: int) -> float:
    """By CPU time, with orders drawn beforehand, and without the first step, which compiles."""
    actions = np.random.default_rng(seed).integers(0, 11, (steps, runs))
    env.reset(seed=seed)
    env.step(actions[0])
    started = time.process_time()
    for action in actions:
        env.step(action)
    return actions.size / max(time.process_time() - started, 1e-9) / 1e6


def main(arguments: list[str]) -> None:
    with Study("environment", study_parser("environment", __doc__).parse_args(arguments)) as study:
        rows, steps = [], 20 if study.quick else 2000
        for name, instance in INSTANCES.items():
            problem = ls.benchmarks.load(name)[instance].problem
            row: dict[str, Any] = {"problem": f"`{name}`, {instance.replace(',', ', ').replace('=', ' ')}"}
            row["`Env`"] = _millions_a_second(Env(problem, periods=steps + 1), 1, steps, study.seed)
            for runs in (64, 1024, 8192):
                env = VectorEnv(problem, runs, periods=steps + 1)
                row[f"{runs:,} runs"] = _millions_a_second(env, runs, steps // (1 + runs // 2048), study.seed)
            rows.append(row)
        study.table("environment-speed", rows, PAGE)
        study.text("environment-machine", f"Measured on one core of: {machine()}.", PAGE)
