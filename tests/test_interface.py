"""Pins what users may rely on: names, arguments, flags and JSON keys.

A released entry of interface.json never goes away or changes. A new one is added there on purpose, to be kept for good.
"""

import dataclasses
import inspect
import json
from importlib import import_module
from pathlib import Path

import pytest
import typer

import lotsizing as ls
from lotsizing.cli.main import app
from lotsizing.methods.registry import METHODS, options_of

PINNED = Path(__file__).parent / "reference" / "interface.json"
EXAMPLES = Path(__file__).parent.parent / "examples"
MODULES = ("", ".analytic", ".simulation.store", ".simulation.chain", ".simulation.crosscheck", ".reports.simulations")
SHOP = ("--items", EXAMPLES / "shop/items.csv", "--history", EXAMPLES / "shop/sales.csv", "--item", "Sourdough loaf")
SEARCH = ("--runs", 4, "--population", 6, "--generations", 1)
JSON_COMMANDS = {
    **{f"order {method}": ("order", EXAMPLES / "slides.toml", "--method", method) for method in METHODS},
    "compare": ("compare", EXAMPLES / "slides.toml", "--methods", "sdp"),
    "plan": ("plan", *SHOP),
    "backtest": ("backtest", *SHOP, "--start", "2025-05-01"),
    **{f"{name} simulate": (name, "simulate", EXAMPLES / f"{name}.toml", "--runs", 10) for name in ("store", "chain")},
    **{f"{name} tune": (name, "tune", EXAMPLES / f"{name}.toml", *SEARCH) for name in ("store", "chain")},
}


def arguments(function):
    shown = {inspect.Parameter.KEYWORD_ONLY: "{}=", inspect.Parameter.VAR_KEYWORD: "**{}"}
    return ", ".join(shown.get(p.kind, "{}").format(p.name) for p in inspect.signature(function).parameters.values())


def described(value):
    if not inspect.isclass(value):
        return f"({arguments(value)})"
    fields = [field.name for field in dataclasses.fields(value)] if dataclasses.is_dataclass(value) else []
    return " ".join(name for name in dict.fromkeys([*fields, *vars(value)]) if not name.startswith("_"))


def python_names():
    modules = [import_module(f"lotsizing{name}") for name in MODULES]
    return {
        f"{module.__name__}.{name}": described(getattr(module, name)) for module in modules for name in module.__all__
    }


def flags(command=None, path="lotsizing"):
    command = command or typer.main.get_command(app)
    found = {path: " ".join(flag for parameter in command.params for flag in parameter.opts if flag.startswith("-"))}
    for name, inner in getattr(command, "commands", {}).items():
        found |= flags(inner, f"{path} {name}")
    return found


def keys(data, prefix=""):
    if isinstance(data, list):
        return sorted({key for entry in data for key in keys(entry, prefix)})
    if isinstance(data, dict):
        return sorted(path for key, value in data.items() for path in keys(value, f"{prefix}{key}.") or [prefix + key])
    return []


@pytest.fixture
def pinned():
    return json.loads(PINNED.read_text(encoding="utf-8"))


def test_python_names_and_arguments(pinned):
    assert python_names() == pinned["python"]
    assert sorted(ls._HOMES) == sorted(ls.__all__)


def test_methods_and_their_options(pinned):
    assert {method: " ".join(options_of(method)) for method in METHODS} == pinned["methods"]


def test_flags(pinned):
    assert flags() == pinned["flags"]


@pytest.mark.parametrize("name", JSON_COMMANDS)
def test_json_keys(name, run, pinned):
    assert " ".join(keys(run(*JSON_COMMANDS[name], "--json").json())) == pinned["json"][name]
