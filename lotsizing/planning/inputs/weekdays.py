"""Reads a set of weekdays as people write it: `Mon Wed Fri`, `Mo-Sa`, `M/W/F`, `ma,di,do`."""

from __future__ import annotations

import re

from lotsizing.files.cells import folded

_LANGUAGES = [
    [names.split("|") for names in week.split()]
    for week in (
        "monday|mondays tuesday|tuesdays wednesday|wednesdays|weds thursday|thursdays friday|fridays "
        "saturday|saturdays sunday|sundays",
        "montag dienstag mittwoch donnerstag freitag samstag|sonnabend sonntag",
        "lundi mardi mercredi jeudi vendredi samedi dimanche",
        "lunes martes miércoles|miercoles jueves viernes sábado|sabado domingo",
        "maandag dinsdag woensdag donderdag vrijdag zaterdag zondag",
        "lunedì|lunedi martedì|martedi mercoledì|mercoledi giovedì|giovedi venerdì|venerdi sabato domenica",
        "segunda terça|terca quarta quinta sexta sábado|sabado domingo",
    )
]
_LETTERS = {"m": 0, "t": 1, "w": 2, "r": 3, "f": 4}  # S may be either day of the weekend
_GROUPS = {
    **dict.fromkeys(("all", "daily", "every day", "everyday", "any", "any day"), "mon-sun"),
    **dict.fromkeys(("weekdays", "working days", "business days"), "mon-fri"),
    **dict.fromkeys(("weekend", "weekends"), "sat-sun"),
}


def read_weekdays(text: str) -> frozenset[int] | None:
    """The days that `text` names, with Monday as 0. None unless one language has them all and none disagrees."""
    text = _GROUPS.get(folded(text), folded(text))
    text = re.sub(r"\.?\s*(?:[-\u2013]|\b(?:to|through|thru|bis|t/m|tot|à|au)\b)\s*", "-", text)
    if re.fullmatch(r"(?:m|tu|th|t|w|r|f|sa|su){2,}", text):  # MWF, TuTh
        text = " ".join(re.findall(r"tu|th|sa|su|.", text))
    parts = [part.split("-") for part in re.findall(r"[\w-]+", re.sub(r"\b(?:and|und|et|en|y|e)\b", " ", text))]
    readings = [days for language in _LANGUAGES if (days := _in_language(parts, language))]
    if len(set(readings)) > 1:  # `di` is Tuesday in German and Sunday in French, where it would come last
        readings = [days for days in readings if list(days) == sorted(days)]
    if len(set(readings)) > 1 and len(parts) == 1 and (german := _in_language(parts, _LANGUAGES[1])):
        readings = [german]  # a lone Di or Do is the usual German form, and a rare one elsewhere
    return frozenset(readings[0]) if len(set(readings)) == 1 else None


def _in_language(parts: list[list[str]], language: list[list[str]]) -> tuple[int, ...]:
    days: list[int] = []
    for part in parts:
        ends = [day for word in part if (day := _weekday(word, language)) is not None]
        if len(ends) != len(part):
            return ()
        if part == ["t"] and days and days[-1] >= 1:  # the second T of M/T/W/T/F
            ends = [3]
        elif "t" in part and not any(word in ("w", "th", "r") for each in parts for word in each):
            return ()  # nothing tells Tuesday from Thursday
        days += ends if len(ends) != 2 else [(ends[0] + step) % 7 for step in range((ends[1] - ends[0]) % 7 + 1)]
    return tuple(days)


def _weekday(word: str, language: list[list[str]]) -> int | None:
    if len(word) < 2:
        return _LETTERS.get(word) if language is _LANGUAGES[0] else None
    days = [day for day, names in enumerate(language) if names[0].startswith(word) or word in names]
    days = days or [day for day, names in enumerate(language) if any(name.startswith(word) for name in names)]
    return days[0] if len(days) == 1 else None
