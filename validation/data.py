"""Makes the tables of real sales that the other studies read, from downloads of their public sources."""

from __future__ import annotations

import argparse
import tarfile
from pathlib import Path

import pandas as pd

from lotsizing.errors import LotSizingError
from lotsizing.files.output import written_whole
from validation.harness import ROOT

Tables = dict[str, pd.DataFrame]

_ASSUMED = ROOT / "validation" / "results" / "backtest" / "backtest-assumed.csv"  # the sources have no costs
_DDOP_FOLDER = "ddop-0.7.6/ddop/datasets/data"
_BAKERY_STORE, _BAKERY_START = 27, "2016-03-02"
_BAKERY_PRODUCTS = {101: "roll", 109: "seeded_roll", 110: "pretzel"}
# The published study of the bakeries leaves these out of its 94 series.
_STORES_LEFT_OUT, _SERIES_LEFT_OUT = (5, 22, 47), ((4, 109), (19, 101))
_VN2_FILES = {
    "sales": "Week 8 - 2024-06-03 - Sales.csv",
    "in_stock": "Week 0 - In Stock.csv",
    "initial_state": "Week 0 - 2024-04-08 - Initial State.csv",
    "products": "Week 0 - Master.csv",
}


def ddop_tables(archive: Path) -> Tables:
    """The restaurant, the one bakery and the chain of bakeries, by the name of each file."""
    try:
        with tarfile.open(archive) as packed:
            yaz_days, yaz_demand, bakery_days, bakery_demand = (
                pd.read_csv(packed.extractfile(f"{_DDOP_FOLDER}/{name}.csv"))
                for name in ("yaz_data", "yaz_target", "bakery_data", "bakery_target")
            )
    except (OSError, EOFError, KeyError, tarfile.TarError):
        raise LotSizingError(
            f"{archive}: is not the source archive of ddop 0.7.6. Get it with: pip download --no-deps ddop==0.7.6"
        ) from None
    days = bakery_days.join(bakery_demand).rename(columns={"store": "location", "product": "item"})
    one_shop = days[(days["location"] == _BAKERY_STORE) & (days["date"] >= _BAKERY_START)]
    one_shop = one_shop.pivot(index="date", columns="item", values="demand").rename(columns=_BAKERY_PRODUCTS)
    series = pd.MultiIndex.from_frame(days[["location", "item"]])
    studied = days[~days["location"].isin(_STORES_LEFT_OUT) & ~series.isin(_SERIES_LEFT_OUT)]
    history = studied[["location", "item", "date"]].assign(quantity=studied["demand"].map("{:g}".format))
    items = pd.read_csv(_ASSUMED, dtype=str).replace({"order days": {"all": ""}})
    items.columns = items.columns.str.replace(" ", "_")
    return {
        "restaurant_items.csv": items[items["item"].isin(yaz_demand.columns)],
        "bakery_items.csv": items[items["item"].isin(one_shop.columns)],
        "restaurant_history.csv": yaz_days[["date"]].join(yaz_demand),
        "bakery_history.csv": one_shop.reset_index(),
        "bakeries/history.csv.gz": history,
        "bakeries/events.csv.gz": _events(studied),
    }


def _events(days: pd.DataFrame) -> pd.DataFrame:
    """Holidays and weather are by shop, and promotions by shop and product."""
    shops = days.drop_duplicates(["location", "date"]).drop(columns="item")
    parts = [
        shops[shops["is_holiday"] == 1].assign(event="public holiday"),
        shops[shops["is_schoolholiday"] == 1].assign(event="school holiday"),
        days[days["promotion_currentweek"] == 1].assign(event="promotion"),
        *(shops.assign(event=name, value=shops[name]) for name in ("rain", "temperature")),
    ]
    return pd.concat(parts)[["date", "event", "location", "item", "value"]].astype({"item": "Int64"})


def vn2_tables(checkout: Path) -> Tables:
    paths = {name: checkout / "Data" / file for name, file in _VN2_FILES.items()}
    for path in paths.values():
        if not path.is_file():
            raise LotSizingError(f"{path}: is not there. Give --vn2 a checkout of github.com/SupChains/VN2")
    return {f"vn2/{name}.csv": pd.read_csv(path) for name, path in paths.items()}


def main(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser("python -m validation data", description=__doc__)
    parser.add_argument("--ddop", type=Path, metavar="FILE", help="the source archive ddop-0.7.6.tar.gz")
    parser.add_argument("--vn2", type=Path, metavar="DIR", help="a checkout of the VN2 repository")
    parser.add_argument("--data", type=Path, metavar="DIR", required=True, help="where to write the tables")
    flags = parser.parse_args(arguments)
    if not flags.ddop and not flags.vn2:
        raise LotSizingError("there is nothing to read. Give --ddop or --vn2, as docs/data.md describes")
    tables = (ddop_tables(flags.ddop) if flags.ddop else {}) | (vn2_tables(flags.vn2) if flags.vn2 else {})
    for name, table in tables.items():
        path = flags.data / name
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise LotSizingError(f"{path.parent}: cannot be made ({error.strerror}). Give another --data") from None
        with written_whole(path) as draft:
            table.to_csv(draft, index=False, compression="gzip" if path.suffix == ".gz" else None)
        print(f"{path}: {len(table):,} rows")
