"""A shop saved with other units, further columns or other headers gives the same plan, or a message with the header."""

from dataclasses import replace

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from shops import MONDAY, day, history, item, lot, read

import lotsizing as ls

SHOP = {
    "items": pd.DataFrame(
        [
            item("cheese", shelf_life=7, lead_time=1, unit_cost=2.0, case_size=2, holding_cost=0.002, unit="kg"),
            item("ham", shelf_life=2, lead_time=0, case_size=4, min_order=8, holding_cost=0.001, unit="kg"),
        ]
    ).fillna(0),
    "history": pd.DataFrame(history("cheese", [4, 7, 5, 9, 3, 6, 8]) + history("ham", [9, 5, 11, 7, 13, 6, 10])),
    "stock": pd.DataFrame([lot(6, 2, name="cheese"), lot(1, 0, name="ham"), lot(8, 2, 1, name="ham")]),
}
CASES = {"cheese": 2, "ham": 4}


def scaled(factor, text=None, cases=0):
    def cells(table, column):
        values = table[column] * factor * table["item"].map(CASES) ** float(cases)
        return values if text is None else values.map(text.format)

    return cells


SAME, IN_CASES, PER_CASE = scaled(1), scaled(1, cases=-1), scaled(1, cases=1)
QUANTITIES = [
    *((header, SAME) for header in ("Qty", "Units", "Quantity (kg)", "Menge", "Kg", "Qty (stone)")),
    *((header, scaled(1000)) for header in ("Qty (g)", "quantity_grams", "Qty [gr]", "Weight in g", "Qty (gramů)")),
    ("Qty (lb)", scaled(1 / 0.45359237)),
    ("Qty (cases)", IN_CASES),
    ("Amount", scaled(1000, "{:g} g")),
    ("Qty (l)", scaled(1.03)),
    ("Sales (€)", scaled(3)),
    ("Amount", scaled(3, "${:.2f}")),
]
WAYS = {  # by table and column, other headers with their cells
    ("items", "shelf_life"): [
        ("Shelf life (h)", scaled(24)),
        ("Life", scaled(24, "{:g} hours")),
        ("Haltbarkeit", SAME),
    ],
    ("items", "lead_time"): [("Lead time (weeks)", scaled(1 / 7)), ("lead_time_hrs", scaled(24)), ("Leadtme", SAME)],
    ("items", "unit_cost"): [
        ("Cost (cents)", scaled(100)),
        ("Cost per case", PER_CASE),
        ("Cost (per 100 g)", scaled(0.1)),
    ],
    ("items", "price"): [("Selling price", scaled(1, "€{:.2f}/kg")), ("Price (€/g)", scaled(0.001)), ("VK", SAME)],
    ("items", "min_order"): [("MOQ (cases)", IN_CASES), ("Min order (g)", scaled(1000)), ("Minimum purchase", SAME)],
    ("items", "case_size"): [("Pack size", scaled(2, "{:g}x500g")), ("Case size (g)", scaled(1000)), ("Box qty", SAME)],
    ("items", "holding_cost"): [
        ("Holding cost (per week)", scaled(7)),
        ("Holding cost (% a year)", lambda table, column: table[column] * 36500 / table["unit_cost"]),
        ("Carrying", SAME),
    ],
    ("history", "quantity"): QUANTITIES,
    ("stock", "quantity"): QUANTITIES,
    **{
        place: [(header, lambda table, column: table[column]) for header in headers]
        for place, headers in {
            ("history", "item"): ("Product", "Menu Item", "Artikel"),
            ("history", "date"): ("Day", "Created at", "Datum"),
            ("stock", "expiry"): ("BB date", "Use by", "MHD", "Good until"),
            ("stock", "arrival"): ("ETA", "Due in", "Lieferdatum"),
        }.items()
    },
}
EXTRAS = {
    "Sales": "$7.50", "Amount (EUR)": 7.5, "Total": 99, "SKU": None, "Notes": "fresh", "Category": "Deli",
    "Void?": False, "Status": "OK", "Created": day(-30), "Expiry (In Days)": 3, "Type": "Food",
    "Week": 11, "Tax": 0.19, "Count": None,
}  # fmt: skip


@st.composite
def shops(draw):
    """The tables, and the headers that were changed."""
    tables, headers = {name: table.copy() for name, table in SHOP.items()}, []
    for name, column in draw(st.lists(st.sampled_from(list(WAYS)), unique=True, max_size=4)):
        header, cells = draw(st.sampled_from(WAYS[name, column]))
        tables[name] = tables[name].assign(**{column: cells(SHOP[name], column)}).rename(columns={column: header})
        headers.append(header)
    for name, header in draw(
        st.lists(st.tuples(st.sampled_from(list(SHOP)), st.sampled_from(list(EXTRAS))), max_size=4)
    ):
        if header not in tables[name]:
            tables[name].insert(draw(st.integers(0, len(tables[name].columns))), header, EXTRAS[header])
    return tables, headers


def facts(job):
    """All that an order depends on."""
    numbers = [
        value for value in vars(replace(job.item, has_lead_time=True)).values() if isinstance(value, int | float)
    ]
    lots = [value or 0 for each in job.lots for value in vars(each).values()]
    return [*numbers, job.demand.first, *job.demand.quantity, *lots]


EXPECTED = {name: facts(job) for name, job in read(SHOP["items"], SHOP["history"], stock=SHOP["stock"])[0].items()}


@settings(max_examples=120)
@given(shops())
def test_the_same_facts_or_a_message_that_names_the_column(shop):
    tables, headers = shop
    try:
        jobs, _ = read(tables["items"], tables["history"], stock=tables["stock"])
    except ls.LotSizingError as error:
        assert any(header in str(error) for header in headers)
        return
    for name, job in jobs.items():
        if hasattr(job, "reason") or facts(job) != pytest.approx(EXPECTED[name], rel=0, abs=1e-6):
            told = getattr(job, "reason", None) or " ".join(job.warnings)
            assert any(header in told for header in headers), (name, headers, told)


def test_other_units_give_the_same_orders():
    saved = {name: table.copy() for name, table in SHOP.items()}
    for (name, column), at in {
        ("items", "shelf_life"): 0,
        ("items", "unit_cost"): 1,
        ("history", "quantity"): 6,
    }.items():
        header, cells = WAYS[name, column][at]
        saved[name] = saved[name].assign(**{column: cells(SHOP[name], column)}).rename(columns={column: header})
    one, other = ([row.order for row in ls.plan(**tables, today=MONDAY, only="ham")] for tables in (SHOP, saved))
    assert one == other
    assert one[0] > 0
