"""Today's order and the reasons for it: as data, and in a planner's words."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

from lotsizing.evaluation.outlook import alternatives, neighbours, outlook
from lotsizing.model.policy import Policy
from lotsizing.model.problem import Problem

Paragraph = str | list[list[str]]  # a text, or a table with its headers first
_RUNS = 20_000
_OUTLOOK_KEYS = (
    *("covers", "next_order_period", "stockout_chance", "stockout_half_width", "fill_rate", "fill_rate_half_width"),
    *("waste", "waste_half_width", "stock_waste", "runs", "seed"),
)


def explain(policy: Policy, seed: int) -> dict[str, Any]:
    """What `lotsizing order --json` prints."""
    problem, order = policy.problem, policy.order()
    ahead = asdict(outlook(policy, runs=_RUNS if problem.ages + problem.lead_time <= 60 else 1000, seed=seed))
    return {
        "method": policy.method,
        "order": order,
        "cases": order // problem.ordering.case_size,
        "optimal": policy.optimal,
        "seed": policy.seed,
        "outlook": {key: ahead[key] for key in _OUTLOOK_KEYS},
        "alternatives": [asdict(other) for other in alternatives(policy, neighbours(problem, order), seed=seed)],
        "details": policy.details(),
    }


def paragraphs(problem: Problem, explanation: dict[str, Any]) -> Iterator[Paragraph]:
    """`explanation` for reading."""
    yield _headline(problem, explanation)
    yield "\n".join(f"- {line}" for line in _consequences(problem, explanation))
    for paragraph in _reasons(problem, explanation):
        yield textwrap.fill(paragraph, 100) if isinstance(paragraph, str) else paragraph


def _headline(problem: Problem, explanation: dict[str, Any]) -> str:
    order, cases, size = explanation["order"], explanation["cases"], problem.ordering.case_size
    if order == 0:
        return "Order nothing now." + (
            "" if problem.may_order(1) else " The ordering rules allow no order in period 1."
        )
    in_cases = f" ({cases} case{'s' * (cases != 1)} of {size})" if size > 1 else ""
    arrival = f" It arrives in period {problem.lead_time + 1}." if problem.lead_time else ""
    return f"Order {order} now{in_cases}.{arrival}"


def _consequences(problem: Problem, explanation: dict[str, Any]) -> Iterator[str]:
    ahead, order = explanation["outlook"], explanation["order"]
    if ahead["covers"] is None:
        yield "An order would arrive only after the last period."
    else:
        first, last = ahead["covers"]
        periods = f"period {first}" if first == last else f"periods {first} to {last}"
        following = ahead["next_order_period"]
        then = f"; the next order is expected in period {following}" if following else ""
        yield f"{'This order covers' if order else 'What is in stock or on order must cover'} {periods}{then}."
        yield (
            f"The chance of running out in that time is {ahead['stockout_chance']:.1%} "
            f"(± {100 * ahead['stockout_half_width']:.1f}), and {ahead['fill_rate']:.1%} of demand is served at once."
        )
    if problem.shelf_life is not None:
        own = f"{ahead['waste']:.2f} (± {ahead['waste_half_width']:.2f}) units of this order, and " if order else ""
        yield f"Expected waste: {own}{ahead['stock_waste']:.2f} units of the stock that you have or await."
    for other in explanation["alternatives"]:
        spread = f" (± {other['half_width']:.2f})" if other["half_width"] else ""
        direction = "less" if other["extra_cost"] <= -0.005 else "more"
        amount = f"{abs(other['extra_cost']):,.2f}{spread} {direction}"
        yield f"Ordering {other['order'] or 'nothing'} would cost {amount} in all."
    yield f"Figures with ± are simulated (seed {ahead['seed']}), with 95% intervals."


def _reasons(problem: Problem, explanation: dict[str, Any]) -> Iterator[Paragraph]:
    method, details = explanation["method"], explanation["details"]
    seeded = "" if explanation["seed"] is None else f" (seed {explanation['seed']})"
    opening = f"Method: {method}{seeded},"
    kind = "in all" if not problem.repeat else "in all, discounted" if problem.discount < 1 else "a period"
    if explanation["optimal"]:
        yield f"{opening} the exact optimum. Its expected cost is {details['expected_cost']:,.3f} {kind}."
    elif method == "sdp" and "unit" not in details:
        bound = details["lower_bound"]
        floor = "No lower bound is known" if bound is None else f"No policy can cost less than {bound:,.3f}"
        yield (
            f"{opening} the best policy found, but not proved optimal within the limits. Its expected cost is "
            f"{details['expected_cost']:,.3f} {kind}. {floor}. Higher limits (--max-seconds, --max-memory-gb) may "
            "give a proof."
        )
    elif method == "sdp":
        yield f"{opening} approximate: it planned in units of {details['unit']}."
    elif "cycles" in details:
        yield (
            f"{opening} a heuristic. It lengthens the cycle until the cost per period rises, "
            "and orders for the last cycle before that. It decides afresh in every period, so the next order "
            "may come before or after that cycle ends."
        )
        if details["cycles"]:
            yield _cycle_table(details["cycles"])
    elif method == "milp":
        yield (
            f"{opening} which fixes the order periods and levels in advance. "
            f"Its solve ended as: {details['status']}. The plan:"
        )
        if details["plan"]:
            yield _table(details["plan"])
        if details["service_reached"]:
            lowest = min(details["service_reached"])
            yield f"In simulation, the lowest chance of no shortage in a period is {lowest:.1%}."
    elif method == "ga":
        yield f"{opening} a heuristic: (s, S) levels tuned by simulation. The stock position is {details['position']}."
    elif "level_by_period" in details:
        waste = ", plus the waste expected before the delivery" if method == "ewa" else ""
        cap = f", but at most {details['cap']}" if details.get("cap") else ""
        yield (
            f"{opening} a baseline, tuned on {details['tuned_on']}. It orders up to {details['level_by_period'][0]} "
            f"from a stock position of {details['position']}{waste}{cap}."
        )
    else:
        unit = details.get("planning_unit", 1)
        coarse = f" Later periods are planned in units of {unit}." if unit > 1 else ""
        yield f"{opening} near-optimal but not exact. It weighs each order by what it leaves for later periods.{coarse}"
    if details.get("levels"):
        yield "In each period, order up to the second level if the stock position is at or below the first:"
        yield _table(details["levels"])


def _cycle_table(cycles: list[dict[str, Any]]) -> list[list[str]]:
    headers = ["periods", "cost a period, no order", "best order", "cost a period with it", "order", ""]
    rows = [
        [
            str(cycle["periods"]),
            f"{cycle['cost_per_period_without_order']:,.3f}",
            str(cycle["best_order"]),
            f"{cycle['cost_per_period_with_best_order']:,.3f}",
            str(cycle["order"]),
            "chosen" * cycle["chosen"],
        ]
        for cycle in cycles
    ]
    return [headers, *rows]


def _table(rows: list[dict[str, Any]]) -> list[list[str]]:
    def cell(value: Any) -> str:
        return "-" if value is None else f"{value:,.2f}" if isinstance(value, float) else str(value)

    return [[key.replace("_", " ") for key in rows[0]], *([cell(value) for value in row.values()] for row in rows)]
