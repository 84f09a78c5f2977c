"""How much of a perishable product should I order now?

For a shop's tables, `plan` gives today's orders, `forecast` the demand behind them, and `backtest` a replay of
the past. For one item with known demand distributions, `solve` finds a policy for a `Problem`, `evaluate` gives its
cost, and `compare` its gap to the optimum. `benchmarks` holds published test beds, and `analytic` closed forms.

Names are imported on first use, so that the command starts quickly.

Examples
--------
>>> import lotsizing as ls
>>> costs = {"fixed": 10, "holding": 1, "shortage": 5, "waste": 2}
>>> demand = {"distribution": "poisson", "mean": [4, 3, 3]}
>>> problem = ls.Problem.from_dict({"shelf_life": 3, "costs": costs, "demand": demand})
>>> ls.solve(problem).order()
9
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from lotsizing import benchmarks as benchmarks
    from lotsizing.errors import (
        LotSizingError,
        LotSizingWarning,
        NotConvergedError,
        TooLargeError,
        UnsupportedProblemError,
    )
    from lotsizing.evaluation.compare import Comparison, compare
    from lotsizing.evaluation.evaluate import evaluate
    from lotsizing.evaluation.result import Evaluation
    from lotsizing.files.documents import load
    from lotsizing.files.simulations import load_chain, load_store
    from lotsizing.methods.registry import solve
    from lotsizing.model.policy import Policy
    from lotsizing.model.problem import Problem
    from lotsizing.model.stock import Stock
    from lotsizing.planning.api import backtest, plan
    from lotsizing.planning.forecasts import forecast
    from lotsizing.reports.order_sheets import write_order_sheets
    from lotsizing.reports.page import write_report

__version__ = "0.2.0"
__all__ = [
    "Comparison",
    "Evaluation",
    "LotSizingError",
    "LotSizingWarning",
    "NotConvergedError",
    "Policy",
    "Problem",
    "Stock",
    "TooLargeError",
    "UnsupportedProblemError",
    "backtest",
    "compare",
    "evaluate",
    "forecast",
    "load",
    "load_chain",
    "load_store",
    "plan",
    "solve",
    "write_order_sheets",
    "write_report",
]

_EXPORTS = {
    "files.documents": ["load"],
    "files.simulations": ["load_store", "load_chain"],
    "methods.registry": ["solve"],
    "evaluation.evaluate": ["evaluate"],
    "evaluation.result": ["Evaluation"],
    "evaluation.compare": ["compare", "Comparison"],
    "errors": [
        "LotSizingError",
        "LotSizingWarning",
        "NotConvergedError",
        "TooLargeError",
        "UnsupportedProblemError",
    ],
    "model.policy": ["Policy"],
    "model.problem": ["Problem"],
    "model.stock": ["Stock"],
    "reports.order_sheets": ["write_order_sheets"],
    "reports.page": ["write_report"],
    "planning.forecasts": ["forecast"],
    "planning.api": ["plan", "backtest"],
}
_HOMES = {name: module for module, names in _EXPORTS.items() for name in names}


def __getattr__(name: str) -> Any:
    if name in ("analytic", "benchmarks"):
        return import_module(f"lotsizing.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'lotsizing' has no attribute '{name}'")
    globals()[name] = getattr(import_module(f"lotsizing.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__", "analytic", "benchmarks"]
