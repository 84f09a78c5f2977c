"""Checks nested data against a Pydantic model, and words the first fault for the person who wrote the file."""

from __future__ import annotations

import difflib
from collections.abc import Mapping
from typing import Annotated, Any, TypeVar, get_args

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from lotsizing.errors import LotSizingError
from lotsizing.model.whole_numbers import MAX_UNITS

MAX_AMOUNT = 1e15  # larger costs would overflow once they are multiplied by units and periods
_MAX_DEPTH = 8


def _int_if_whole(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value


Amount = Annotated[float, Field(ge=0, le=MAX_AMOUNT, allow_inf_nan=False)]
Count = Annotated[int, Field(ge=0, le=MAX_UNITS), BeforeValidator(_int_if_whole)]


class Section(BaseModel):
    """A table of a file: unknown keys are errors, and text or `true` never passes for a number."""

    model_config = ConfigDict(extra="forbid", strict=True, frozen=True)


SectionT = TypeVar("SectionT", bound=Section)


def checked(model: type[SectionT], data: Any) -> SectionT:
    """`data` as `model`, or a LotSizingError that names the key and the cure."""
    try:
        return model.model_validate(_plain(data))
    except ValidationError as error:
        # A misspelt key also makes the right one missing, and the misspelling is the better message.
        fault = min(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
        raise LotSizingError(_worded(model, fault)) from None


def _plain(data: Any, depth: int = 0) -> Any:
    """Lists and Python numbers in place of tuples, ranges, arrays and series."""
    if depth > _MAX_DEPTH or (isinstance(data, float | int | str) and not isinstance(data, np.generic)):
        return data
    if isinstance(data, Mapping):
        return {key: _plain(value, depth + 1) for key, value in data.items()}
    if hasattr(data, "tolist"):
        return data.tolist()
    if isinstance(data, list | tuple | range):
        return [entry if type(entry) in (float, int) else _plain(entry, depth + 1) for entry in data]
    return data


def _sections(annotation: Any) -> list[type[Section]]:
    if isinstance(annotation, type) and issubclass(annotation, Section):
        return [annotation]
    return [section for inner in get_args(annotation) for section in _sections(inner)]


def _keys(model: type[Section], prefix: tuple[str, ...] = ()) -> list[tuple[str, ...]]:
    """The path of every key that `model` knows."""
    paths = []
    for name, spec in model.model_fields.items():
        path = (*prefix, spec.alias or name)
        paths.append(path)
        for section in _sections(spec.annotation):
            paths += _keys(section, path)
    return paths


def _unknown_key(known: list[tuple[str, ...]], path: tuple[str, ...]) -> str:
    siblings = [key[-1] for key in known if key[:-1] == path[:-1]]
    elsewhere = [key for key in known if key[-1] == path[-1]]
    if elsewhere:
        home = elsewhere[0][:-1]
        return f"It belongs under [{'.'.join(home)}]" if home else "It belongs at the top, before any [table]"
    parts = [key for key in siblings if key in path[-1].lower().split("_")]
    close = difflib.get_close_matches(path[-1].lower(), siblings, n=1) or parts
    return f"Did you mean '{close[0]}'?" if close else f"The keys here are: {', '.join(siblings)}"


def _worded(model: type[Section], fault: Any) -> str:
    kind, location, known = fault["type"], fault["loc"], _keys(model)
    names = {key[-1] for key in known}
    if kind == "extra_forbidden":
        names.add(location[-1])
    steps = [step for step in location if isinstance(step, int) or step in names]  # without the tags of unions
    place = "".join(f" (entry {step + 1})" if isinstance(step, int) else f".{step}" for step in steps).lstrip(".")
    if kind == "extra_forbidden":
        return f"unknown key '{place}'. {_unknown_key(known, tuple(s for s in steps if isinstance(s, str)))}"
    if kind == "missing":
        return f"'{place}' is missing. Add it"
    if kind == "value_error":
        return f"{place}: {fault['ctx']['error']}" if place else str(fault["ctx"]["error"])
    given = fault["input"]
    wanted = {
        "model_type": "should be a table of keys and values",
        "int_type": "should be a whole number",
        "float_type": "should be a number",
        "list_type": "should be a list, such as [1, 2]",
        "bool_type": "should be true or false",
        "too_short": "should have more entries",
    }.get(kind, fault["msg"].removeprefix("Input "))
    if isinstance(given, float) and not np.isfinite(given):
        wanted = "should be a finite number"
    shown = repr(given)
    return f"{place or 'the content'} {wanted}, not {shown if len(shown) <= 60 else shown[:57] + '...'}"
