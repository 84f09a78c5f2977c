"""The replay against a ledger kept here, and against looking ahead."""

import numpy as np
import pytest
from shops import day, history, item

import lotsizing as ls
from validation import backtest, scale, sold_out

SOLD = np.random.default_rng(1).negative_binomial(6, 0.6, 70)
ITEM = item(
    shelf_life=2, lead_time=1, fixed_cost=1, holding_cost=0.1, waste_cost=0.2, case_size=2, order_days="Mon-Sat"
)


def replayed(sold, row=ITEM, days=14):
    return ls.backtest([row], history("milk", sold), day(-days), details=True)


def test_no_order_depends_on_its_own_day_or_a_later_one():
    known = replayed(SOLD)
    for later in (SOLD[-7:] * 5.5 + 9, [0] * 7):
        for one, other in zip(known, replayed([*SOLD[:-7], *later]), strict=True):
            assert one.details.ordered[:8].tolist() == other.details.ordered[:8].tolist()
            assert one.setting == other.setting
    assert (
        known[0].details.ordered[8:].tolist() != replayed([*SOLD[:-7], *SOLD[-7:] * 5])[0].details.ordered[8:].tolist()
    )


def test_the_figures_match_a_ledger():
    """With no days to tune on, every way of ordering starts empty."""
    rows = replayed(SOLD[-28:])
    assert [row.method for row in rows] == ["auto", "days-of-cover", "order-up-to"]
    for row in rows:
        old = due = sold = wasted = held = 0
        for ordered, demand in zip(row.details.ordered, SOLD[-14:], strict=True):
            served = min(demand, old + due)
            wasted += max(old - demand, 0)
            old, due = due - max(served - old, 0), ordered
            sold, held = sold + served, held + old
        spent = np.count_nonzero(row.details.ordered) + sold + wasted + 0.1 * held + 0.2 * wasted
        assert row.cost == pytest.approx(spent + 3 * (SOLD[-14:].sum() - sold))
        assert (row.profit, row.waste, row.fill_rate) == pytest.approx(
            (3 * sold - spent, wasted, sold / SOLD[-14:].sum())
        )
        assert not row.details.ordered[6::7].any()
        assert not (row.details.ordered % 2).any()


def test_the_first_order_is_the_one_that_plan_gives():
    planned = ls.plan([ITEM], history("milk", SOLD[-28:]), today=day(-14))
    assert replayed(SOLD[-28:])[0].details.ordered[0] == planned[0].order > 0


def test_steady_demand_costs_its_goods_and_no_more():
    for row in replayed([2.5] * 60, item(lead_time=1, holding_cost=0.01), days=7):
        assert (row.fill_rate, row.waste, row.waste_at_equal_fill_rate) == (1, 0, 0)
        assert row.cost - row.costs["holding"] == pytest.approx(17.5)
        assert row.costs["holding"] < 0.05


def test_a_dearer_shortage_is_tuned_to_more_safety():
    cheap, dear = (replayed(SOLD, item(shelf_life=1, price=price), days=1)[2].setting for price in (1.2, 20))
    assert cheap < 0 < 1 < dear


def test_waste_at_equal_fill_rate_follows_the_rule_to_our_service():
    ours, cover, _ = replayed([4] * 60 + [2, 6] * 5, item(shelf_life=1), days=10)
    assert ours.waste_at_equal_fill_rate == ours.waste
    # Ordering 4 a day serves 3 and wastes 1, and each unit more or less moves both by a half.
    assert cover.waste_at_equal_fill_rate == pytest.approx(40 * ours.fill_rate - 20)


def test_no_way_of_ordering_learns_of_the_demand_that_it_turned_away():
    def ordered(rush):
        sold = [*SOLD[:-8], rush, *SOLD[-7:]]
        rows = ls.backtest([item(shelf_life=1)], history("milk", sold), day(-10), rules="projected-stock", details=True)
        assert [row.details.short[2] > 0 for row in rows] == [True] * 4
        return [row.details.ordered.tolist() for row in rows]

    assert ordered(40) == ordered(400)


def test_each_order_is_the_one_that_plan_gives_from_what_was_sold():
    row, demand = item(shelf_life=1, price=1.4), SOLD * 5
    trace = ls.backtest([row], history("milk", demand), day(-6), details=True)[0].details
    stocked = np.append(np.full(64, np.inf), trace.ordered)
    seen = history("milk", np.minimum(demand, stocked))
    seen = [one | {"sold_out": bool(flag)} for one, flag in zip(seen, demand >= stocked, strict=True)]
    assert any(one["sold_out"] for one in seen)
    planned = [ls.plan([row], seen, today=day(offset))[0].order for offset in range(-6, 0)]
    assert planned == pytest.approx(trace.ordered, abs=1)  # the replay pools once, at its start


def test_the_replay_keeps_the_calendar():
    sold = np.tile([5, 5, 5, 5, 5, 5, 5], 8)
    sold[-11] = 0
    row = item(shelf_life=4, lead_time="1 working day", delivery_days="Mon-Fri", holding_cost=0.1, price=2)
    events = [{"date": day(-11), "event": "closed"}]
    rows = ls.backtest([row], history("milk", sold), day(-14), events=events, rules=["projected-stock"], details=True)
    assert [one.method for one in rows] == ["auto", "days-of-cover", "order-up-to", "projected-stock"]
    for one in rows:
        # Wednesday's order would come on the closed Thursday, and the weekend's are Monday's.
        assert not one.details.ordered[[2, 5, 6, 12, 13]].any()
        assert one.details.ordered[10] >= 13  # for Friday to Sunday
        assert one.fill_rate > 0.97


def test_mixed_issuing_and_short_lives_waste_more():
    def waste(**columns):
        rows = ls.backtest([item(shelf_life=2, price=9, **columns)], history("milk", SOLD[-34:]), day(-7), method="sdp")
        return rows[1].waste

    assert waste() <= waste(lifo_share=0.7) <= waste(issuing="lifo")
    assert waste() < waste(lifo_share=0.7) and waste() < waste(life_on_arrival="0.1 0.9")


def test_weeks_are_replayed_as_days_are():
    weeks = [{"item": "milk", "date": day(7 * (at - 40)), "quantity": 30} for at in range(40)]
    rows = ls.backtest(
        [item(shelf_life=2, lead_time=1, holding_cost=0.1)], weeks, day(-21), period="week", details=True
    )
    assert (rows.end, [(row.demand, len(row.details.cost), row.fill_rate) for row in rows]) == (
        day(-1),
        [(90, 3, 1)] * 3,
    )


def test_days_that_were_sold_out_on_record_are_told():
    sales = [row | {"sold_out": row["date"] == day(-1)} for row in history("milk", SOLD)]
    assert "sold out on 1 day" in ls.backtest([item(shelf_life=1)], sales, day(-1))[0].warnings[-1]
    with pytest.raises(ls.LotSizingError, match="projected-stock"):
        ls.backtest([item()], sales, day(-1), rules="min-max")


def test_the_command(run, examples):
    tables = ["--items", examples / "shop" / "items.csv", "--history", examples / "shop" / "sales.csv"]
    chosen = [*tables, "--item", "sourdough loaf", "--start", "2025-04-28"]
    rows = run("backtest", *chosen, "--end", "2025-04-28", "--json").json()
    assert {"item", "method", "cost", "profit", "fill_rate", "waste"} <= rows[0].keys()
    assert len({row["demand"] for row in rows}) == 1
    assert "Total cost: auto" in run("backtest", *chosen).out
    for start in ("2025-01-06", "2025-05-05"):
        refused = run("backtest", *tables, "--start", start)
        assert refused.code == 2
        assert "runs from 2025-01-06 to 2025-05-04" in refused.err


def test_an_item_with_no_history_fails_alone():
    rows = ls.backtest([item("tea"), item(shelf_life=1)], history("milk", SOLD), day(-1))
    assert [(row.item, row.error is None) for row in rows] == [("tea", False)] + [("milk", True)] * 3


@pytest.mark.parametrize(
    ("study", "table", "rows"),
    [
        (backtest, "backtest-costs", 2),
        (scale, "scale", 1),
        (sold_out, "sold-out", 1),
    ],
)
def test_the_studies_run(study, table, rows, tmp_path):
    study.main(["--quick", "--out", str(tmp_path)])
    assert len((tmp_path / f"{table}.csv").read_text(encoding="utf-8").splitlines()) == 1 + rows
