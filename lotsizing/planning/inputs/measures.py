"""Brings quantities into each item's own unit, or says why that cannot be done."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from lotsizing.files.cells import folded, number_readings
from lotsizing.files.tables import Table
from lotsizing.files.units import BULK, GOODS, NO_UNIT, Unit, read_unit, read_unit_name
from lotsizing.model.demand import Floats, Ints
from lotsizing.planning.inputs.fields import Unsuited
from lotsizing.planning.inputs.item import Item, Place

_WEIGHED_SHARE = 0.25  # of an item's figures that are fractions, from which it is taken to be sold by weight


def conversion(unit: Unit, own: Unit, case_size: float | None) -> tuple[float, str]:
    """How many of an item's `own` unit one `unit` is, and any doubt about that. Raises `Unsuited` if unknown."""
    if unit.kind in ("none", "unit"):
        return unit.size, ""
    if unit.kind not in (*GOODS, "unknown"):
        raise Unsuited("a quantity of goods")
    if unit.kind == own.kind and unit.word == own.word and unit.content in (None, own.content):
        return unit.size / own.size, ""
    if unit.kind in BULK:
        if own.kind == unit.kind:
            return unit.size / own.size, ""
        if own.content and own.content.kind == unit.kind:
            return unit.size / own.size / own.content.size, ""
    elif unit.content and (unit.kind != "piece" or own.kind in BULK):
        if unit.content.kind in BULK and own.kind not in BULK and not own.content and unit.kind == "pack":
            return unit.size, ""  # "bag 500 g" only describes the item
        inner, doubt = conversion(unit.content, own, case_size)
        return unit.size * inner, doubt
    elif unit.kind == "case" or (unit.kind == "pack" and own.kind in BULK):
        if case_size:
            return unit.size * case_size, f"one is taken as a case of {case_size:g}" * (unit.kind == "pack")
        if own.kind not in ("case", "pack"):
            raise Unsuited("in the item's own unit, since the items table gives it no case_size")
        return unit.size, "one is taken as one of the item's own unit"
    elif own.content and own.content.kind == "piece" and unit.kind == "piece":
        return unit.size / own.content.size, ""
    elif own.kind not in (*BULK, "case"):
        is_single = unit.kind == "piece" and (own.kind != "pack" or unit.text in ("ea", "each"))
        is_clear = is_single or (own.kind in ("none", "unit", "piece") and (case_size or 1) == 1)
        return unit.size / own.size, "" if is_clear else "one is taken as one of the item's own unit"
    if not own:
        raise Unsuited("a number of units, since the items table gives the item no unit")
    raise Unsuited(f"in {own.text}, the item's unit, since nothing says how many {unit.text} that is")


def _unit_column(table: Table) -> int | None:
    """The column of units, unless it knows none: a `Unit` may also be a ward or a kiosk."""
    for column in table.candidates("unit") if "unit" in table.layout.columns else ():
        known = [text for cell in table.sample(column) if read_unit(text := str(cell)).kind in GOODS]
        if table.mapped("unit") or any(len(text) > 1 for text in known) or len(known) > len(table.sample(column)) / 2:
            table.used[column] = "unit"
            return column
    return None


class Measures:
    """The unit of each item. One that has none in the items table takes the first that another table gives it."""

    def __init__(self, items: Iterable[object] = ()) -> None:
        self._items: dict[Place, Item] = {}
        for item in items:
            if isinstance(item, Item):
                self._items[item.name, folded(item.location)] = item
                self._items.setdefault((item.name, ""), item)
        self._taken: dict[str, Unit] = {}
        self._is_weighed: dict[str, bool] = {}

    def item_at(self, place: Place) -> Item | None:
        return self._items.get((place[0], folded(place[1]))) or self._items.get((place[0], ""))

    def amounts(
        self, table: Table, columns: int | Sequence[int], name: str, places: Sequence[Place], series: Ints
    ) -> tuple[Floats, dict[int, str]]:
        """The cells in their items' units, marked as by `Table.numbers`, and the fault of each series that has one.

        `series` gives each cell's index into `places`.
        """
        unit_column = table.unit_column_of(columns) if isinstance(columns, int) else None
        unit_column = _unit_column(table) if unit_column is None else unit_column
        measured = table.measured(columns, name, unit_column)
        for unit in measured.units:
            if unit.per_days not in (None, table.reading.period_days):
                cure = "Give --period week" if unit.per_days == 7 else f"Give figures by {table.reading.period}"
                raise table.error(f"its {name} is in '{unit.text}', which is not by {table.reading.period}. {cure}")
        if all(unit.kind in ("none", "unit") and unit.size == 1 for unit in measured.units):
            return measured.values, {}

        shape, count = measured.values.shape, len(measured.units)
        is_given = np.isfinite(measured.values) & (measured.values != 0)
        keys = (np.broadcast_to(series, shape) * count + measured.unit_at)[is_given]
        pairs, firsts, pair_at = np.unique(keys, return_index=True, return_inverse=True)
        cells, factors, faults = np.argwhere(is_given)[firsts], np.ones(len(pairs)), dict[int, str]()
        # The largest unit first, so that an item with none takes kg and not g.
        for at in sorted(range(len(pairs)), key=lambda at: -measured.units[pairs[at] % count].size):
            (one, unit_at), row = divmod(int(pairs[at]), count), int(cells[at][0])
            column = columns if isinstance(columns, int) else columns[cells[at][1]]
            unit, is_bare = measured.units[unit_at], bool(number_readings(table.cell(row, column)))
            in_column = is_bare and unit_column is not None and bool(table.cell(row, unit_column))
            header = table.header[unit_column if in_column and unit_column is not None else column]
            try:
                factors[at], doubt = self._factor(places[one], unit, is_bare, in_column)
            except Unsuited as wanted:
                said = f" ({header} says {unit.text})" if in_column else ""
                faults.setdefault(one, table.fault(row, column, f"{wanted}{said}"))
                continue
            if doubt:
                table.reading.warn(*places[one], f"{table.label}: '{header}' counts in {unit.text}: {doubt}")
        values = measured.values.copy()
        values[is_given] = (values[is_given] * factors[pair_at]).round(9)
        return values, faults

    def _factor(self, place: Place, unit: Unit, is_bare: bool, in_column: bool) -> tuple[float, str]:
        item = self.item_at(place)
        case_size = item.case_size if item else None
        own = read_unit_name(item.unit) if item and item.unit else self._taken.get(place[0], NO_UNIT)
        if unit.kind == "unknown" and unit.word != own.word and not in_column:
            if not is_bare:
                raise Unsuited("a number, with a unit such as kg or pcs or with none")
            return 1.0, "that is no known unit, so the figures are taken as they stand. Rename the column if it is none"
        is_several = unit.kind == "piece" and unit.size != 1 and is_bare  # eggs may be sold by the dozen throughout
        if not own and (unit.kind in BULK or is_several or (unit.kind == "case" and not (case_size or unit.content))):
            self._taken[place[0]] = unit
            return 1.0, f"the item is taken to be ordered and priced in {unit.text} too. Give it a unit to settle that"
        if not own and unit.kind == "piece":
            self._taken[place[0]] = read_unit("pieces")
        return conversion(unit, own, case_size)

    def observe(self, name: str, figures: int, fractions: int) -> None:
        """Learn from an item's sales, or failing those its lots, whether it is weighed. One half sale is no sign."""
        if figures:
            self._is_weighed.setdefault(name, fractions >= _WEIGHED_SHARE * figures)

    def settled(self, item: Item) -> Item:
        """`item`, weighed if its figures show that and its unit does not say otherwise."""
        unit = read_unit_name(item.unit)
        is_counted = unit.kind in ("unit", "piece") and unit.size == 1
        return replace(item, is_weighed=True) if self._is_weighed.get(item.name) and not is_counted else item
