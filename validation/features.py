"""Which features of the model each method supports, from the registry."""

from __future__ import annotations

from lotsizing.methods.features import BASIC, FEATURES
from lotsizing.methods.registry import REGISTRY
from validation.harness import DOCS, Study, study_parser


def rows() -> list[dict[str, str]]:
    return [
        {"feature": feature.words}
        | {f"`{name}`": "yes" if feature in method.supports else "no" for name, method in REGISTRY.items()}
        for feature in FEATURES
        if feature is not BASIC
    ]


def main(arguments: list[str]) -> None:
    with Study("features", study_parser("features", __doc__).parse_args(arguments)) as study:
        study.table("features", rows(), page=DOCS / "methods.md")
