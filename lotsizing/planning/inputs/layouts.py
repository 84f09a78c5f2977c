"""The usual headers of each table, best first. Case, spaces and punctuation do not count."""

from __future__ import annotations

from lotsizing.files.tables import Layout


def _headers(text: str) -> tuple[str, ...]:
    return tuple(text.split())


COUNT_WORDS = "pcs|pieces?|units?|packs?|each|ea"  # may follow a quantity; a weight may not, since g is not kg

_NAMES = {
    "item": _headers(
        "item item_code sku unique_id item_id item_no item_number product_code product_id product "
        "product/internal_reference internal_reference article item_name product_name product_variant "
        "ean gtin upc barcode plu code name"
    ),
    "location": _headers("location store warehouse site shop branch location_id store_id"),
}
_DATE = _headers(
    "date ds sale_date sales_date posting_date transaction_date order_date invoice_date forecast_date "
    "timestamp datetime day time"
)

ITEMS = Layout(
    ("items", "item", "products", "articles"),
    {
        **_NAMES,
        "shelf_life": _headers("shelf_life shelf_life_days shelf_life_in_days life default_best_before_days"),
        "unit_cost": _headers("unit_cost cost cost_price purchase_price valuation_rate"),
        "price": _headers("price sales_price selling_price sale_price retail_price standard_selling_rate unit_price"),
        "lead_time": _headers("lead_time lead_time_days lead_time_in_days lead_days"),
        "fixed_cost": _headers("fixed_cost order_cost ordering_cost"),
        "holding_cost": _headers("holding_cost"),
        "waste_cost": _headers("waste_cost disposal_cost"),
        "shortage_cost": _headers("shortage_cost stockout_cost"),
        "fill_rate": _headers("fill_rate target_fill_rate fill_rate_target"),
        "case_size": _headers("case_size pack_size case_pack units_per_case"),
        "min_order": _headers("min_order minimum_order min_order_qty minimum_order_qty moq"),
        "max_order": _headers("max_order maximum_order max_order_qty maximum_order_qty"),
        "order_days": _headers("order_days"),
        "issuing": _headers("issuing"),
        "unmet_demand": _headers("unmet_demand"),
        "unit": _headers("unit uom unit_of_measure stock_uom default_unit_of_measure"),
    },
)
HISTORY = Layout(
    ("history", "sales", "sales history", "demand"),
    {
        **_NAMES,
        "date": _DATE,
        "quantity": _headers(
            "quantity qty y quantity_sold qty_sold units_sold units sold demand stock_qty sales_qty sales_quantity "
            "count target sales amount"
        ),
    },
)
FORECAST = Layout(
    ("forecast", "forecasts"),
    {
        **_NAMES,
        "date": _DATE,
        "mean": _headers("mean yhat forecast point_forecast prediction predictions"),
        "sd": _headers("sd std stdev std_dev standard_deviation sigma"),
        "variance": _headers("variance var"),
        "model": _headers("model"),
    },
)
STOCK = Layout(
    ("stock", "lots", "inventory", "batches"),
    {
        **_NAMES,
        "quantity": _headers(
            "quantity balance_qty qty on_hand quantity_on_hand on_hand_quantity qty_on_hand batch_qty "
            "batch_quantity actual_qty amount units stock"
        ),
        "expiry": _headers(
            "expiry expiry_date expiration_date expiration expires expires_on use_by use_by_date due_date "
            "best_before best_before_date exp_date sell_by lot/serial_number/expiration_date"
        ),
        "arrival": _headers("arrival arrival_date delivery_date expected_arrival expected_delivery_date eta"),
    },
)
LAYOUTS = (ITEMS, HISTORY, FORECAST, STOCK)
