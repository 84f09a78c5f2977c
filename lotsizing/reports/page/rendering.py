"""Turns a Page into one HTML file that needs nothing else.

The summary and the first rows are plain HTML, so they can be read where scripts are off, as in a mail preview.
The rest travels as data, from which the page's script builds only the rows and cards in view.
"""

from __future__ import annotations

import base64
import gzip
import hashlib
import json
import os
from collections.abc import Sequence
from importlib.resources import files

from lotsizing import __version__
from lotsizing.files.output import written_whole
from lotsizing.reports.page.content import Entry, Page

_PACK = 100  # cards that are compressed together, and unpacked when one of them is first shown
_STATIC_ROWS = 200
_LISTED = 8  # entries named at the top, of those that need attention
_COMPACT = {"separators": (",", ":"), "ensure_ascii": False, "allow_nan": False}


def write_page(page: Page, path: str | os.PathLike[str]) -> None:
    from jinja2 import Environment, PackageLoader, StrictUndefined  # here, so that a run with no page need not wait

    entries = sorted(page.entries, key=lambda entry: (not entry.failed, -entry.stake) if entry.reasons else (2, 0))
    filled = [at for at in range(len(page.columns)) if any(entry.cells[at] for entry in entries)]
    rows = [[entry.name, [entry.cells[at] for at in filled], entry.reasons, int(entry.failed)] for entry in entries]
    numbers = [entry.group for entry in entries]
    assets = files(__package__) / "templates"
    script = "\n".join((assets / name).read_text(encoding="utf-8") for name in ("charts.js", "list.js"))
    environment = Environment(
        loader=PackageLoader(__package__), autoescape=True, undefined=StrictUndefined, trim_blocks=True
    )
    environment.policies["json.dumps_kwargs"] = _COMPACT
    text = environment.get_template("page.html").render(
        page=page,
        columns=[page.columns[at] for at in filled],
        rows=sorted(zip(numbers, rows, strict=True), key=lambda pair: pair[0]),
        flagged=[entry for entry in entries if entry.reasons],
        listed=_LISTED,
        static_rows=_STATIC_ROWS,
        data={
            "noun": page.noun,
            "rows": rows,
            "groups": page.groups,
            "groupOf": numbers if page.groups else [],
            "listed": _LISTED,
            "summaryCharts": page.summary.charts if page.summary else [],
            "packSize": _PACK,
            # The first cards are left unpacked, so that they are there as soon as the page is.
            "packs": [
                [vars(entry.card()) for entry in entries[:_PACK]],
                *(_packed(entries[first : first + _PACK]) for first in range(_PACK, len(entries), _PACK)),
            ],
        },
        style=(assets / "page.css").read_text(encoding="utf-8"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        version=__version__,
    )
    with written_whole(path) as draft:
        draft.write_bytes(text.encode("utf-8", "replace"))  # a file's name need not be valid Unicode


def _packed(entries: Sequence[Entry]) -> str:
    text = json.dumps([vars(entry.card()) for entry in entries], separators=(",", ":"), allow_nan=False)
    return base64.b64encode(gzip.compress(text.encode(), 6, mtime=0)).decode()
