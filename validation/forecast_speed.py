"""How long forecasting takes, from two years of made-up daily sales, reading aside."""

from __future__ import annotations

import time
from datetime import date

import numpy as np

from lotsizing.forecasting.demand import Sales
from lotsizing.forecasting.events import PROMOTION, Calendar, Event
from lotsizing.forecasting.model import Series, fit
from lotsizing.runtime.threads import map_in_threads
from validation.forecasts import PAGE
from validation.harness import Study, machine, study_parser

_TODAY = date(2025, 3, 3).toordinal()
_DAYS, _AHEAD, _LOCATIONS, _BATCH = 730, 14, 10, 64
_WEEKDAYS = np.array([0.8, 0.85, 0.9, 1.0, 1.15, 1.35, 0.95])


def _assortment(size: int, seed: int) -> tuple[list[Series], list[Event]]:
    """Items at ten locations, with weekdays, a season, a promotion week each, and sold-out days."""
    random, days = np.random.default_rng(seed), np.arange(_DAYS)
    usual = _WEEKDAYS[days % 7] * (1 + 0.3 * np.sin(2 * np.pi * days / 365))
    series, events, never = [], [], np.zeros(_DAYS, dtype=bool)
    for number in range(size):
        item, location = (str(part) for part in divmod(number, _LOCATIONS))
        mean, promoted = np.exp(random.normal(2, 1.3)) * usual, int(random.integers(_DAYS - 7))
        mean[promoted : promoted + 7] *= 2
        demand, stock = random.negative_binomial(mean, 0.5), np.ceil(1.5 * mean)
        series.append(Series(item, location, Sales(_TODAY - _DAYS, np.minimum(demand, stock), never, demand >= stock)))
        events.append(Event(PROMOTION, _TODAY - _DAYS + promoted, _TODAY - _DAYS + promoted + 6, item, location))
    return series, events


def _timed(size: int, seed: int) -> dict[str, float]:
    series, events = _assortment(size, seed)
    wall, processor = time.perf_counter(), time.process_time()
    forecasters = fit(series, Calendar(events, "DE-BY"), _TODAY)
    batches = (forecasters[at : at + _BATCH] for at in range(0, size, _BATCH))
    map_in_threads(lambda batch: [each.demand(_TODAY, _AHEAD) for each in batch], batches)
    wall, processor = time.perf_counter() - wall, time.process_time() - processor
    return {"series": size, "seconds": wall, "processor seconds": processor, "ms a series": 1000 * wall / size}


def main(arguments: list[str]) -> None:
    parser = study_parser("forecast_speed", __doc__)
    parser.add_argument(
        "--series", type=int, nargs="+", default=[1000, 10_000, 100_000], help="the sizes of assortment"
    )
    flags = parser.parse_args(arguments)
    with Study("forecast_speed", flags) as study:
        _timed(2, study.seed)  # compiles
        rows = [_timed(size, study.seed) for size in ([20] if flags.quick else flags.series)]
        study.table("forecast-speed", rows, PAGE, {"series": ",", "seconds": ".1f", "processor seconds": ".1f"})
        study.text("forecast-machine", f"Measured on: {machine()}.", PAGE)
