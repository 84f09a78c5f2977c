"""Corrects the guide's rule on the real model, so that roll-outs assume good later orders."""

from __future__ import annotations

import numpy as np

from lotsizing.methods.lookahead.guide import Guide
from lotsizing.methods.lookahead.paths import Paths
from lotsizing.methods.lookahead.rollout import BY_RULE, FORESIGHT, PACE, SIZE, TIMING, roll_out, room_for
from lotsizing.methods.lookahead.setting import Setting
from lotsizing.model.demand import Floats


def tune(setting: Setting, guide: Guide, paths: Paths, state: Floats, spread: float) -> tuple[Floats, float]:
    """The best rule found by a pattern search on `paths` from `state`, and its mean cost."""
    turn = min(1, len(paths.starts) - 2)
    first, costs = int(paths.starts[turn]), np.empty(paths.starts[turn + 1] - paths.starts[turn])
    room = room_for(setting, len(paths.demand))
    known: dict[bytes, float] = {}

    def cost_of(rule: Floats) -> float:
        key = rule.tobytes()
        if key not in known:
            roll_out(setting, guide, rule, paths, 0, state, BY_RULE, first, room, costs)
            known[key] = float(costs.mean())
        return known[key]

    best = np.zeros(4)
    best[FORESIGHT], best[PACE] = not setting.lifo, 1.0

    def improves(entries: list[int], step: float) -> bool:
        rule = best.copy()
        rule[entries] += step
        better = cost_of(rule) < cost_of(best) - 1e-6 * abs(cost_of(best))
        if better:
            best[:] = rule
        return better

    for step in (spread / 2, spread / 4):
        if setting.expires and setting.shelf > 2:
            improves([FORESIGHT], 1 - 2 * best[FORESIGHT])
        for entries in ([TIMING, SIZE], [SIZE], [TIMING]):
            for signed in (-step, step):
                moves = 0
                while moves < 8 and improves(entries, signed):
                    moves += 1
                if moves:
                    break
    return best, cost_of(best)
