"""The keys of a chain file, and the chain that they describe."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from lotsizing.errors import LotSizingError
from lotsizing.model.checking import Amount, Count, Section, checked
from lotsizing.model.demand import MAX_DEMAND, Floats, Ints
from lotsizing.model.problem import Problem
from lotsizing.model.whole_numbers import MAX_UNITS, whole_number
from lotsizing.simulation.genetic import Search
from lotsizing.simulation.sampling import MAX_RUNS, quantiles

MAX_DAYS = 100_000
MAX_DELAY = 1000  # days, for a lead time and a review period
MAX_STAGES = 100
_RARE = 1e-4  # demand this unlikely does not widen the range that is searched

# The paper gives the selection, the crossover, the elites and the generations. The rest it leaves open.
_PAPER_SEARCH = Search(
    generations=100,
    selection="roulette",
    crossover="one_point",
    elites=2,
    crossover_rate=0.8,
    creep=0.8,
)


class Stage(Section):
    """One member of the chain. `level` is its order-up-to level S, and the costs are per unit and day."""

    name: str = ""
    lead_time: Annotated[Count, Field(ge=1, le=MAX_DELAY)]
    holding_cost: Amount
    backlog_cost: Amount
    review_period: Annotated[Count, Field(ge=1, le=MAX_DELAY)] = 1
    min_order: Count = 0
    level: Count | None = None
    level_range: list[Count] | None = None


class _Demand(Section):
    distribution: Literal["uniform", "poisson", "negative_binomial", "normal", "gamma", "deterministic", "pmf"]
    low: Annotated[Count, Field(le=MAX_DEMAND)] | None = None
    high: Annotated[Count, Field(le=MAX_DEMAND)] | None = None
    mean: Amount | None = None
    sd: Amount | None = None
    cv: Amount | None = None
    pmf: list[Amount] | None = None


class _Chain(Section):
    days: Annotated[Count, Field(ge=1, le=MAX_DAYS)] = 1200
    warm_up: Annotated[Count, Field(le=MAX_DAYS)] = 0
    runs: Annotated[Count, Field(ge=2, le=MAX_RUNS)] = 100
    demand: _Demand
    stages: list[Stage]
    search: Search = Search()


@dataclass(frozen=True, eq=False)
class Chain:
    """Stages in series, each of which orders up to a level from the one above, after Kabadayi and Keskinturk.

    Make a chain with `Chain.from_dict` or `lotsizing.load_chain`, which check it.

    Attributes
    ----------
    stages : tuple
        The retailer first. Each has the keys that `from_dict` lists as its attributes.
    demand : numpy.ndarray
        P(0), P(1), ... for the customers' demand in one day.
    days : int
        The days that count in a run.
    warm_up : int
        The days that are played before those.
    runs : int
        How many runs to simulate.
    search : Search
        The parameters of the genetic algorithm.

    Examples
    --------
    >>> from lotsizing.simulation import chain
    >>> stage = {"lead_time": 1, "holding_cost": 1, "backlog_cost": 9}
    >>> tins = chain.Chain.from_dict({"demand": {"distribution": "poisson", "mean": 5}, "stages": [stage, stage]})
    >>> [stage.review_period for stage in tins.with_rules(review_period=7).stages]
    [7, 7]
    """

    stages: tuple[Stage, ...]
    demand: Floats  # P(0), P(1), ... for one day
    days: int
    warm_up: int
    runs: int
    search: Search

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Chain:
        """Check and read the keys of a chain file.

        Parameters
        ----------
        data : mapping
            One day's ``demand`` and a list ``stages``; optionally ``days``, ``warm_up``, ``runs`` and ``search``.
            Demand has the keys of a problem's, for one period, or is "uniform" with ``low`` and ``high``. A stage
            needs ``lead_time``, ``holding_cost`` and ``backlog_cost``. It may have ``name``, ``review_period``,
            ``min_order``, ``level`` and ``level_range``.

        Returns
        -------
        Chain
            The checked chain.
        """
        given = checked(_Chain, data)
        if not 1 <= len(given.stages) <= MAX_STAGES:
            raise LotSizingError(f"there are {len(given.stages)} stages. Give from 1 to {MAX_STAGES} [[stages]]")
        stages = tuple(_named(stage, number) for number, stage in enumerate(given.stages, 1))
        usual = _PAPER_SEARCH.changed(mutation_rate=1 / max(len(stages), 2))
        search = usual.changed(**given.search.model_dump(exclude_unset=True))
        return cls(stages, _probabilities(given.demand), given.days, given.warm_up, given.runs, search)

    def with_rules(self, *, review_period: int | None = None, min_order: int | None = None) -> Chain:
        """This chain with the same review period or minimum order at every stage.

        Parameters
        ----------
        review_period : int, optional
            R, the days between reviews.
        min_order : int, optional
            Qmin, the smallest order.

        Returns
        -------
        Chain
            A copy. What is not given stays as it was.
        """
        changes = {}
        if review_period is not None:
            changes["review_period"] = whole_number(review_period, "review_period", 1, MAX_DELAY)
        if min_order is not None:
            changes["min_order"] = whole_number(min_order, "min_order")
        return replace(self, stages=tuple(stage.model_copy(update=changes) for stage in self.stages))


def column(chain: Chain, key: str) -> Any:
    """One key of every stage, as an array."""
    return np.array([getattr(stage, key) for stage in chain.stages])


def check_chain(chain: Any) -> None:
    if not isinstance(chain, Chain):
        raise LotSizingError(f"expected a Chain, not {type(chain).__name__}. Use load_chain() or Chain.from_dict()")


def checked_levels(chain: Chain, levels: Sequence[int] | None) -> Ints:
    """`levels`, or else those of the stages."""
    check_chain(chain)
    if levels is None:
        for stage in chain.stages:
            if stage.level is None:
                raise LotSizingError(f"stage '{stage.name}' has no level. Add one, give levels, or let tune find them")
        return column(chain, "level")
    if np.ndim(np.array(levels, dtype=object)) != 1 or len(levels) != len(chain.stages):
        raise LotSizingError(
            f"levels should be {len(chain.stages)} whole numbers, the retailer's first, not {levels!r}"
        )
    return np.array([whole_number(level, "each level") for level in levels])


def level_bounds(chain: Chain) -> tuple[Ints, Ints]:
    """The paper's range for each level: from the least demand over the stage's own lead time to the most over the
    longest wait, when every stage above it is empty. Reviews and large minimum orders lengthen the range."""
    least, most = quantiles(chain.demand, np.array([_RARE, 1 - _RARE]))
    lead_times, minimums = column(chain, "lead_time"), column(chain, "min_order")
    waits = np.cumsum((lead_times + column(chain, "review_period") - 1)[::-1])[::-1]
    lumps = np.maximum(minimums - most, 0)
    low = np.clip(least * lead_times - lumps, 0, MAX_UNITS)
    high = np.minimum(most * waits + np.cumsum(lumps) - lumps, MAX_UNITS)
    for index, stage in enumerate(chain.stages):
        if stage.level_range is not None:
            low[index], high[index] = stage.level_range
    return low, high


def _named(stage: Stage, number: int) -> Stage:
    span = stage.level_range
    if span is not None and (len(span) != 2 or span[0] > span[1]):
        raise LotSizingError(f"stages (entry {number}).level_range should be [lowest, highest], such as [0, 300]")
    return stage.model_copy(update={"name": stage.name.strip() or f"stage {number}"})


def _probabilities(given: _Demand) -> Floats:
    keys = given.model_dump(exclude_none=True)
    uniform = given.distribution == "uniform"
    for key in ("mean", "sd", "cv", "pmf") if uniform else ("low", "high"):
        if key in keys:
            raise LotSizingError(f'demand.{key} does not go with distribution = "{given.distribution}". Remove it')
    if uniform:
        if given.low is None or given.high is None or given.low > given.high:
            raise LotSizingError("uniform demand needs demand.low and demand.high, with low at most high. Give both")
        return np.pad(np.full(given.high - given.low + 1, 1 / (given.high - given.low + 1)), (given.low, 0))
    needed = "pmf" if given.distribution == "pmf" else "mean"
    if needed not in keys:
        raise LotSizingError(f"'demand.{needed}' is missing. Add it")
    one_period = {key: [value] if key in ("mean", "pmf") else value for key, value in keys.items()}
    try:
        return Problem.from_dict({"demand": one_period}).demand.probabilities(1)
    except (
        LotSizingError
    ) as error:  # worded for a problem, which has a list by period where a chain has one distribution
        message = str(error).replace(" in period 1", "").replace(" for period 1", "")
        raise type(error)(message.replace(" (a list)", "").replace(" (a number)", "")) from None
