"""Starting values for a large repeating problem, from smaller ones.

The proved caps are far above the orders that are placed. So the problem is first solved under smaller caps, which are
raised while any state orders up to them. Those values are then carried out to all states, one lot in each sweep.
Nothing here has to be right: value iteration on the full problem gives the proof, usually in one more sweep.
"""

from __future__ import annotations

from collections.abc import Callable

from lotsizing.errors import NotConvergedError
from lotsizing.methods.sdp.bounds import Bounds, Extent
from lotsizing.methods.sdp.induction import TOLERANCE, backward, first_values, iterate
from lotsizing.methods.sdp.limits import WORTH_A_TRIAL, Limits
from lotsizing.methods.sdp.stage import Stage
from lotsizing.methods.sdp.sweep import Sweep
from lotsizing.model.demand import Floats

_GROWTH = 2.5  # of the work, from one trial to the next
_ROUGH = 1e-2  # the tolerance at which it shows whether a cap binds


def starting_values(
    bounds: Bounds, extent: Extent, stages: list[Stage], limits: Limits, done: Callable[[float], None]
) -> Floats:
    def sweeps_of(stages: list[Stage]) -> list[Sweep]:
        return [Sweep(stage, done) for stage in stages]

    def carried_to(larger: list[Stage]) -> Floats:
        if values is None:
            return larger[0].here.new_values()
        return first_values(sweeps_of(bounds.run_in(larger[0].here, solved, extent)), values, False)

    values: Floats | None = None
    solved: list[Stage] = []
    try:
        for caps in _trial_caps(stages):
            trial = bounds.stages(extent, caps)
            sweeps = sweeps_of(trial)
            values, solved = iterate(sweeps, carried_to(trial), False, limits, _ROUGH).values, trial
            largest = [int(table.choices.max()) for _, table in backward(sweeps, values, False, True)][::-1]
            binds = (
                most == own.width - 1 < full.width - 1 for most, own, full in zip(largest, trial, stages, strict=True)
            )
            if any(largest) and not any(binds):
                values = iterate(sweeps, values, False, limits, TOLERANCE / 2).values
                break
    except NotConvergedError:
        pass  # what there is will do as a start
    return carried_to(stages)


def _trial_caps(stages: list[Stage]) -> list[list[int]]:
    """Caps for ever more work, the last of them a little below the stages' own."""
    model, rules, trials = stages[0].model, stages[0].model.problem.ordering, list[list[int]]()
    seconds, share = sum(sum(stage.seconds.values()) for stage in stages) / len(stages), 1.0
    while seconds > WORTH_A_TRIAL / (10 if trials else 1) and not model.on_a_line and model.netted:
        seconds, share = seconds / _GROWTH, share / _GROWTH ** (1 / (model.count + (model.life is not None)))
        caps = [min(stage.top, max(int(stage.top * share), rules.smallest + rules.case_size)) for stage in stages]
        if caps not in trials and caps != [stage.top for stage in stages]:
            trials.append(caps)
    return trials[::-1]
