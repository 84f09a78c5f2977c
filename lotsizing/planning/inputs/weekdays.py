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
_ANY_LANGUAGE = [[name for language in _LANGUAGES for name in language[day]] for day in range(7)]
_LETTERS = {"m": 0, "t": 1, "w": 2, "r": 3, "f": 4}  # S may be either day of the weekend
_GROUPS = {
    **dict.fromkeys(("all", "daily", "every day", "everyday", "any", "any day"), "mon-sun"),
    **dict.fromkeys(("weekdays", "working days", "business days"), "mon-fri"),
    **dict.fromkeys(("weekend", "weekends"), "sat-sun"),
}


def weekday_readings(text: str) -> dict[int, frozenset[int]]:
    """The days that `text` names, with Monday as 0, in each language that has them all, the likeliest first."""
    text = _GROUPS.get(folded(text), folded(text))
    text = re.sub(r"\.?\s*(?:[-\u2013]|\b(?:to|through|thru|bis|t/m|tot|à|au)\b)\s*", "-", text)
    parts = [part.split("-") for part in re.findall(r"[\w-]+", re.sub(r"\b(?:and|und|et|en|y|e)\b", " ", text))]
    found = {at: days for at, language in enumerate(_LANGUAGES) if (days := _in_language(parts, language))}
    if not found and re.fullmatch(r"(?:m|tu|th|t|w|r|f|sa|su){2,}", text):  # MWF, TuTh
        days = _in_language([[word] for word in re.findall(r"tu|th|sa|su|.", text)], _LANGUAGES[0])
        found = {0: days} if days and list(days) == sorted(set(days)) else {}
    if not found and (days := _in_language(parts, _ANY_LANGUAGE)):  # words that mean one day wherever they are used
        found = dict.fromkeys(range(len(_LANGUAGES)), days)
    # People seldom order on a Sunday, and list days in the order of the week.
    likeliest = sorted(found, key=lambda at: (6 in found[at], list(found[at]) != sorted(found[at])))
    return {at: frozenset(found[at]) for at in likeliest}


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
    days = [day for day, names in enumerate(language) if any(name.startswith(word) for name in names)]
    if word in ("so", "son", "sonn"):  # not Sonnabend
        days = days[-1:]
    return days[0] if len(days) == 1 else None
