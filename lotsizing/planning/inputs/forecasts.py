"""Reads a forecast: a mean and sd, or the intervals and quantiles that forecasting tools write."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from statistics import NormalDist

import numpy as np

from lotsizing.files.cells import folded
from lotsizing.files.headers import header_unit
from lotsizing.files.tables import Table
from lotsizing.files.units import BULK
from lotsizing.forecasting.demand import Forecast
from lotsizing.model.demand import Floats, Ints
from lotsizing.model.whole_numbers import MAX_UNITS
from lotsizing.planning.inputs.dated import arrange, is_index, names_week_end, warn_of_totals
from lotsizing.planning.inputs.item import Place
from lotsizing.planning.inputs.measures import Measures
from lotsizing.planning.inputs.names import Names
from lotsizing.planning.inputs.unused import FORECAST_CHECKS, Rows, account_for_unused
from lotsizing.wording import listed

PROPHET_INTERVAL = 80.0  # percent: Prophet's default, which its output does not record
_PAST_DAYS = 14  # of rows before today, kept to fill in weekdays
_FUTURE_DAYS = 800
_LONGEST_FORECAST = 120  # periods; a longer one holds fitted values for the past too

_MODEL = r"(?:(?P<model>.*?)[-_ .]+)?"
_BOUND = re.compile(_MODEL + r"(?P<side>lo|hi|lower|upper)(?:[-_ .]*(?P<level>\d+(?:\.\d+)?) ?%?)?")
_QUANTILE = re.compile(
    _MODEL + r"(?:(?:x|p|q|ql|quantile)?[-_ ]?(?P<share>0[.,]\d+)"
    r"|(?:p|q|quantile)[-_ ]?(?P<percent>\d\d?(?:\.\d+)?)%?|(?P<signed>\d\d?(?:\.\d+)?) ?%|median)"
)
_ACTUALS = ("y", "actual", "actuals")
_NOT_MODELS = (*_ACTUALS, "cutoff", "h", "horizon")


@dataclass
class _Model:
    name: str
    mean: int | None = None
    quantiles: dict[float, int] = field(default_factory=dict)  # the column for each chance
    is_unlabelled: bool = False


class Forecasts:
    def __init__(
        self, table: Table, names: Names, measures: Measures, model: str | None, interval: float | None
    ) -> None:
        self.table = table
        asked = None if _keep_rows_of(table, model) else model
        mean = table.find("mean")
        table.name_columns.update(table.candidates("item"), table.candidates("location"), table.candidates("date"))
        models = _models(table, mean, interval or PROPHET_INTERVAL)
        has_figure = mean is not None or any(model.quantiles for model in models) or len(models) == 1
        self.dated = dated = arrange(table, names, "mean", has_figure or asked is not None)
        if dated.columns is not None:
            self.columns, self.spread_columns = dated.columns, list[int]()
            self.mean, faults = measures.amounts(table, dated.columns, "mean", dated.places, dated.series)
            self.sd, dated.faults = np.full(self.mean.shape, np.nan), faults | dated.faults
        else:
            chosen = _choose(table, models, asked)
            if chosen.is_unlabelled and interval is None:
                table.note(
                    f"its interval is taken to hold {PROPHET_INTERVAL:g}%, as in Prophet. If not, give --interval"
                )
            self._read_model(chosen, measures)
        account_for_unused(Rows(table, dated.places, dated.series, dated.days), FORECAST_CHECKS)

    def _read_model(self, model: _Model, measures: Measures) -> None:
        table, dated = self.table, self.dated

        def amounts(column: int) -> tuple[Floats, Floats]:
            """As written, and what each is multiplied by to be in its item's unit. ARIMA(1,0,0) names no unit."""
            is_named = column in table.used or header_unit(table.header[column], "amount").kind in (*BULK, "case")
            name = "mean" if is_named else ""
            written = table.measured(column, name).values
            own, faults = measures.amounts(table, column, name, dated.places, dated.series[:, 0])
            dated.faults = faults | dated.faults
            return written, np.divide(own, written, out=np.ones(len(own)), where=np.isfinite(written) & (written != 0))

        means, sds = _from_quantiles(table, model)
        self.spread_columns = list(model.quantiles.values())
        self.columns = [self.spread_columns[-1] if model.mean is None else model.mean]
        written, factors = amounts(self.columns[0])
        means, sds = (means if model.mean is None else written) * factors, sds * factors
        for name, power in (("variance", 0.5), ("sd", 1.0)):
            if (column := table.find(name)) is not None:
                # A spread that names no unit has that of its mean.
                has_unit = name == "sd" and any(table.measured(column, name).units)
                given, own = amounts(column) if has_unit else (table.numbers(column), factors)
                sds = np.where(np.isnan(given), sds, np.where(given < 0, np.inf, np.abs(given) ** power * own))
                self.spread_columns = [column]
        table.used = {at: name for at, name in table.used.items() if name != "mean"}
        table.used |= dict.fromkeys(model.quantiles.values(), "quantiles")
        table.used |= {} if model.mean is None else {model.mean: "mean"}
        self.mean, self.sd = means[:, None], sds[:, None]

    def first_future_day(self) -> int:
        """The day to plan from an old file: its first, unless it starts with values fitted to the past.

        Only a column of actual sales shows where those end. Otherwise the last two weeks are taken as the future.
        """
        table, days = self.table, self.dated.days
        first, last = int(np.nanmin(days)), int(np.nanmax(days))
        columns = {folded(header): column for column, header in enumerate(table.header)}
        has_past = last - first >= _LONGEST_FORECAST * table.reading.period_days
        if self.dated.columns is None:
            for column in (columns[name] for name in _ACTUALS if name in columns):
                known = days[np.isfinite(table.numbers(column)) & np.isfinite(days[:, 0]), 0]
                if len(known) and known.max() < last:
                    return int(known.max()) + table.reading.period_days
            if {"trend_lower", "trend_upper"} <= columns.keys():  # Prophet is sure of its trend in the past
                lower, upper = (table.numbers(columns[name]) for name in ("trend_lower", "trend_upper"))
                unsure = int(np.nanmin(days[~np.isclose(lower, upper, rtol=1e-12, atol=0), 0], initial=last + 1))
                has_past |= unsure - first >= 14
                if has_past and last - 5 < unsure <= last:  # it stays sure for some days of the future too
                    return last - 6
            elif "yhat" in columns:  # Prophet includes the past unless it is told not to
                has_past |= last - first > 31 * table.reading.period_days
        return max(last - 13, first) if has_past else first

    def forecasts(self, today: int, dispersion: float | None) -> dict[Place, Forecast | str]:
        """For each place, its forecast around the ordinal `today`, or what is wrong with it."""
        table, dated = self.table, self.dated
        when, period = np.broadcast_to(dated.days, self.mean.shape), table.reading.period_days
        if not (when > today - period).any():
            last = np.datetime64("0001-01-01") + int(np.nanmax(when)) - 1
            raise table.error(f"ends on {last}, before the day to plan. Give a current forecast, or another --today")
        rows, ats = np.nonzero(
            (when >= today - _PAST_DAYS) & (when < today + _FUTURE_DAYS * period) & ~np.isnan(self.mean)
        )
        order = np.lexsort((when[rows, ats], dated.series[rows, ats]))
        rows, ats = rows[order], ats[order]
        series, days = dated.series[rows, ats], when[rows, ats].astype(np.int64)
        mean, sd = self.mean[rows, ats], self.sd[rows, ats]

        faults = dict(dated.faults)
        for at in np.flatnonzero((np.abs(mean) > MAX_UNITS) | (sd > MAX_UNITS)).tolist():
            if series[at] not in faults:
                is_mean = abs(mean[at]) > MAX_UNITS and self.columns[ats[at]] not in self.spread_columns
                column = self.columns[ats[at]] if is_mean else self.spread_columns[0]
                wanted = f"a number from 0 to {MAX_UNITS:,}"
                if not is_mean and len(self.spread_columns) > 1:
                    wanted = "one of a set of numbers that rise with their quantile"
                faults[int(series[at])] = table.fault(rows[at], column, wanted)
        again = np.zeros(len(series), dtype=bool)
        again[1:] = (np.diff(series) == 0) & (np.diff(days) == 0)
        for at in np.flatnonzero(again).tolist():
            if mean[at] != mean[at - 1] and series[at] not in faults:
                faults[int(series[at])] = f"{table.place(rows[at])}: is a second forecast for its day. Keep one a day"

        series, days, mean, sd = series[~again], days[~again], mean[~again], sd[~again]
        warn_of_totals(table, dated.places, np.unique(days))
        if period > 1:
            series, days, mean, sd = _by_week(table, today, series, days, mean, sd)
        bounds = np.searchsorted(series, np.arange(len(dated.places) + 1)).tolist()
        found: dict[Place, Forecast | str] = {}
        for at, place in enumerate(dated.places):
            own = slice(bounds[at], bounds[at + 1])
            if at in faults or own.start == own.stop:
                found[place] = faults.get(at, f"{table.label}: has no forecast for it from today on. Add one")
            else:
                found[place] = Forecast(days[own], mean[own], sd[own], dispersion, period)
        return found


def _by_week(
    table: Table, today: int, series: Ints, days: Ints, mean: Floats, sd: Floats
) -> tuple[Ints, Ints, Floats, Floats]:
    """The sorted figures on the weeks that start from `today`. A weekly row goes to the week that it covers most."""
    gaps = np.diff(days)[np.diff(series) == 0]
    if gaps.min(initial=7) >= 7:
        middle = days + (-3 if names_week_end(table) else 3)
        return series, middle - (middle - today) % 7, mean, sd
    table.note("its days are added up into weeks, as if their errors were independent")
    weeks = days - (days - today) % 7
    starts = np.flatnonzero(np.concatenate([[True], (np.diff(series) != 0) | (np.diff(weeks) != 0)]))
    counts = np.diff(starts, append=len(days))
    fullest = np.zeros(series.max() + 1, dtype=np.int64)
    np.maximum.at(fullest, series[starts], counts)
    whole = counts >= np.maximum(fullest[series[starts]], 5)  # part of a week would look like a poor one
    totals, variances = np.add.reduceat(np.maximum(mean, 0), starts), np.add.reduceat(sd**2, starts)
    return series[starts][whole], weeks[starts][whole], totals[whole], np.sqrt(variances[whole])


def _keep_rows_of(table: Table, asked: str | None) -> bool:
    """Where models are stacked under a `model` column, keep the rows of one. Returns whether they are."""
    if (column := table.find("model")) is None or not len(table):
        return False
    table.name_columns.add(column)
    stacked = table.texts(column)[0]
    keys = [table.texts(at)[1] for name in ("item", "location", "date") for at in table.candidates(name)[:1]]
    if asked is None and (not keys or len(np.unique(np.array(keys), axis=1).T) == len(table)):
        return True  # it only records which model each item got
    chosen = _choose(table, [_Model(name) for name in stacked if name] or [_Model("")], asked)
    table.keep(table.matching(column, chosen.name.__eq__))
    return True


def _chance(header: str, interval: float) -> tuple[str, float, bool] | None:
    """The model, the chance of demand below it and whether that is assumed, for a header such as AutoETS-lo-80."""
    if bound := _BOUND.fullmatch(header):
        level = float(bound["level"] or interval)
        half = (level if level < 1 else level / 100) / 2
        return bound["model"] or "", 0.5 + (-half if bound["side"].startswith("lo") else half), not bound["level"]
    if quantile := _QUANTILE.fullmatch(header):
        percent = float(quantile["percent"] or quantile["signed"] or 50)
        share = float(quantile["share"].replace(",", ".")) if quantile["share"] else percent / 100
        return re.sub(r"[-_ .]*\b(?:q|ql|p|quantile)$", "", quantile["model"] or ""), share, False
    return None


def _models(table: Table, mean: int | None, interval: float) -> list[_Model]:
    """The forecasts that the columns hold, the one to use by default first."""
    known = {*table.name_columns, *table.candidates("sd"), *table.candidates("variance"), *table.ignored}
    models: dict[str, _Model] = {}
    for column, header in enumerate(table.header):
        name = folded(header)
        if column in known or is_index(header):
            continue
        if column != mean and (found := _chance(name, interval)):
            if 0 < found[1] < 1:
                model = models.setdefault(found[0], _Model(header[: len(found[0])]))
                model.quantiles[found[1]], model.is_unlabelled = column, found[2]
        elif column == mean or (
            name not in _NOT_MODELS and _holds_numbers(table, column) and not table.is_money(column)
        ):
            models.setdefault(name, _Model(header)).mean = column
    if mean is not None:
        main = models.pop(folded(table.header[mean]))
        if not main.quantiles and "" in models:
            main.quantiles, main.is_unlabelled = models[""].quantiles, models[""].is_unlabelled
        # Beside Prophet's yhat stand its parts (trend, weekly), which are no forecasts.
        rest = [] if folded(main.name) == "yhat" else [model for model in models.values() if model.name]
        return [main, *rest]
    return sorted(models.values(), key=lambda model: not model.quantiles)


def _holds_numbers(table: Table, column: int) -> bool:
    cells = [table.cell(row, column) for row in np.flatnonzero(table.grid.codes[:200, column])[:10]]
    return sum(bool(re.fullmatch(r"[-+\d., e]+", cell)) for cell in cells) > len(cells) / 2


def _choose(table: Table, models: list[_Model], asked: str | None) -> _Model:
    if not models:
        raise table.missing("mean")
    names = [model.name for model in models if model.name]
    if asked is not None:
        for model in models:
            if folded(model.name) == folded(asked):
                table.note(f"used the model {model.name}")
                return model
        raise table.error(f"has no model '{asked}'. Give --model one of: {listed(names) or 'none'}")
    if len(models) > 1:
        table.note(f"used {models[0].name or 'the quantiles'}. It also holds {listed(names[1:])}: choose with --model")
    elif names and models[0].mean != table.find("mean"):
        table.note(f"used the model {names[0]}")
    return models[0]


def _from_quantiles(table: Table, model: _Model) -> tuple[Floats, Floats]:
    """The mean and sd of each row: NaN where its quantiles do not give one, infinite where they are at fault.

    Demand is fitted as a + b z + c z**2 of a standard normal z, which is exact for normal demand and follows a
    skewed one closely. Its mean is a + c and its variance b**2 + 2 c**2.
    """
    chances = sorted(model.quantiles)
    values = table.numbers([model.quantiles[chance] for chance in chances])
    means, sds = np.full(len(table), np.nan), np.full(len(table), np.nan)
    if not chances:
        return means, sds
    if model.mean is not None and len(chances) <= 2 and 0.5 not in chances:
        if len(chances) == 1:
            chances, values = [*chances, 0.5], np.column_stack([values, table.numbers(model.mean)])
        else:  # a lower bound cut off at 0 would make the interval look narrow
            values[:, 0] = np.where(values[:, 0] == 0, np.nan, values[:, 0])
            chances, values = [*chances, 0.5], np.column_stack([values, table.numbers(model.mean)])
            values[np.isfinite(values[:, :2]).all(axis=1), 2] = np.nan
    scores = np.array([NormalDist().inv_cdf(chance) for chance in chances])
    patterns, pattern_at = np.unique(np.isfinite(values), axis=0, return_inverse=True)
    for at, given in enumerate(patterns):
        rows = pattern_at.ravel() == at
        if given.any() and (given.sum() > 1 or scores[given][0] == 0):
            terms = np.vander(scores[given], min(given.sum(), 3), increasing=True)
            fit = np.zeros((3, rows.sum()))
            fit[: terms.shape[1]] = np.linalg.pinv(terms) @ values[np.ix_(rows, given)].T
            means[rows] = fit[0] + fit[2]
            if given.sum() > 1:
                sds[rows] = np.where(fit[1] < -1e-6 * (1 + abs(fit[0])), np.inf, np.hypot(fit[1], 2**0.5 * fit[2]))
    if model.mean is None and len(chances) == 1 and chances != [0.5]:
        raise table.error("has one quantile and no mean. Add a mean column, or more quantiles")
    faulty = np.isinf(values).any(axis=1)
    means[faulty] = sds[faulty] = np.inf
    return means, sds
