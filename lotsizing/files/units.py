"""The units that stand in headers and cells: `kg`, `2 weeks`, `12x500g`, `EUR per case`, `% a year`."""

from __future__ import annotations

import re
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Literal

from lotsizing.files.cells import CURRENCY, folded

Kind = Literal[
    "none", "unit", "piece", "pack", "case", "mass", "volume", "time", "working days", "money", "percent", "unknown"
]
GOODS: frozenset[Kind] = frozenset({"unit", "piece", "pack", "case", "mass", "volume"})
BULK: frozenset[Kind] = frozenset({"mass", "volume"})


@dataclass(frozen=True)
class Unit:
    """`size` is in kilograms, litres, days, pieces or whole money. `content` is what one pack of it holds.

    A "unit" is whatever the item is counted in. A "pack" may be the item itself or a case of it.
    """

    kind: Kind = "none"
    size: float = 1.0
    word: str = ""  # the same for every spelling
    per: tuple[Unit, ...] = ()
    content: Unit | None = None
    text: str = field(default="", compare=False)  # as it was written

    def __bool__(self) -> bool:
        return self != NO_UNIT

    @property
    def per_days(self) -> float | None:
        return next((unit.size for unit in self.per if unit.kind == "time"), None)

    @property
    def per_goods(self) -> Unit | None:
        return next((unit for unit in self.per if unit.kind != "time"), None)


NO_UNIT = Unit()

_SPELLINGS: dict[Kind, dict[str, float]] = {
    "unit": {"unit|item|qty|quantity|count|no|nos|number|#|u|un|uom|einheit|einheiten|unité|unidad|unidades": 1},
    "piece": {
        "piece|x|pc|pce|each|ea|stk|stück|stueck|st|stuk|pièce|pz|pezzi|ud|szt|шт|个|個": 1,
        **dict.fromkeys(("bottle", "can", "jar", "tub", "glass", "loaf|loaves", "bunch", "punnet"), 1),
        "portion|serving": 1,
        "dozen|doz|dz|dutzend": 12,
    },
    "pack": dict.fromkeys(("pack|pk|pkg|packet|package|packung", "box|bx", "carton|ctn", "tray", "bag", "sack"), 1),
    "case": {"case|cs|crate|outer|colli|kolli|kiste|kisten|karton|caisse|colis|caja": 1},
    "mass": {
        "kg|kilo|kilogram|kilogramme|kilogramm|кг": 1,
        "g|gr|gm|gram|gramme|gramm|г": 1e-3,  # noqa: RUF001
        "mg|milligram": 1e-6,
        "t|tonne|ton": 1000,
        "lb|pound": 0.45359237,
        "oz|ounce": 0.028349523125,
    },
    "volume": {
        "l|lt|ltr|litre|liter|л": 1,
        "ml|millilitre|milliliter|мл": 1e-3,
        "cl|centilitre|centiliter": 0.01,
        "dl|decilitre|deciliter": 0.1,
        "hl|hectolitre|hectoliter": 100,
        "gal|gallon": 3.785411784,
        "fl oz|floz": 0.0295735295625,
    },
    "time": {
        "hour|h|hr|std|stunde|stunden|heure|hora|uur": 1 / 24,
        "day|d|night|tag|tage|jour|j|día|dia|dag|dagen|giorni": 1,
        "week|w|wk|woche|wochen|semaine|semana|weken|settimane": 7,
        "fortnight": 14,
        "month|m|mo|mon|mth|monat|monate|mois|mes|maand|maanden|mesi": 30,
        "year|y|yr|annum|jahr|jahre|an|año|jaar|anni": 365,
    },
    "working days": {
        "working day|business day|work day|workday|weekday|wd|bd|werktag|werktage|arbeitstag|arbeitstage|werkdag"
        "|werkdagen|jour ouvré|jours ouvré|jours ouvrable|días hábile|días laborable": 1
    },
    "money": {"money|currency|euro|dollar": 1, "cent|ct|¢|pence|p": 0.01},
    "percent": {"%|percent|pct|percentage": 1},
}
_UNITS = {
    spelling: Unit(kind, size, spellings.partition("|")[0])
    for kind, sizes in _SPELLINGS.items()
    for spellings, size in sizes.items()
    for spelling in spellings.split("|")
}
_RATES = {
    r"\b(?:yearly|annual(?:ly)?|p\.? ?a\b\.?)": "year",
    r"\bmonthly\b": "month",
    r"\bweekly\b": "week",
    r"\bdaily\b": "day",
}
_FILLER = re.compile(
    r"\b(?:in|of (?:unit )?(?:cost|value)|calendar|net|gross|total|approx|optional|required|stock(?= uom)|sold"
    r"|per (?:order|delivery)|(?:incl?|excl?|ex)\.? (?:vat|tax))\b\.?|\(s\)|[()\[\]]|,(?!\d)"
)
_THOUSANDS = re.compile(r"(?:x ?1[,.]?|['\u2019]|(?<![\d.,])(?:1[,.]?)?)000'?s?(?! ?[gm]l?\b)|\bthousands?\b")
_AMOUNT = r"(0[.,]\d+|\d+(?:[.,]\d\d?)?)"  # 1,000 may be one or a thousand


@lru_cache(maxsize=4096)
def read_unit(text: str) -> Unit:
    """The unit that `text` names, which is of the kind "unknown" if any part of it is."""
    words = folded(text).replace("_", " ").replace("\xd7", "x").replace("per cent", "%")
    rates = []
    for pattern, period in _RATES.items():
        words, found = re.subn(pattern, " ", words)
        rates += [period] * found
    head, *rest = re.split(r"/|\b(?:per|pro|par|por|a)\b", _FILLER.sub(" ", words))
    head, thousands = _THOUSANDS.subn(" ", head)
    unit, per = _simple(head), tuple(_simple(part) for part in (*rest, *rates))
    if unit.kind == "unknown" or any(part.kind not in (*GOODS, "time") for part in per):
        return Unit("unknown", word=re.sub(r"(?:ves|fe?|e?s|e)$", "", " ".join(words.split())), text=text)
    return replace(unit, size=unit.size * 1000**thousands, per=per, text=text)


def read_unit_name(text: str) -> Unit:
    """The unit in a column of units, where `500 g` is a piece of that weight."""
    unit = read_unit(text)
    return Unit("piece", word="piece", content=unit, text=text) if unit.kind in BULK and text[:1].isdigit() else unit


def _simple(text: str) -> Unit:
    text = " ".join(text.split()).strip(" .")
    if not text:
        return NO_UNIT
    for singular in (text, text.removesuffix("s"), text.removesuffix("es")):
        if singular in _UNITS and (singular == text or len(singular) > 1):
            return replace(_UNITS[singular], text=text)
    if currency := CURRENCY.fullmatch(text):
        return Unit("money", word=currency[0], text=text)
    if several := re.fullmatch(rf"(?:(\d+) ?)?[x*] ?{_AMOUNT} ?(\D+)", text):  # 12x500g, and what follows its 12
        content = _times(several[2], _simple(several[3]))
        piece = Unit("piece", float(several[1] or 1), "piece", content=content, text=text)
        return piece if content.kind in BULK and piece.size else Unit("unknown")
    if (filled := re.fullmatch(rf"(\D+?) (?:of )?{_AMOUNT} ?(\D*)", text)) and (
        (pack := _simple(filled[1])).kind in ("pack", "case")
    ):  # case of 12, bag 5 kg
        content = _times(filled[2], _simple(filled[3] or "piece"))
        return replace(pack, content=content, text=text) if content.kind in GOODS else Unit("unknown")
    if sized := re.fullmatch(rf"{_AMOUNT} ?(\D+)", text):  # 100 g
        return _times(sized[1], _simple(sized[2]))
    return Unit("unknown")


def _times(number: str, unit: Unit) -> Unit:
    times = float(number.replace(",", "."))
    if not 0 < times < 1e9 or unit.kind == "unknown":
        return Unit("unknown")
    return replace(unit, size=unit.size * times, word=f"{times:g} {unit.word}", text=f"{number} {unit.text}")


_NUMBER_FIRST = re.compile(r"([-+\u2212]?[\d.,' \u2019]*\d) ?([^\d\s.,].*)")


def split_unit(text: str) -> tuple[str, Unit]:
    """The number in a cell, still as text, and the unit that stands with it."""
    text = folded(text)
    currency = CURRENCY.search(text)
    bare = re.sub(r"(?<=\d)-(?=[a-z]{2})", " ", " ".join(CURRENCY.sub("", text).split()))  # 6-pack
    if bare[:1].isalpha() and (whole := read_unit(bare)).content and whole.kind != "piece":  # case of 12
        return "1", whole
    number, rest = parts.groups() if (parts := _NUMBER_FIRST.fullmatch(bare)) else (bare, "")
    if re.fullmatch(r"-|e[-+]?\d+", rest):  # 3- and 1e5 are numbers
        number, rest = bare, ""
    unit = read_unit(rest)
    if currency and unit.kind != "unknown":
        per = unit.per if unit.kind in ("none", "money") else (replace(unit, per=()), *unit.per)
        unit = Unit("money", word=currency[0], per=per, text=f"{currency[0]} {rest}".strip())
    return number, unit


def overlaid(cell: Unit, header: Unit) -> Unit:
    """The unit of a cell, with what it leaves unsaid taken from its header: `20%` under `Holding (per year)`."""
    if not cell or not header or header.kind == "unknown":
        return cell or header
    if cell.kind == "money" and header.kind in GOODS and not cell.per:
        return replace(cell, per=(replace(header, per=()), *header.per), text=f"{cell.text} per {header.text}")
    if cell.per or not header.per:
        return cell
    return replace(cell, per=header.per, text=f"{cell.text}, {header.text}")
