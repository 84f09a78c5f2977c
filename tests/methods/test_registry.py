from dataclasses import dataclass, fields, is_dataclass, replace
from pathlib import Path

import pytest
from problems import slides

import lotsizing as ls
from lotsizing.methods.features import FEATURES
from lotsizing.methods.registry import METHODS
from lotsizing.model.ordering import Ordering
from validation import features, tables


def paths(part, prefix=""):
    for field in fields(part):
        value = getattr(part, field.name)
        yield from paths(value, f"{prefix}{field.name}.") if is_dataclass(value) else [prefix + field.name]


def test_every_field_belongs_to_exactly_one_feature():
    claimed = [path for feature in FEATURES for path in feature.fields]
    assert len(claimed) == len(set(claimed))
    assert set(paths(slides())) <= set(claimed)


@dataclass(frozen=True)
class WithMarkdowns(ls.Problem):
    markdown: float = 0.0


@dataclass(frozen=True)
class WithPallets(Ordering):
    pallet: int | None = None


@pytest.mark.parametrize("method", METHODS)
def test_a_new_field_cannot_slip_past_a_method(method):
    with pytest.raises(ls.UnsupportedProblemError, match="the field markdown"):
        ls.solve(WithMarkdowns(**vars(slides()), markdown=0.3), method)
    with pytest.raises(ls.UnsupportedProblemError, match=r"the field ordering\.pallet"):
        ls.solve(replace(slides(), ordering=WithPallets(pallet=40)), method)


def test_a_new_field_at_its_default_changes_nothing():
    assert ls.solve(WithMarkdowns(**vars(slides())), "sdp").order() == 7


def test_the_manual_shows_the_registry():
    page = (Path(__file__).parents[2] / "docs" / "methods.md").read_text(encoding="utf-8")
    assert tables.markdown(features.rows(), {}) in page
