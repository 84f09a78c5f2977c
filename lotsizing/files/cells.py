"""What one cell of a user's table may mean as a name, a number or a date.

A cell that can be read in several ways gives each reading under the name of its convention. Which convention
holds is for the table to decide, from the cells that can be read in one way only.
"""

from __future__ import annotations

import calendar
import math
import re
import unicodedata
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import Any

ANY = "any"  # the convention of a cell that means the same under all
Readings = dict[str, float]  # empty for a cell that cannot be read
BLANK: Readings = {ANY: math.nan}

_BLANK_WORDS = {"", "-", "--", "\u2013", "\u2014", "na", "n/a", "n.a.", "nan", "nat", "<na>", "null", "none", "closed"}
_INVISIBLE = re.compile(r"\x1b\[[0-9;]*m|[\x00\u200b\u200e\u200f\ufeff]")
CURRENCY = re.compile(
    r"(?:\b(?:us|ca?|au?|nz|hk|s|r|mx))?\$|[€£¥₹₽₩₺₪₫₱₦₴฿元円]|(?<![^\W\d])(?:usd|eur|gbp|chf|cad|aud|nzd|sek|nok|dkk|pln"
    r"|czk|huf|ron|inr|jpy|cny|rmb|krw|brl|mxn|zar|sgd|hkd|aed|idr|myr|thb|kr|zł|kč|rs|руб)(?![^\W\d])\.?"  # noqa: RUF001
)
_YES = {"yes", "y", "true", "t", "x", "ja", "j", "oui", "si", "sí", "sì", "sim", "wahr", "vrai", "waar", "✓", "✔"}
_NO = {"no", "n", "false", "f", "nein", "non", "nee", "não", "nao", "falsch", "faux", "falso", "onwaar"}
_KEPT_AS_TEXT = re.compile(r'="[^"]*"')  # how exports keep leading zeros from Excel
_PLAIN = re.compile(r"\d+(?:\.(?:\d{1,2}|\d{4,}))?", re.ASCII)
_NUMBER = {
    mark: re.compile(
        rf"(?:\d*|[1-9]\d{{0,2}}(?:[{group} '\u2019]\d{{3}})+|[1-9]\d?(?:[{group}]\d\d)+[{group}]\d{{3}})"
        rf"(?:[{mark}]\d*)?(?:e[-+]?\d+)?"
    )
    for mark, group in (".,", ",.")
}

_MONTH_NAMES = (  # English, German, French, Spanish, Italian, Dutch and Portuguese, without accents
    "january januar janner janvier enero gennaio januari janeiro",
    "february februar fevrier febrero febbraio februari fevereiro",
    "march marz mrz mars marzo maart mrt marco",
    "april avril abril aprile",
    "may mai mayo maggio mei maio",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_TIME = re.compile(  # with its zone, as an offset or by name. Unix puts the year after it
    r"(?:t|[\s,]+(?:at )?)\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?\D*?(?:[-+][\d:]+\D*?)?(?= \d{4}$|$)"
)
_WEEKDAY = re.compile(
    r"\(?\b(?:(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?|mo|di|mi|do|fr|sa|so)\b\)?"
)
_SERIAL_ORIGIN = date(1899, 12, 30).toordinal()  # spreadsheets count days from here
_SERIALS = (20_000, 2_958_465)  # 1954 to 9999: smaller numbers are hardly meant as dates


@dataclass(frozen=True)
class Formatted:
    """A number that a spreadsheet shows with a unit: a currency, a per cent sign, or text such as "kg"."""

    value: float
    unit: str

    def __str__(self) -> str:
        return f"{self.value:.15g} {self.unit}"


def is_missing(cell: Any) -> bool:
    return cell is None or (isinstance(cell, float) and math.isnan(cell))


def as_text(cell: Any) -> str:
    """The cell as a person sees it: a code stored as the number 7.0 is '7'."""
    if type(cell) is str and cell.isascii() and cell.isprintable() and "=" not in cell:  # most cells, and quickly
        return cell.strip()
    if is_missing(cell):
        return ""
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 2**53:
        return str(int(cell))
    if isinstance(cell, datetime) and not (cell.hour or cell.minute or cell.second):
        return cell.date().isoformat()
    text = unicodedata.normalize("NFC", _INVISIBLE.sub("", str(cell))).replace("\xa0", " ").strip()
    return text[2:-1] if _KEPT_AS_TEXT.fullmatch(text) else text


def folded(text: str) -> str:
    """`text` without what people vary freely: case, width and runs of spaces."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def number_readings(cell: Any) -> Readings:
    """The cell as a number, by decimal mark."""
    if isinstance(cell, str):
        if _PLAIN.fullmatch(cell) and len(cell) < 300:
            return {"." if "." in cell else ANY: float(cell)}
    elif is_missing(cell):
        return BLANK
    elif isinstance(cell, Formatted):
        return {ANY: cell.value}
    elif isinstance(cell, int | float | Decimal) and not isinstance(cell, bool):
        return {ANY: float(cell)} if -1e300 < cell < 1e300 else {}
    text = CURRENCY.sub("", folded(as_text(cell))).replace("\u2212", "-").strip()
    if text in _BLANK_WORDS:
        return BLANK
    negative = re.fullmatch(r"-(.*)|(.*\d)-|\((.*)\)", text)
    digits = (negative[negative.lastindex or 0] if negative else text.removeprefix("+")).strip()
    readings = {}
    for mark, pattern in _NUMBER.items():
        if pattern.fullmatch(digits) and re.match(r"[.,]?\d", digits):
            value = float(re.sub(rf"[^\de+\-{mark}]", "", digits).replace(",", "."))
            if math.isfinite(value):
                readings[mark] = -value if negative else value
    return _merged(readings, len(_NUMBER))


def yes_or_no(cell: Any) -> float:
    """1 for yes and 0 for no, NaN for a blank, and infinite for anything else."""
    text = folded(as_text(cell))
    if text in _YES or text in _NO:
        return float(text in _YES)
    return math.nan if text in _BLANK_WORDS else {"1": 1.0, "1.0": 1.0, "0": 0.0, "0.0": 0.0}.get(text, math.inf)


def _merged(readings: Readings, conventions: int) -> Readings:
    values = set(readings.values())
    return {ANY: values.pop()} if len(readings) == conventions and len(values) == 1 else readings


def _ordinal(year: str, month: str | int, day: str) -> Readings:
    if len(year) not in (2, 4) or len(day) > 2:
        return {}
    try:
        return {ANY: date(int(year) + (2000 if len(year) == 2 else 0), int(month), int(day)).toordinal()}
    except (ValueError, OverflowError):
        return {}


def _month(word: str) -> int | None:
    months = {at for at, names in enumerate(_MONTH_NAMES, 1) for name in names.split() if name.startswith(word)}
    return months.pop() if len(months) == 1 and len(word) >= 3 else None


def date_readings(cell: Any) -> Readings:
    """The cell as a day's ordinal, by order of day, month and year. A time of day is dropped, never converted."""
    if isinstance(cell, date):
        return {ANY: cell.toordinal()}
    text = folded(as_text(cell))
    if text in _BLANK_WORDS or text in ("false", "0000-00-00"):  # what Odoo and MySQL write for no date
        return BLANK
    if text == "never":
        return {ANY: date.max.toordinal()}
    if compact := re.fullmatch(r"((?:19|2\d|99)\d\d)(\d\d)(\d\d)(?:\.0|[t ]?\d{6}z?| \d\d:[\d:]+)?", text):
        return _ordinal(*compact.groups())
    if serial := re.fullmatch(r"(\d{5}|\d{7})(?:[.,]\d+)?", text):
        return {ANY: _SERIAL_ORIGIN + int(serial[1])} if _SERIALS[0] <= int(serial[1]) <= _SERIALS[1] else {}

    text = _WEEKDAY.sub("", _TIME.sub("", text))
    text = re.sub(r"(?<=\d)(?:st|nd|rd|th|er)\b|\b(?:of|de)\b|[年月日년월일]", " ", text)
    text = "".join(letter for letter in unicodedata.normalize("NFD", text) if not unicodedata.combining(letter))
    numbers, words = re.findall(r"\d+", text), re.findall(r"[^\W\d]+", text)
    if len(numbers) == 2 and len(words) == 1 and (month := _month(words[0])):
        day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
        return _ordinal(year, month, day)
    if len(numbers) != 3 or words or ":" in text or max(map(len, numbers)) > 4:
        return {}
    first, second, third = numbers
    if len(first) == 4:
        return _ordinal(first, second, third)
    orders = {"dmy": (third, second, first), "mdy": (third, first, second)}
    if len(third) == 2:
        orders["ymd"] = (first, second, third)
    readings = {order: day[ANY] for order, parts in orders.items() if (day := _ordinal(*parts))}
    return _merged(readings, len(orders))


def month_end(cell: Any) -> date | None:
    """The last day of a month written with no day: 05/2026, 2026-05 or May 2026."""
    parts = re.fullmatch(r"(\w+)\.?[-/. ]+(\w+)", folded(as_text(cell)))
    for month, year in (parts.groups(), parts.groups()[::-1]) if parts else ():
        number = int(month) if re.fullmatch(r"[0-9]{1,2}", month) else _month(month)
        if re.fullmatch(r"2[0-9]{3}", year) and number and number <= 12:
            return date(int(year), number, calendar.monthrange(int(year), number)[1])
    return None


def week_start(cell: Any) -> date | None:
    """The Monday of an ISO week: 2025-W14."""
    week = re.fullmatch(r"(\d{4})[-/ ]?k?w ?(\d\d?)", folded(as_text(cell)))
    try:
        return date.fromisocalendar(int(week[1]), int(week[2]), 1) if week else None
    except ValueError:
        return None
