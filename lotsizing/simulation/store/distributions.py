"""The distributions of demand sizes, of the times between demands, and of lead times."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from lotsizing.model.checking import Section
from lotsizing.model.demand import Floats

MAX_DRAW = 1e9
Size = Annotated[float, Field(ge=0, le=MAX_DRAW, allow_inf_nan=False)]

_KEYS = {
    "deterministic": ("mean",),
    "exponential": ("mean",),
    "poisson": ("mean",),
    "normal": ("mean", "sd"),
    "gamma": ("mean", "sd"),
    "lognormal": ("mean", "sd"),
    "uniform": ("low", "high"),
}


class DistributionSpec(Section):
    """A random amount. A draw below zero counts as zero."""

    distribution: Literal["deterministic", "exponential", "poisson", "normal", "gamma", "lognormal", "uniform"]
    mean: Size | None = None
    sd: Size | None = None
    low: Size | None = None
    high: Size | None = None

    @model_validator(mode="after")
    def _has_its_own_keys(self) -> DistributionSpec:
        wanted = _KEYS[self.distribution]
        if {key for key in ("mean", "sd", "low", "high") if getattr(self, key) is not None} != set(wanted):
            raise ValueError(f'distribution = "{self.distribution}" takes {" and ".join(wanted)}. Give just that')
        if (self.low or 0) > (self.high or 0):
            raise ValueError("low is above high. Swap them")
        mean, sd = self.moments
        if self.distribution in ("gamma", "lognormal") and sd > 100 * mean:
            raise ValueError("sd is more than 100 times the mean. Lower it")
        return self

    @cached_property
    def moments(self) -> tuple[float, float]:
        """The mean and standard deviation, before negative draws become zero."""
        if self.low is not None and self.high is not None:
            return (self.low + self.high) / 2, (self.high - self.low) / math.sqrt(12)
        mean = self.mean or 0.0
        return mean, {"exponential": mean, "poisson": math.sqrt(mean)}.get(self.distribution, self.sd or 0.0)

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        mean, sd = self.moments
        if sd <= 1e-12 * max(mean, 1.0):
            return np.full(count, mean)
        match self.distribution:
            case "exponential":
                return rng.exponential(mean, count)
            case "poisson":
                return rng.poisson(mean, count).astype(np.float64)
            case "normal":
                return np.maximum(rng.normal(mean, sd, count), 0.0)
            case "gamma":
                return rng.gamma((mean / sd) ** 2, sd**2 / mean, count)
            case "lognormal":
                variance = math.log1p((sd / mean) ** 2)
                return rng.lognormal(math.log(mean) - variance / 2, math.sqrt(variance), count)
            case _:
                return rng.uniform(self.low or 0.0, self.high or 0.0, count)


def _as_table(value: Any) -> Any:
    if isinstance(value, dict):
        return value
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 <= value <= MAX_DRAW:
        raise ValueError(
            f'should be a number from 0 to {MAX_DRAW:,.0f}, or a table such as {{ distribution = "normal", mean = 3, '
            f"sd = 1 }}, not {repr(value)[:60]}"
        )
    return {"distribution": "deterministic", "mean": value}


DistributionOrNumber = Annotated[DistributionSpec, BeforeValidator(_as_table)]
