"""The features of the model, and which of them a problem uses.

Each field of `Problem` belongs to one feature. A field that belongs to none counts as a feature that no method
supports, so a new field cannot slip past a method that would ignore it.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import MISSING, Field, dataclass, fields, is_dataclass
from functools import cache
from typing import Any

from lotsizing.model.problem import Problem


@dataclass(frozen=True)
class Feature:
    """`words` name the feature in a refusal and in the manual. `fields` are paths into a Problem."""

    words: str
    fields: tuple[str, ...]
    is_used: Callable[[Problem], bool]


def _has_ages(problem: Problem) -> bool:
    """Whether a shelf can hold units of different lives. If not, it does not matter which one is taken."""
    return problem.shelf_life not in (None, 1)


BASIC = Feature(
    "any demand distribution, shelf life and opening stock; costs by period",
    (
        *("demand.distribution", "demand.mean", "demand.sd", "demand.pmf", "shelf_life"),
        *("costs.fixed", "costs.unit", "costs.holding", "costs.shortage", "costs.waste"),
        *("stock.on_hand", "stock.backlog", "stock.on_order"),
    ),
    lambda problem: True,
)
ORDERING_RULES = Feature(
    "case sizes, a minimum, a maximum and order periods",
    ("ordering.case_size", "ordering.minimum", "ordering.maximum", "ordering.periods"),
    lambda problem: problem.ordering != type(problem.ordering)(),
)
DISCOUNT = Feature("a discount", ("discount",), lambda problem: problem.discount < 1)
LEAD_TIME = Feature("a lead time", ("lead_time",), lambda problem: problem.lead_time > 0)
LIFO = Feature('issuing = "lifo"', ("issuing",), lambda problem: problem.issuing == "lifo" and _has_ages(problem))
LOST_SALES = Feature('unmet_demand = "lost"', ("unmet_demand",), lambda problem: problem.unmet_demand == "lost")
REPEAT = Feature("repeat = true", ("repeat",), lambda problem: problem.repeat)
REPEAT_WITHOUT_EXPIRY = Feature(
    "repeat = true without a shelf_life", (), lambda problem: problem.repeat and problem.shelf_life is None
)

TWO_STREAMS = Feature(
    "lifo_share or [lifo_demand]",
    ("lifo_share", *(f"lifo_demand{key}" for key in ("", ".distribution", ".mean", ".sd", ".pmf"))),
    lambda problem: problem.lifo_demand is not None or (bool(problem.lifo_share) and _has_ages(problem)),
)
RANDOM_LIFE = Feature(
    "life_on_arrival", ("life_on_arrival", "life_drawn"), lambda problem: len(problem.life_chances) > 1
)
TERMINAL = Feature(
    "[terminal]",
    ("terminal.salvage", "terminal.shortage"),
    lambda problem: bool(problem.terminal.salvage or problem.terminal.shortage),
)
MAXIMUM_BY_PERIOD = Feature("a maximum by period", (), lambda problem: isinstance(problem.ordering.maximum, tuple))

FEATURES = (
    *(BASIC, ORDERING_RULES, DISCOUNT, LEAD_TIME, LIFO, LOST_SALES, REPEAT, REPEAT_WITHOUT_EXPIRY),
    *(TWO_STREAMS, RANDOM_LIFE, TERMINAL, MAXIMUM_BY_PERIOD),
)
_CLAIMED = frozenset(path for feature in FEATURES for path in feature.fields)


def features_of(problem: Problem) -> list[Feature]:
    """The features that `problem` uses, with one more for each field that is set and belongs to none."""
    unclaimed = [Feature(f"the field {path}", (path,), lambda _: True) for path in _unclaimed_fields(problem)]
    return [feature for feature in FEATURES if feature.is_used(problem)] + unclaimed


def _unclaimed_fields(part: Any, prefix: str = "") -> Iterator[str]:
    for path, field in _fields_to_check(part.__class__, prefix):
        value = getattr(part, field.name)
        if is_dataclass(value):
            yield from _unclaimed_fields(value, f"{path}.")
        else:
            default = field.default if field.default_factory is MISSING else field.default_factory()
            if default is MISSING or value != default:
                yield path


@cache
def _fields_to_check(kind: type, prefix: str) -> list[tuple[str, Field[Any]]]:
    return [(prefix + field.name, field) for field in fields(kind) if prefix + field.name not in _CLAIMED]
