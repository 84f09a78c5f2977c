"""Small made-up tables for the planning tests."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np

from lotsizing.forecasting.demand import Sales
from lotsizing.planning.inputs.assortment import Assortment
from lotsizing.planning.inputs.job import Job
from lotsizing.planning.inputs.options import new_reading, telling

MONDAY = date(2025, 3, 17)
TODAY = MONDAY.toordinal()


def day(offset):
    return MONDAY + timedelta(offset)


def item(name="milk", **columns):
    return {"item": name, "shelf_life": 3, "unit_cost": 1.0, "price": 3.0, **columns}


def forecast(name="milk", mean=5.0, sd=3.0, days=14, **columns):
    return [{"item": name, "date": day(ahead), "mean": mean, "sd": sd, **columns} for ahead in range(days)]


def history(name, quantities, **columns):
    """Rows that end yesterday."""
    return [
        {"item": name, "date": day(at - len(quantities)), "quantity": q, **columns} for at, q in enumerate(quantities)
    ]


def lot(quantity, expiry, arrival=None, name="milk", **columns):
    dates = {"expiry": None if expiry is None else day(expiry), "arrival": None if arrival is None else day(arrival)}
    return {"item": name, "quantity": quantity, **dates, **columns}


def sales(quantities):
    """Sales that end yesterday."""
    return Sales(TODAY - len(quantities), np.array(quantities, dtype=float), np.zeros(len(quantities), dtype=bool))


def read(*tables, **options):
    """As `joined`, with each job's demand as its table gave it: the Sales, or the Forecast."""
    jobs, notes = joined(*tables, **options)
    for key, job in jobs.items():
        if isinstance(job, Job):
            jobs[key] = replace(job, demand=getattr(job.demand, "sales", None) or job.demand.forecast)
    return jobs, notes


def joined(
    items, history=None, forecast=None, stock=None, *, only=None, model=None, columns=None, sheets=None, **options
):
    """What a plan would be given, by item (and location, if any), and the notes. Nothing is solved."""
    events, holidays = options.pop("events", None), options.pop("holidays", None)
    reading = new_reading(columns, sheets, **options)
    with telling(reading):
        shop = Assortment(items, reading, only, events, holidays)
        if forecast is None:
            _, jobs = shop.from_history(history, TODAY)
        else:
            _, jobs = shop.from_forecast(forecast, TODAY, model, None, None)
        jobs = jobs if stock is None else shop.with_stock(jobs, stock, TODAY)
    places = [getattr(job, "item", job) for job in jobs]
    keys = [(place.name, place.location) if place.location else place.name for place in places]
    return dict(zip(keys, jobs, strict=True)), " | ".join(reading.notes)
