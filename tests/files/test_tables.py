"""Files as people save them give the values that were meant, or a message that names the cause."""

import gzip
import json
import math
from datetime import date, datetime

import numpy as np
import openpyxl
import pandas as pd
import pyarrow
import pytest
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st
from pyarrow import parquet
from shops import TODAY, day, forecast, history, item, joined, read

from lotsizing import LotSizingError, TooLargeError
from lotsizing.files import grids
from lotsizing.files.cells import date_readings, number_readings
from lotsizing.planning.inputs.item import Lot

ITEMS = [item("007"), item("Crème")]
DEMAND = forecast("007") + forecast("Crème")
STOCK = "item,quantity,expiry\n007,1200.5,2025-03-18\nCrème,4,2025-04-03\n"
LOTS = {"007": (Lot(1200.5, TODAY + 1),), "Crème": (Lot(4, date(2025, 4, 3).toordinal()),)}


@pytest.fixture
def saved(tmp_path):
    def save(content, name="table.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


def lots(stock, items=ITEMS, **options):
    demand = [row for each in items for row in forecast(each["item"])]
    jobs, _ = read(items, forecast=demand, stock=stock, **options)
    return {name: getattr(job, "lots", None) or getattr(job, "reason", ()) for name, job in jobs.items()}


@pytest.mark.parametrize(
    "content",
    [
        *(STOCK.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "mac_roman")),
        gzip.compress(STOCK.encode(), mtime=0),  # a timestamp would give each test worker another id
        STOCK.replace("\n", "\r"),
        STOCK.replace(",", "\t").replace("\n", "\r\n"),
        STOCK.replace(",", " | "),
        STOCK.replace("è", "e\u0300"),
        STOCK.replace("007", "7").replace("Crème", " CRÈME "),
        STOCK.replace("007", '="007"'),
        "sep=;\nStock on 17 March\nItem;all\n\nITEM;Quantity (kg);Expiry;\n007;1.200,5;18.03.25;\n;;;\n"
        "Crème;4;3.4.25;\nTotal;1.204,5;;\n",
        'Item Code,Item Name,Batch,Expiry Date,Balance Qty\n007,a,B1,18-03-2025,"1,200.500"\nCrème,b,B2,03-04-2025,4\n',
        "Product,Quantity,Expiration Date\n[007] Milk,1200.5,2025-03-18 23:30:00\n[X] Crème,4,2025-04-03 00:00:00\n",
        "Product,Amount,Due date\n007,1 200.5,3/18/2025\nProduct,Amount,Due date\nCrème,4,4/3/2025 5:00 PM\n",
        'sku,qty,use by\n(code),(kg),(date)\n007,1.2005e3,45734\nCrème,+4,"Thursday, April 3rd, 2025"\n',
    ],
)
def test_every_spelling_gives_the_same_lots(saved, content):
    assert lots(saved(content)) == LOTS


@pytest.mark.parametrize(
    ("name", "encoding"), [("Молоко", "cp1251"), ("牛奶", "gbk"), ("ミルク", "cp932"), ("Żółć", "cp1250")]
)
def test_a_code_page_is_found_from_the_items(saved, name, encoding):
    stock = saved(f"item,quantity,expiry\n{name},2,2025-03-17\n".encode(encoding))
    assert lots(stock, [item(name)]) == {name: (Lot(2, TODAY),)}


@pytest.mark.parametrize(
    ("names", "encoding"),
    [("全脂牛奶 黑麦面包", "gbk"), ("우유 호밀빵", "cp949"), ("全脂牛奶 黑麥麵包", "big5"), ("牛乳 食パン", "cp932"),
     ("Молоко Хлеб", "cp1251")],
)  # fmt: skip
def test_a_code_page_is_found_from_a_few_names(saved, names, encoding):
    rows = "".join(f"{name},3,1,2\n" for name in names.split())
    items = saved(f"item,shelf_life,unit_cost,price\n{rows}".encode(encoding))
    assert list(read(items, forecast=DEMAND)[0]) == names.split()


def test_another_table_settles_the_code_page_of_the_items(saved):
    items, sales = saved("item,shelf_life,unit_cost,price\nŻur,3,1,2\n".encode("cp1250")), history("Żur", [1])
    for other in (sales, saved(pd.DataFrame(sales).to_csv(), "sales.csv")):
        assert list(read(items, other, sources=[items, other])[0]) == ["Żur"]


def test_a_guessed_code_page_is_said_and_can_be_named(saved):
    items = saved("item,shelf_life,unit_cost,price\nŻur,3,1,2\n".encode("cp1250"))
    assert "--encoding" in read(items, forecast=DEMAND)[1]
    assert list(read(items, forecast=DEMAND, encoding="cp1250")[0]) == ["Żur"]


@pytest.mark.parametrize(
    ("row", "option", "value", "lot"),
    [
        ("007;1;03/04/2025", "date_order", "dmy", Lot(1, date(2025, 4, 3).toordinal())),
        ("007;1;03/04/2025", "date_order", "mdy", Lot(1, date(2025, 3, 4).toordinal())),
        ("007;1;25-03-18\nCrème;1;25-03-19", "date_order", "ymd", Lot(1, TODAY + 1)),
        ("007;1.234;2025-03-17", "decimal", ",", Lot(1234, TODAY)),
        ("007;1,234;2025-03-17", "decimal", ",", Lot(1.234, TODAY)),
        ("007;1,234;2025-03-17", "decimal", ".", Lot(1234, TODAY)),
    ],
)
def test_an_ambiguous_cell_is_refused_until_an_option_settles_it(saved, row, option, value, lot):
    stock = saved(f"item;quantity;expiry\n{row}\n")
    with pytest.raises(LotSizingError, match=f"table.csv, row 2: .*--{option.replace('_', '-')}"):
        lots(stock)
    assert lots(stock, **{option: value})["007"] == (lot,)


def test_what_a_file_shows_outranks_the_option(saved):
    stock = saved("item;quantity;expiry\n007;1.200;04/03/2025\nCrème;0.5;03/18/2025\n")
    assert lots(stock, decimal=",", date_order="dmy")["007"] == (Lot(1.2, date(2025, 4, 3).toordinal()),)


@pytest.mark.parametrize(
    "text",
    ["20250403", "2025/4/3", "3 Apr 2025", "03-Apr-25", "Apr 3, 2025", "Do, 3. April 2025", "3 avril 2025",
     "2025年4月3日", "2025-04-03T23:59:59.5+09:00", "2025-04-03 00:00:00 UTC", "Thu Apr 03 10:00:00 CEST 2025",
     "2025-04-03 23:30:00 America/New_York", "2025-04-03T10:00+02:00[Europe/Paris]", "45750.75"],
)  # fmt: skip
def test_dates(text):
    assert date_readings(text) == {"any": date(2025, 4, 3).toordinal()}


@pytest.mark.parametrize("text", ["2025-02-30", "soon", "12", "03/04", "2025-W14", "13/13/2025", "Apr 2025"])
def test_what_is_no_date(text):
    assert date_readings(text) == {}


@pytest.mark.parametrize(
    ("text", "value"),
    [("€ 4,50", 4.5), ("$1,234.50", 1234.5), ("1'234.5", 1234.5), ("(3)", -3), ("3-", -3), ("\u22122", -2),
     ("0,125", 0.125), ("\uff11\uff12", 12), ("1,234,567", 1234567), ("1,23,456.5", 123456.5),
     (".5", 0.5), ("1E-2", 0.01)],
)  # fmt: skip
def test_numbers(text, value):
    assert list(number_readings(text).values()) == [value]


@pytest.mark.parametrize(
    "text", ["about 4", "1.2.3", "12 kg", "#N/A", "inf", "1e999", "1 2", "True", "e5", "2-3", "5%"]
)
def test_what_is_no_number(text):
    assert number_readings(text) == {}


def test_one_workbook_holds_every_table(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    sheets = {
        "Items": [
            ["item", "shelf_life", "unit_cost", "price"],
            [400638133393112, 3, 1, 2],
            [4.00638133393112e17, 3, 1, 2],
        ],
        "Umsatz": [["Sales"], [], [None, "date", 400638133393112], [None, datetime(2025, 3, 16, 9), 5]],
        "Lager": [["item", "quantity", "expiry"], ["400638133393112", 2, day(0)], [None, 3, day(1)]],
    }
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    sheet.merge_cells("A2:A3")
    book.save(path := tmp_path / "shop.xlsx")
    with pytest.raises(LotSizingError, match="no sheet 'Sales'"):
        read(path, path, sheets={"history": "Sales"})
    whole, rounded = read(path, path, stock=path, sheets={"history": "umsatz"})[0].values()
    assert (whole.item.name, list(whole.demand.quantity)) == ("400638133393112", [5])
    assert whole.lots == (Lot(2, TODAY), Lot(3, TODAY + 1))
    assert "a spreadsheet has rounded it" in rounded.reason


def test_sheets_that_look_alike_are_not_guessed_between(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "sales.xlsx") as book:
        for month in ("Feb", "Mar"):
            pd.DataFrame(history("007", [1, 2])).to_excel(book, sheet_name=month)
    with pytest.raises(LotSizingError, match="--sheet history=Feb"):
        read(ITEMS, path)


def test_errors_and_uncomputed_formulas_are_not_taken_for_blanks(tmp_path):
    book = openpyxl.Workbook()
    for row in (["item", "quantity", "expiry"], ["007", 1, "#N/A"], ["Crème", 1, "=TODAY()"]):
        book.active.append(row)
    book.save(path := tmp_path / "stock.xlsx")
    found = lots(path)
    assert "row 2: expiry is '#N/A'" in found["007"]
    assert "row 3: expiry is '=TODAY()'" in found["Crème"]


def test_a_formula_that_was_never_calculated_is_not_0(tmp_path):
    with xlsxwriter.Workbook(path := tmp_path / "stock.xlsx") as book:
        sheet = book.add_worksheet()
        for at, row in enumerate(
            [["item", "qty", "expiry"], ["007", "=5*6", "2025-03-17"], ["Crème", "=B2", "2025-03-17"]]
        ):
            sheet.write_row(at, 0, row)
    found = lots(path)
    assert found["007"] == (Lot(30, TODAY),)
    assert "never calculated" in found["Crème"]


def test_the_format_of_a_cell_gives_its_unit(tmp_path):
    book = openpyxl.Workbook()
    book.active.title = "items"
    book.active.append(["item", "shelf_life", "unit_cost", "price", "Holding cost (per year)", "unit"])
    book.active.append(["milk", 3, 2, 3, 0.365, "kg"])
    book.active["D2"].number_format, book.active["E2"].number_format = "#,##0.00 [$€-407]", "0.0%"
    sales = book.create_sheet("sales")
    sales.append(["item", "date", "Amount", "Sales"])
    sales.append(["milk", day(-1), 1500, 4.5])
    sales["C2"].number_format, sales["D2"].number_format = '0" g"', '"$"#,##0.00'
    book.save(path := tmp_path / "shop.xlsx")
    job = read(path, path)[0]["milk"]
    assert (job.item.price, job.item.holding_cost, job.demand.quantity[0]) == pytest.approx((3, 0.002, 1.5))


def test_a_far_expiry_in_the_timestamps_of_spark(tmp_path):
    table = pyarrow.table({"item": ["007"], "quantity": [1], "expiry": [datetime(2999, 12, 31)]})
    parquet.write_table(
        table, path := tmp_path / "stock.parquet", use_deprecated_int96_timestamps=True, store_schema=False
    )
    assert lots(path)["007"] == (Lot(1, date(2999, 12, 31).toordinal()),)


@pytest.mark.parametrize("start", [b"\x89PNG\r\n\x1a\n", b"SQLite format 3\0", b"\0\1", b"\xff\xfe", b""])
@pytest.mark.parametrize("size", [100, 5000])
def test_a_binary_file_is_named_as_such_and_not_printed(saved, start, size):
    with pytest.raises(LotSizingError, match=r"table\.csv: is a binary file") as error:
        lots(saved(start + np.random.default_rng(0).bytes(size)))
    assert str(error.value).isascii()


def test_a_forecast_may_be_json(saved):
    path = saved(json.dumps(forecast("007", reasons=["Saturday"], location=None), default=str), "forecast.json")
    assert read(ITEMS[:1], forecast=path)[0]["007"].demand.mean.tolist() == [5] * 14


def test_text_in_a_workbook_may_follow_any_custom(tmp_path):
    pd.DataFrame([{"item": "007", "quantity": "1.200", "expiry": day(0)}]).to_excel(path := tmp_path / "stock.xlsx")
    with pytest.raises(LotSizingError, match="--decimal"):
        lots(path)


def test_a_stray_cell_far_away_is_refused_before_the_sheet_is_loaded(tmp_path):
    with xlsxwriter.Workbook(path := tmp_path / "stock.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write("A1", "item")
        sheet.write("XFD1048576", 1)
    with pytest.raises(TooLargeError, match="stray cells"):
        lots(path)


def test_limits(saved, monkeypatch):
    monkeypatch.setattr(grids, "MAX_FILE_BYTES", 1000)
    for content in (STOCK * 100, gzip.compress(STOCK.encode() * 100)):
        with pytest.raises(TooLargeError, match="limit"):
            lots(saved(content))


def test_parquet_and_frames_with_any_types(tmp_path):
    frame = pd.DataFrame(
        {
            "item": pd.Categorical(["007", "Crème"]),
            "quantity": np.array([1200.5, 4], dtype=np.float32),
            "expiry": pd.to_datetime(["2025-03-18 23:00", "2025-04-03 00:30"]).tz_localize("Asia/Tokyo"),
            "arrival": pd.NaT,
            "tags": [["a"], []],
        }
    )
    frame.to_parquet(tmp_path / "stock.parquet")
    assert lots(frame) == lots(frame.set_index(["item", "expiry"])) == lots(tmp_path / "stock.parquet") == LOTS


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ('item,quantity,expiry\n"007,1,2025-03-18\nCrème,4,2025-04-03\n', "never closed"),
        ("item,quantity,MHD\n007,1,2025-03-18\n", "--column expiry=HEADER"),
        ("item,quantity,Quantity,expiry\n007,1,2,2025-03-18\n", "two columns"),
        ("item,quantity,expiry\n007,1,2025-03-18\n,2,2025-03-19\n,2,2025-03-20\n", "item is blank in row 3, 4"),
        ('[{"item": "007"}]', "JSON"),
        (b"PK\x03\x04 cut short", "workbook"),
        (b"PAR1 cut short", "Parquet"),
    ],
)
def test_a_broken_file_gets_one_message_with_its_name(saved, content, message):
    with pytest.raises(LotSizingError, match=f"table.csv: .*{message}"):
        lots(saved(content))


def test_a_bad_row_fails_its_own_item_only(saved):
    assert lots(saved(STOCK.replace("1200.5", "1200,5")))["Crème"] == LOTS["Crème"]
    assert "row 2: has more cells" in lots(saved(STOCK.replace("1200.5", "1200,5")))["007"]
    assert "row 2: quantity is blank" in lots(saved(STOCK.replace("1200.5", "")))["007"]


def test_totals_and_footers_are_no_items_but_a_brand_called_total_is(saved):
    rows = "item,shelf_life,unit_cost,price\nTotal,3,1,2\n007,3,1,2\nCrème,3,1,2\nSum,9,3,6\n\nPrinted on 5 May\n"
    assert list(read(saved(rows), forecast=DEMAND)[0]) == ["Total", "007", "Crème"]


def test_a_header_is_mapped_in_whichever_table_has_it(saved):
    assert lots(saved(STOCK.replace("item", "Artikel")), columns={"item": "artikel"}) == LOTS
    with pytest.raises(LotSizingError, match="no table has a column 'Artikle'"):
        lots(saved(STOCK), columns={"item": "Artikle"})


def test_codes_that_differ_in_leading_zeros_stay_apart():
    stock = [{"item": name, "quantity": quantity, "expiry": day(0)} for name, quantity in (("007", 1), ("7", 2))]
    assert lots(stock, [item("007")]) == {"007": (Lot(1, TODAY),)}
    assert lots(stock, [item("7"), item("007")]) == {"7": (Lot(2, TODAY),), "007": (Lot(1, TODAY),)}


CELLS = st.sampled_from(
    ["item", "date", "quantity", "expiry", "mean", "sd", "p90", "0.1", "location", "model", "shelf_life",
     "007", "Total", "", "1", "-2", "1,234", "1e30", "2025-03-16", "2025-03-18",
     "03/04/25", "0001-01-01", "never", '"', "x"]
)  # fmt: skip


@settings(max_examples=60)
@given(
    st.sampled_from(["", "item;date;quantity", "date;007;Crème", "item;date;mean;p90", "item;quantity;expiry;arrival"]),
    st.lists(st.lists(CELLS, max_size=4), max_size=4),
)
def test_any_table_is_read_or_refused_in_words(tmp_path_factory, header, rows):
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_text("\n".join([header, *map(";".join, rows)]), encoding="utf-8")
    for tables in ({"history": path}, {"forecast": path}, {"forecast": DEMAND[:1], "stock": path}):
        try:
            jobs, _ = joined(ITEMS, **tables)
            means = [job.demand.demand(TODAY, 7).mean for job in jobs.values() if hasattr(job, "demand")]
        except LotSizingError:
            continue
        assert all(math.isfinite(mean.sum()) and mean.min() >= 0 for mean in means)
