"""The HTML page: what it says, read from the file, and how it behaves, in a real browser."""

import json
import math
import re
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import lotsizing as ls
from lotsizing import write_report
from validation.browser import chromium, find_chromium

SHOP = Path(__file__).parents[2] / "examples" / "shop"
PLAN = ("plan", "--items", SHOP / "items.csv", "--history", SHOP / "sales.csv", "--stock", SHOP / "stock.csv")
BACKTEST = ("backtest", "--items", SHOP / "items.csv", "--history", SHOP / "sales.csv", "--start", "2025-04-28")
COMPARE = ("compare", SHOP.parent / "slides.toml", "--methods", "sdp,silver")
TODAY = date(2025, 5, 5)
NAMES = [
    *("=SUM(A1)", "<b>bold</b>", "</script><i>x</i>", "<!--<script>", "{{ 7 * 7 }}"),
    *("\"a\" & 'b' &amp;", "Crème 牛乳 🥛", "W" * 200),
]


def data_of(path):
    return json.loads(re.search(r'id="data">(.*?)</script>', path.read_text(encoding="utf-8"), re.S)[1])


def reasons_of(path):
    return {name: " ".join(reasons) for name, _, reasons, _ in data_of(path)["rows"]}


def cards_of(path):
    data = data_of(path)
    return {row[0]: card for row, card in zip(data["rows"], data["packs"][0], strict=True)}


def lines_of(chart):
    return {series["name"]: series["y"] for series in chart["series"]}


def steady(items, lots=(), **options):
    """A plan for items that each sell exactly 10 a day. A lot is (item, quantity, the days it can be sold)."""
    usual = {"shelf_life": 4, "unit_cost": 1, "price": 3, "holding_cost": 0.1, "lead_time": 0}
    days = pd.date_range(TODAY, periods=30)
    forecast = pd.DataFrame([{"item": name, "date": day, "mean": 10, "sd": 0} for name in items for day in days])
    stock = pd.DataFrame(
        [
            {"item": name, "quantity": units, "expiry": days[0] + pd.Timedelta(days=left - 1)}
            for name, units, left in lots
        ]
    )
    table = pd.DataFrame([{"item": name} | usual | own for name, own in items.items()])
    return ls.plan(table, forecast=forecast, stock=stock if lots else None, today=TODAY, details=True, **options)


@pytest.fixture
def page(tmp_path):
    return tmp_path / "page.html"


@pytest.fixture(scope="module")
def shop():
    return ls.plan(SHOP / "items.csv", SHOP / "sales.csv", stock=SHOP / "stock.csv", details=True)


@pytest.fixture(scope="module")
def tab():
    if (program := find_chromium()) is None:
        pytest.skip("chromium is not on PATH")
    with chromium(program) as opened:
        yield opened


@pytest.fixture(scope="module")
def large(shop, tmp_path_factory):
    """10,000 items, where item n orders n. Every thousandth has a warning, and no other needs attention."""
    calm = replace(shop[0], fill_rate=1.0, waste=0.0, stock_waste=0.0, on_hand=1000, warnings=[], arrival=TODAY)
    orders = [
        replace(calm, item=f"Item {n}", order=n, cases=n, warnings=["count it"] * (n % 1000 == 999))
        for n in range(10_000)
    ]
    path = tmp_path_factory.mktemp("large") / "page.html"
    write_report(replace(shop, _rows=orders), path)
    return path


def test_attention_comes_first_by_money_at_stake_and_says_why(page):
    items = {
        "fine": {},
        "cheap glut": {},
        "late": {"lead_time": 2},
        "dear glut": {"unit_cost": 10, "price": 30},
        "capped": {"max_order": 6},
        "big case": {"shelf_life": 1, "case_size": 15},
        "broken": {"shelf_life": -1},
    }
    write_report(steady(items, [("cheap glut", 50, 2), ("dear glut", 50, 2), ("late", 5, 3)]), page)
    reasons = reasons_of(page)
    # At stake: 30 wasted at 10, 15 short at 3, 30 wasted at 1, 4 short at 3, 5 wasted at 1.
    assert list(reasons) == ["broken", "dear glut", "late", "cheap glut", "capped", "big case", "fine"]
    assert "shelf_life" in reasons["broken"]
    assert "About 30 of the 50 in stock" in reasons["dear glut"]
    assert "Short by about 15 before an order can arrive, of a demand of 20" in reasons["late"]
    assert "Only 60.0% of demand is expected to be served on Mon 5 May" in reasons["capped"]
    assert "max_order" in reasons["capped"]
    assert "About 5 of the 15 to order" in reasons["big case"]
    assert reasons["fine"] == ""


def test_stock_is_drawn_by_the_days_it_has_left(page):
    items = {"short": {}, "long": {"shelf_life": 200}, "tin": {"shelf_life": "never"}}
    lots = [("short", 15, 2), ("short", 12, 3), ("long", 25, 3), ("long", 40, 150), ("tin", 35, 1000)]
    write_report(steady(items, lots), page)
    short, long, tin = (lines_of(cards_of(page)[name]["charts"][1]) for name in items)
    assert (short["1 day left"][:3], short["2"][:3]) == ([5, 7, 0], [12, 0, 0])
    assert (long["short-dated"][:3], long["keeps past these days"][:3]) == ([15, 5, 0], [40, 40, 35])
    assert tin["keeps past these days"][:4] == [25, 15, 5, 0]


def test_a_warning_that_the_range_shares_is_said_once(shop, page):
    orders = [replace(order, warnings=["the forecast is old", f"about {order.item}"]) for order in shop]
    write_report(replace(shop, _rows=orders, unmatched={"stock": ["Stray <lot>"]}), page)
    assert all(f"About {name}" in text and "is old" not in text for name, text in reasons_of(page).items())
    assert "For 8 items: the forecast is old." in page.read_text(encoding="utf-8")
    assert "Stray &lt;lot&gt;" in page.read_text(encoding="utf-8")


def test_a_missing_cost_curve_says_why(page):
    write_report(steady({"shut": {"order_days": "Tue"}}), page)
    assert "no choice" in cards_of(page)["shut"]["charts"][2]["note"]
    write_report(steady({"open": {}}, method="silver-sim"), page)
    assert "silver-sim does not price" in cards_of(page)["open"]["charts"][2]["note"]


@pytest.mark.parametrize("command", [PLAN, (*BACKTEST, "--item", "Sourdough loaf")])
def test_the_flag_leaves_the_result_as_it_was(run, command, page):
    plain, reported = run(*command, "--json"), run(*command, "--json", "--report", page)
    assert (reported.code, reported.out) == (0, plain.out)
    assert set(reasons_of(page)) == {row["item"] for row in plain.json()}


@pytest.mark.parametrize("command", [PLAN, BACKTEST, COMPARE])
@pytest.mark.parametrize("name", ["page.pdf", "absent/page.html", "folder.html", "x" * 300 + ".html"], ids=len)
def test_a_bad_destination_is_refused_before_any_input_is_read(run, command, name, tmp_path):
    (tmp_path / "folder.html").mkdir()
    unreadable = [tmp_path / "missing.csv" if isinstance(part, Path) else part for part in command]
    result = run(*unreadable, "--report", tmp_path / name)
    assert (result.code, result.out) == (2, "")
    assert name[:50] in result.err
    assert "missing.csv" not in result.err
    assert [path.name for path in tmp_path.iterdir()] == ["folder.html"]


def test_a_write_that_fails_leaves_the_old_page(shop, page, monkeypatch):
    def disk_full(path, content):
        path.write_text("half")
        raise OSError(28, "No space left on device")

    page.write_text("yesterday")
    monkeypatch.setattr(Path, "write_bytes", disk_full)
    with pytest.raises(ls.LotSizingError, match="No space left"):
        write_report(shop, page)
    assert [path.read_text() for path in page.parent.iterdir()] == ["yesterday"]


def test_wrong_arguments_name_their_cure(shop, page):
    problem = ls.load(COMPARE[1])
    rows, policy = ls.compare(problem, ["sdp"]), ls.solve(problem)
    for results, options, cure in [
        (replace(shop, _rows=[replace(shop[0], details=None)]), {}, r"plan\(..., details=True\)"),
        (shop.to_dicts(), {}, "what plan, backtest or compare returned"),
        ([], {}, "what plan, backtest or compare returned"),
        (shop, {"policy": policy}, "Leave it out"),
        (rows, {"policy": problem}, "come from solve"),
        ({"a": rows}, {"policy": policy}, "same names"),
    ]:
        with pytest.raises(ls.LotSizingError, match=cure):
            write_report(results, page, **options)
    assert not page.exists()


def test_the_charts_of_a_newsvendor_are_the_textbook_ones(page):
    costs = {"unit": 1, "shortage": 5, "waste": 2}
    problem = ls.Problem.from_dict(
        {"shelf_life": 1, "costs": costs, "demand": {"distribution": "poisson", "mean": [6]}}
    )
    write_report({"papers": ls.compare(problem, ["sdp"])}, page, policy={"papers": ls.solve(problem, "sdp")})
    forecast, stock, curve = cards_of(page)["papers"]["charts"]
    demand, units, order = stats.poisson(6), np.arange(60), stats.poisson(6).ppf(4 / 7)

    def cost(size):
        return size + demand.pmf(units) @ (5 * np.maximum(units - size, 0) + 2 * np.maximum(size - units, 0))

    band, mean = forecast["series"]
    assert (band["low"], mean["y"], band["y"]) == ([demand.ppf(0.1)], [6], [demand.ppf(0.9)])
    assert lines_of(stock)["thrown away"] == pytest.approx([demand.pmf(units) @ np.maximum(order - units, 0)], abs=0.1)
    sizes, (extra, pin) = curve["x"]["values"], curve["series"]
    assert extra["y"] == pytest.approx([cost(size) - cost(order) for size in sizes], abs=0.051)
    assert sizes[pin["first"]] == order
    assert sizes[0] == 0
    assert sizes[-1] > 1.5 * order


def test_compare_names_its_reference_and_its_failures(run, page, tmp_path):
    result = run(*COMPARE, tmp_path / "absent.toml", "--report", page)
    failed, solved = data_of(page)["rows"]
    assert result.code == 1
    assert "cannot be read" in failed[2][0]
    assert solved[1] == ["sdp (exact optimum)", "26.966", "0.000%", "1.062%"]
    assert "All figures are exact." in " ".join(data_of(page)["packs"][0][1]["notes"])

    run(*COMPARE[:2], "--methods", "silver", "--reference", "best", "--report", page)
    (solved,), (card,) = data_of(page)["rows"], data_of(page)["packs"][0]
    assert solved[1][0] == "silver (not proved optimal)"
    assert "true gaps may be wider" in solved[2][0]
    assert "Simulated, to within ±" in card["charts"][2]["note"]


@pytest.fixture(scope="module")
def replays():
    only = ["Sourdough loaf", "Bagged salad"]
    return ls.backtest(SHOP / "items.csv", SHOP / "sales.csv", "2025-04-28", only=only, details=True)


def test_the_replay_adds_up_to_the_results(replays, page):
    write_report(replays, page)
    for name, card in cards_of(page).items():
        ours, *rules = (replay for replay in replays if replay.item == name)
        flows, _, savings = card["charts"]
        assert lines_of(flows)["demand"] == pd.read_csv(SHOP / "sales.csv")[name].tolist()[-7:]
        assert [row[1] for row in card["table"][1:]] == [f"{way.cost:,.2f}" for way in (ours, *rules)]
        for rule in rules:
            assert lines_of(savings)[f"against {rule.method}"][-1] == pytest.approx(rule.cost - ours.cost, abs=0.06)


def test_a_long_replay_is_drawn_by_week_and_a_loss_to_a_rule_is_explained(replays, page):
    def year(replay, daily):
        trace = replace(
            replay.details, **dict.fromkeys(("cost", "demand", "ordered", "short", "wasted"), np.full(365, daily))
        )
        costs = dict.fromkeys(replay.costs, 0.0) | {"holding": 365 * daily}
        return replace(replay, cost=365 * daily, costs=costs, details=trace)

    write_report(replace(replays, _rows=list(map(year, replays[:3], (3.0, 4.0, 2.0)))), page)
    ((_, card),) = cards_of(page).items()
    assert lines_of(card["charts"][0])["demand"] == [3] * math.ceil(365 / 7)  # also in the last week, of one day
    assert [line[-1] for line in lines_of(card["charts"][2]).values()] == [365, -365]
    assert "order-up-to cost 365.00 less in all, and 365.00 less on holding" in data_of(page)["rows"][0][2][0]


@pytest.mark.parametrize("command", ["plan", "backtest"])
def test_a_range_where_everything_failed_still_gets_its_page(run, command, page, tmp_path):
    items = tmp_path / "items.csv"
    items.write_text("item,shelf_life,unit_cost,price\nStrawberries,soon,1,2\n")
    start = ["--start", "2025-04-28"] * (command == "backtest")
    assert run(command, "--items", items, "--history", SHOP / "sales.csv", *start, "--report", page).code == 1
    assert "shelf_life" in reasons_of(page)["Strawberries"]


def test_every_kind_of_page_draws_by_itself_and_fits_a_phone(tab, run, shop, replays, page):
    for write, charts in [
        (lambda: write_report(shop, page), 8 * 3),
        (lambda: write_report(replays, page), 1 + 2 * 3),
        (lambda: run(*COMPARE, "--report", page), 3),
    ]:
        write()
        tab.open(page, width=340)
        assert len(tab.texts("figure")) == charts
        assert len(tab.texts("figure svg")) >= charts - 2
        assert not re.search("NaN|undefined|None|Infinity", tab.value("document.querySelector('main').innerHTML"))
        assert tab.value("document.documentElement.scrollWidth") <= 340
        assert tab.complaints() == []


def test_a_chart_puts_a_value_where_its_axes_say(tab, page):
    write_report(steady({"steady": {}}), page)
    tab.open(page)
    on_line, at_tick, tip = tab.value("""(() => {
      const chart = document.querySelector("figure svg"), frame = chart.getBoundingClientRect();
      const label = (text) => [...chart.querySelectorAll("text")].find((node) => node.textContent === text);
      const start = chart.querySelector(".line").getPointAtLength(0);
      const [day, level] = ["5 May", "10"].map((text) => label(text).previousSibling.getPointAtLength(0));
      chart.dispatchEvent(new PointerEvent("pointermove", { clientX: frame.left }));
      return [[start.x, start.y], [day.x, level.y], document.querySelector(".tip:not([hidden])").textContent];
    })()""")
    assert on_line == at_tick
    assert tip == "Mon 5 May\n80% band: 10 to 10\nforecast: 10"


@pytest.mark.parametrize("scripts", [True, False])
def test_names_stay_text(tab, shop, page, scripts):
    orders = [
        replace(
            order,
            item=name,
            warnings=[f"1 {name}"],
            details=replace(order.details, item=replace(order.details.item, unit=name[:20])),
        )
        for order, name in zip(shop, NAMES, strict=True)
    ]
    write_report(replace(shop, _rows=orders, notes=NAMES, unmatched={"stock": NAMES}), page)
    tab.call("Emulation.setScriptExecutionDisabled", value=not scripts)
    try:
        tab.open(page, width=340)
    finally:
        tab.call("Emulation.setScriptExecutionDisabled", value=False)
    for place in ("#attention", "#rows", *["#cards"] * scripts):
        assert sorted(tab.texts(f"{place} .name")) == sorted(NAMES)
    assert tab.texts("footer li")[: len(NAMES)] == NAMES
    assert not {"bold", "x"} & set(tab.texts("b, i"))
    assert len(tab.texts("script")) == 2
    assert tab.value("document.documentElement.scrollWidth") <= 340
    assert tab.complaints() == []


def test_ten_thousand_items_can_be_paged_sorted_and_searched(tab, large):
    def shown():
        names = tab.texts("#rows .name")
        assert tab.texts(".card h3") == names
        assert [text.split()[1] for text in tab.texts(".card header b")] == [
            f"{int(name.split()[1]):,}," if name != "Item 0" else "nothing" for name in names
        ]
        return [int(name.split()[1]) for name in names]

    flagged = list(range(999, 10_000, 1000))
    assert large.stat().st_size < 5e6
    tab.open(large)
    assert tab.value("document.querySelectorAll('*').length") < 5000
    assert shown() == [*flagged, *range(15)]
    assert tab.texts(".why") == ["Count it."] * 10
    tab.click("#list .pager button:last-child")
    assert shown() == list(range(15, 40))
    tab.enter("#list .pager input", "9999")
    assert shown() == list(range(9974, 9999))
    assert tab.texts(".pager span")[0] == "9,976 to 10,000 of 10,000 items"

    for first in ([9999, 9998], [0, 1], flagged[:2]):
        tab.click("#list th:nth-child(2) button")
        assert shown()[:2] == first
    tab.click("#list th button")
    assert shown() == list(range(25))  # Item 2 comes before Item 10

    tab.enter("#search", "7654 ÍTEM")
    assert shown() == [7654]
    tab.enter("#search", "turnip")
    assert tab.texts("#list .pager span") == ["No item matches."]
    tab.click("#attention li:nth-child(3) a")
    assert shown()[-1] == 2999
    assert tab.value("document.activeElement.querySelector('h3').textContent") == "Item 2999"
    tab.click("#all-flagged")
    assert shown() == flagged
    assert tab.complaints() == []


def test_print_has_the_whole_list_and_the_screen_gets_its_page_back(tab, large):
    tab.open(large)
    tab.enter("#search", "99")
    tab.value(
        "addEventListener('beforeprint', () => (window.printed = document.querySelectorAll('#rows .name').length))"
    )
    assert tab.printed().startswith(b"%PDF")
    assert tab.value("printed") == sum("99" in str(n) for n in range(10_000))
    assert len(tab.texts("#rows .name")) == 25


def test_the_study_makes_its_picture(tab, tmp_path):
    from validation.report import main

    main(["--quick", "--out", str(tmp_path)])
    assert 10_000 < (tmp_path / "report.png").stat().st_size < 150_000
