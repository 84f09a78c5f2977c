import csv
import json
from datetime import date
from pathlib import Path

import openpyxl
import pytest
from typer.testing import CliRunner

import lotsizing as ls
from lotsizing.cli.main import app
from lotsizing.planning.results import Plan
from lotsizing.planning.supplier_orders import OrderLine, SupplierOrder
from lotsizing.reports.order_sheets import write_order_sheets

TODAY, SHOP = date(2025, 3, 17), Path(__file__).parents[2] / "examples" / "shop"


def plan_for(*names, item="brie", **options):
    lines = [OrderLine(item, 12, "", 2, 6, 1.25, date(2025, 3, 18))]
    return Plan([], [], {}, TODAY, suppliers=[SupplierOrder(name, "", lines, 5.0) for name in names], **options)


def test_no_name_leads_out_of_the_folder_or_onto_another_sheet(tmp_path):
    names = ["../../up", "/root", "C:\\x", "..", "CON", "a/b", "A:B", "a\0b", "é" * 300, "乳品"]
    written = write_order_sheets(plan_for(*names), tmp_path / "sheets", "csv")
    assert sorted(written) == sorted(path for path in tmp_path.rglob("*") if path.is_file())
    assert {path.parent for path in written} == {tmp_path / "sheets"}
    assert len({path.name.casefold() for path in written}) == 2 * len(names)


def test_names_stay_text_and_the_sums_add_up(tmp_path):
    plan = plan_for("=1+1", item="=<b>007")
    book, page = write_order_sheets(plan, tmp_path)
    cells = [cell for row in openpyxl.load_workbook(book).active.iter_rows() for cell in row if cell.value is not None]
    assert [cell.data_type for cell in cells if str(cell.value).startswith("=")] == ["s", "s"]
    assert [cell.value for cell in cells[-6:]] == ["Goods", 15, "Delivery fee", 5, "Total", 20]
    assert "=&lt;b&gt;007" in page.read_text(encoding="utf-8")
    (row,) = csv.DictReader(write_order_sheets(plan, tmp_path, "csv")[0].read_text(encoding="utf-8").splitlines())
    assert (row["Item"], row["Cases"], row["Quantity"], row["Delivery date"]) == ("'=<b>007", "2", "12", "2025-03-18")


def test_an_input_or_a_link_is_never_written_over(tmp_path):
    target = tmp_path / "2025-03-17 B.csv"
    target.write_text("mine")
    with pytest.raises(ls.LotSizingError, match="also an input"):
        write_order_sheets(plan_for("A", "B", input_files=(target,)), tmp_path, "csv")
    (tmp_path / "2025-03-17 A.html").symlink_to(target)
    with pytest.raises(ls.LotSizingError, match="is a link"):
        write_order_sheets(plan_for("A"), tmp_path)
    assert (len(list(tmp_path.iterdir())), target.read_text()) == (2, "mine")


def test_a_sheet_that_no_longer_holds_is_named(tmp_path, caplog):
    write_order_sheets(plan_for("A"), tmp_path)
    assert write_order_sheets(Plan([], [], {}, TODAY, suppliers=[SupplierOrder("A", "")]), tmp_path) == []
    assert "do not send: 2025-03-17 A.xlsx" in caplog.text


def test_the_table_and_the_page_are_grouped_by_supplier(tmp_path):
    tables = {"items": "supplied-items", "history": "sold-out-sales", "stock": "stock", "suppliers": "suppliers"}
    flags = [part for flag, name in tables.items() for part in (f"--{flag}", str(SHOP / f"{name}.csv"))]
    flags += ["--item", "Strawberries", "--item", "Sourdough loaf", "--order-sheets", str(tmp_path)]
    printed = CliRunner().invoke(app, ["plan", *flags, "--report", str(tmp_path / "page.html")]).stdout
    listed = (tmp_path / "page.html").read_text(encoding="utf-8").partition('id="rows"')[2]
    for text in (printed, listed):
        places = [text.index(name) for name in ("Greenfield Produce", "Strawberries", "Mill Street", "Sourdough")]
        assert places == sorted(places)
        assert "fee 0.00" in text
    assert (tmp_path / "2025-05-05 Mill Street Bakery.xlsx").is_file()


def test_json_stays_a_list_of_rows_and_has_one_record_for_each_supplier(tmp_path):
    flags = ["plan", "--items", str(SHOP / "supplied-items.csv"), "--history", str(SHOP / "sales.csv"), "--json"]
    flags += ["--item", "Strawberries"]
    assert "supplier_order" not in json.loads(CliRunner().invoke(app, flags).stdout)[0]
    flags += ["--item", "Bagged salad", "--suppliers", str(SHOP / "suppliers.csv"), "-o", str(tmp_path / "plan.json")]
    rows = json.loads(CliRunner().invoke(app, flags).stdout)
    assert rows == json.loads((tmp_path / "plan.json").read_text(encoding="utf-8"))
    strawberries, salad = rows
    record = salad["supplier_order"]
    assert (record["supplier"], record) == ("Greenfield Produce", strawberries["supplier_order"])
    assert record["value"] == pytest.approx(1.9 * strawberries["order"] + 0.85 * salad["order"])
    assert record["cases"] == strawberries["cases"] + salad["cases"]
    assert record["reason"].startswith("Order today")
