"""Describes today's public interface. `python tests/interface.py` writes reference/interface.json anew."""

import dataclasses
import inspect
import io
import json
from contextlib import chdir, redirect_stdout
from functools import cache
from importlib import import_module
from pathlib import Path

import typer

from lotsizing.cli.main import app, main
from lotsizing.methods.registry import METHODS, options_of

ROOT = Path(__file__).resolve().parent.parent
PINNED = ROOT / "tests" / "reference" / "interface.json"
RELEASE = ROOT / "tests" / "release" / "0.1.0"


def read_json(path):
    return json.loads(path.read_text(encoding="utf-8"))


# A new public module gets a line here. Its `__all__` is pinned.
MODULES = (
    "lotsizing",
    "lotsizing.analytic",
    "lotsizing.benchmarks",
    "lotsizing.simulation.store",
    "lotsizing.simulation.chain",
    "lotsizing.simulation.crosscheck",
    "lotsizing.simulation.environment",
    "lotsizing.reports.losses",
    "lotsizing.reports.simulations",
)

# Classes that users get from public functions, but never import. They need docstrings too, but no example.
RETURNED_CLASSES = (
    "lotsizing.methods.sdp.policy.OptimalPolicy",
    "lotsizing.evaluation.losses.Losses",
    *(
        f"lotsizing.planning.results.{name}"
        for name in ("Plan", "Order", "Backtest", "Replay", "Forecasts", "ItemForecast")
    ),
    "lotsizing.planning.supplier_orders.SupplierOrder",
)

# A new command with `--json` gets a line here. Commands run in RELEASE, so name today's files as ROOT / "examples/...".
JSON_COMMANDS = {
    **{f"order {method}": ["order", "examples/slides.toml", "--method", method] for method in METHODS},
    **read_json(RELEASE / "commands.json"),
}


def arguments(function):
    shown = {inspect.Parameter.KEYWORD_ONLY: "{}=", inspect.Parameter.VAR_KEYWORD: "**{}"}
    return ", ".join(shown.get(p.kind, "{}").format(p.name) for p in inspect.signature(function).parameters.values())


def field_names(cls):
    return [field.name for field in dataclasses.fields(cls)] if dataclasses.is_dataclass(cls) else []


def described(value):
    if not inspect.isclass(value):
        return f"({arguments(value)})"
    return " ".join(name for name in dict.fromkeys([*field_names(value), *vars(value)]) if not name.startswith("_"))


def python_names():
    modules = map(import_module, MODULES)
    return {
        f"{module.__name__}.{name}": described(getattr(module, name)) for module in modules for name in module.__all__
    }


def method_options():
    return {method: " ".join(options_of(method)) for method in METHODS}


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


@cache
def json_keys(*command):
    """The keys that a command prints with `--json`, nested ones joined by dots."""
    with chdir(RELEASE), redirect_stdout(io.StringIO()) as printed:
        try:
            main([*map(str, command), "--json"])
        except SystemExit as stop:
            assert stop.code == 0, f"{command} ended with {stop.code}"
    return " ".join(keys(json.loads(printed.getvalue())))


if __name__ == "__main__":
    interface = {
        "python": python_names(),
        "methods": method_options(),
        "flags": flags(),
        "json": {name: json_keys(*command) for name, command in JSON_COMMANDS.items()},
    }
    PINNED.write_text(json.dumps(interface, indent=1) + "\n", encoding="utf-8", newline="")
