"""The last 365 days of the restaurant and bakery sales, replayed against the rules that shops use."""

from __future__ import annotations

from typing import Any

import numpy as np

from lotsizing.planning.inputs.job import Job
from lotsizing.planning.ordering.decision import Solver
from lotsizing.planning.replay.backtest import replay
from lotsizing.planning.replay.shop_rules import ORDER_UP_TO, PROJECTED_STOCK, RULES
from validation.harness import DOCS, Study, mean_and_half_width, study_parser
from validation.real_data import add_data_flag, jobs_and_days

PAGE = DOCS / "backtest.md"
_BLOCK_DAYS = 14  # costs on nearby days hang together, so intervals come from blocks


def _replayed(task: tuple[Job, range], seed: int) -> dict[str, dict[str, Any]]:
    job, days = task
    rows = replay(job, days.start, days.stop, Solver("auto", 0), details=True, rules=(*RULES, PROJECTED_STOCK))
    return {str(row.method): {**vars(row), "details": row.details and row.details.cost} for row in rows}


def _saving(ours: dict[str, Any], rule: dict[str, Any]) -> str:
    """The share of the rule's cost that is saved, with its 95% interval."""
    gains = np.subtract(rule["details"], ours["details"])
    blocks = [block.sum() for block in np.array_split(gains, max(len(gains) // _BLOCK_DAYS, 2))]
    mean, half_width = (100 * len(blocks) * value / rule["cost"] for value in mean_and_half_width(blocks))
    return f"{mean:+.1f} ± {half_width:.1f}"


def _assumed(job: Job) -> dict[str, Any]:
    item, weekdays = job.item, ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
    names = ("shelf_life", "lead_time", "unit_cost", "price", "fixed_cost", "holding_cost", "waste_cost", "case_size")
    days = "all" if len(item.order_days) == 7 else " ".join(weekdays[day] for day in sorted(item.order_days))
    values = {name.replace("_", " "): f"{getattr(item, name):g}" for name in names}
    return {"item": item.name, **values, "issuing": item.issuing, "order days": days}


def main(arguments: list[str]) -> None:
    parser = study_parser("backtest", __doc__)
    add_data_flag(parser)
    flags = parser.parse_args(arguments)
    tasks = jobs_and_days(flags)
    with Study("backtest", flags) as study:
        results = study.run(_replayed, tasks)
        rivals = [rule.name for rule in (*RULES, PROJECTED_STOCK)]
        costs, service, causes = [], [], []
        for by_method in results:
            ours, tuned = by_method["auto"], by_method[ORDER_UP_TO.name]
            savings = {f"saving on {name}, %": _saving(ours, by_method[name]) for name in rivals}
            costs.append({"item": ours["item"], "cost": ours["cost"], "profit": ours["profit"], **savings})
            service.append(
                {
                    "item": ours["item"],
                    "fill rate, %": 100 * ours["fill_rate"],
                    "waste": ours["waste"],
                    "rule's safety factor": tuned["setting"],
                    "rule's profit": tuned["profit"],
                    "rule's fill rate, %": 100 * tuned["fill_rate"],
                    "rule's waste": tuned["waste"],
                    "rule's waste at our fill rate": tuned["waste_at_equal_fill_rate"],
                }
            )
            best = min((by_method[name] for name in rivals), key=lambda row: row["cost"])
            saved = {kind: best["costs"][kind] - cost for kind, cost in ours["costs"].items()}
            causes.append(
                {
                    "item": ours["item"],
                    "best rule": best["method"],
                    "saved in all": sum(saved.values()),
                    "on orders placed": saved["fixed"],
                    "on holding": saved["holding"],
                    "on goods and waste": saved["unit"] + saved["waste"],
                    "on lost sales": saved["shortage"],
                }
            )

        def wins(name: str) -> str:
            count = sum(row["auto"]["cost"] < row[name]["cost"] for row in results)
            profit, other = (sum(row[method]["profit"] for row in results) for method in ("auto", name))
            return f"- Cheaper than `{name}` on {count} of {len(results)} items; profit {profit / other - 1:+.1%}."

        whole = dict.fromkeys([*costs[0], *service[0], *causes[0]], ",.0f")
        formats = whole | dict.fromkeys(("fill rate, %", "rule's fill rate, %", "rule's safety factor"), ".1f")
        study.text("backtest-summary", "\n".join(map(wins, rivals)), PAGE)
        study.table("backtest-costs", costs, PAGE, formats)
        study.table("backtest-service", service, PAGE, formats)
        study.table("backtest-causes", causes, PAGE, formats)
        study.table("backtest-assumed", [_assumed(job) for job, _ in tasks], PAGE)
