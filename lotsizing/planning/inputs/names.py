"""Finds the items of the items table in the other tables, and the rows that belong to no item."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Iterable, Sequence

import numpy as np

from lotsizing.files.cells import folded
from lotsizing.files.tables import Table
from lotsizing.model.demand import Ints
from lotsizing.wording import counted, listed

_TOTAL = re.compile(
    r"\W*(?:(?:grand|sub)[ -]?)?(?:totals?|totale|totaal|sum|summe|gesamt\w*|somme|suma|итого|合计|合計)\b(?:\W|\d)*"
)


def is_total(text: str) -> bool:
    return len(text) < 30 and bool(_TOTAL.fullmatch(folded(text)))


def _as_typed(name: str) -> str:
    return folded(name).removeprefix("'")


def _as_code(name: str) -> str:
    """A spreadsheet that takes 007 for a number gives back 7, and a data frame with a blank gives 7.0."""
    code = re.fullmatch(r"0*(\d+)(?:\.0)?", _as_typed(name))
    return code[1] if code else _as_typed(name)


class Names:
    """The names in the items table."""

    def __init__(self, names: Iterable[str], asked: Sequence[str] = ()) -> None:
        self.known = dict.fromkeys(names)
        self.asked = asked  # the only items to be planned, if the user named some
        self.is_open = False
        self._by_form: list[dict[str, str | None]] = [{}, {}]
        for name in self.known:
            for index, form in zip(self._by_form, (_as_typed(name), _as_code(name)), strict=True):
                index[form] = None if form in index else name  # a form that two items share names neither

    @classmethod
    def any(cls) -> Names:
        """For a history read with no items table: every name in it is an item."""
        names = cls(())
        names.is_open = True
        return names

    def match(self, found: Collection[str]) -> dict[str, str]:
        """The item for each name in `found` that has one."""
        if self.is_open:
            spelt: dict[str, str] = {}
            return {name: spelt.setdefault(_as_typed(name), name) for name in found if name}
        typed, codes = self._by_form
        items = {name: name if name in self.known else typed.get(_as_typed(name)) for name in found}
        matched = {name: item for name, item in items.items() if item}
        rest = {name: codes.get(_as_code(name)) for name in found if name not in matched}
        for name in rest:
            if odoo := re.fullmatch(r"\[(.+?)\] (.+)", name):  # Odoo shows a product as "[code] name"
                rest[name] = typed.get(_as_typed(odoo[1])) or typed.get(_as_typed(odoo[2]))
        # 7 may stand for 007 only if nothing else in the table does.
        claims = Counter([*matched.values(), *rest.values()])
        return matched | {name: item for name, item in rest.items() if item and claims[item] == 1}

    def column_in(self, table: Table) -> int | None:
        """The item column. Of several that could be (a code and a name), the one that names the most items."""
        found = table.candidates("item")
        table.name_columns.update(found, table.candidates("location"))
        if not found:
            return None
        named = {column: len(self.match(table.texts(column)[0])) for column in found}
        if not any(named.values()) and not table.mapped("item"):  # an empty SKU, and names under an unknown header
            texts = [at for at in table.unused()[:100] if not table.holds_numbers(at)]
            named |= {column: len(self.match(table.texts(column)[0])) for column in texts}
        best = found[0] if self.is_open else max(named, key=named.__getitem__)
        table.name_columns.add(best)
        table.used[best] = "item"
        return best

    def report(self, table: Table, found: Collection[str], matched: dict[str, str]) -> list[str]:
        """Note the names that were matched loosely, and return those that were not matched."""
        if loose := [f"{name} as {item}" for name, item in matched.items() if name != item]:
            table.note(f"took {listed(loose, 5)}")
        strays = [name for name in found if name not in matched]
        if strays:
            table.note(f"not in the items table, and left out: {listed(strays)}")
        return strays


def drop_other_rows(table: Table, key: int, detail: int | None, known: Collection[str] = ()) -> None:
    """Leave out totals, repeated headers, units and footers. A true row has a `key`, and mostly a `detail` too."""
    codes = table.grid.codes
    is_known = table.matching(key, known.__contains__)
    is_header = table.matching(key, lambda text: text and text == table.header[key]) & ~is_known
    is_sum = table.matching(key, is_total) & ~is_known
    unnamed = table.matching(key, lambda text: not text)
    for row in np.flatnonzero(unnamed)[-1000:].tolist():
        is_sum[row] = any(is_total(table.cell(row, column)) for column in np.flatnonzero(codes[row])[:3].tolist())
    if len(table) and not is_known[0]:
        cells = [table.cell(0, column) for column in np.flatnonzero(codes[0]).tolist()]
        is_units = not re.search(r"\d", "".join(cells)) and (unnamed[0] or all(cell[:1] in "([" for cell in cells))
        if is_units and len(table) > 1:
            is_header[0] = True
            table.units_beside |= dict(zip(np.flatnonzero(codes[0]).tolist(), cells, strict=True))
    if is_sum.any():
        table.note(f"left out the totals in row {listed(table.grid.lines[is_sum], 5)}")

    unnamed &= ~is_sum & ~is_header
    if unnamed.any():
        rows, header = listed(table.grid.lines[unnamed], 5), table.header[key] or "date"
        orphans = unnamed if detail is None else unnamed & (codes[:, detail] > 0)
        if orphans.sum() > max(1, len(table) / 5):
            raise table.error(f"{header} is blank in row {rows}. Fill it in on every row")
        table.note(f"left out {counted(unnamed.sum(), 'row')} with no {header}: row {rows}")
    table.keep(~(is_sum | is_header | unnamed))


def places_of(table: Table, item: int | None) -> tuple[list[tuple[str, str]], Ints]:
    """The different (name, location) pairs of a table, and each row's index among them."""
    (names, name_at), (locations, location_at) = table.texts(item), table.texts(table.find("location"))
    pairs, index = np.unique(name_at * len(locations) + location_at, return_inverse=True)
    return [(names[pair // len(locations)], locations[pair % len(locations)]) for pair in pairs.tolist()], index


def overlong_rows(table: Table) -> dict[int, str]:
    """The fault of each row that has more cells than the header: its cells have slipped."""
    return {
        row: f"{table.place(row)}: has more cells than the header. "
        f"Put quotation marks round any name or number that holds a '{table.grid.separator}'"
        for row in np.flatnonzero(np.isin(table.grid.lines, table.grid.overlong)).tolist()
    }
