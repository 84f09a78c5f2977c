"""The usual headers of each table, best first. Case, spaces and punctuation do not count."""

from __future__ import annotations

from lotsizing.files.tables import Layout


def _headers(text: str) -> tuple[str, ...]:
    return tuple(text.split())


_NAMES = {
    "item": _headers(
        "item item_code sku unique_id item_id item_no item_number product_code product_id product "
        "product/internal_reference internal_reference article item_name product_name product_variant "
        "lineitem_sku lineitem_name menu_item product_title product_variant_sku variant_sku "
        "ean gtin upc barcode plu code name"
    ),
    "location": _headers("location store warehouse site shop branch location_id store_id"),
}
_DATE = _headers(
    "date ds sale_date sales_date posting_date transaction_date order_date invoice_date forecast_date "
    "timestamp datetime day business_date created_at week week_start week_starting week_commencing week_ending "
    "week_end month time"
)
_UNIT = _headers("unit uom unit_of_measure stock_uom default_unit_of_measure quantity_unit")

ITEMS = Layout(
    ("items", "item", "products", "articles"),
    {
        **_NAMES,
        "shelf_life": _headers(
            "shelf_life shelf_life_days shelf_life_in_days life default_best_before_days default_due_days"
        ),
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
        "unit": _UNIT,
        "supplier": _headers("supplier vendor supplier_name vendor_name default_supplier"),
        "delivery_days": _headers("delivery_days delivery_weekdays"),
        "expected_sales": _headers("expected_sales expected_demand"),
        "lifo_share": _headers("lifo_share"),
        "life_on_arrival": _headers("life_on_arrival"),
    },
    {
        **dict.fromkeys(("shelf_life", "lead_time"), "duration"),
        **dict.fromkeys(("unit_cost", "price", "fixed_cost", "holding_cost", "waste_cost", "shortage_cost"), "money"),
        **dict.fromkeys(("case_size", "min_order", "max_order", "expected_sales"), "amount"),
        **dict.fromkeys(("fill_rate", "lifo_share"), "share"),
    },
)
HISTORY = Layout(
    ("history", "sales", "sales history", "demand"),
    {
        **_NAMES,
        "date": _DATE,
        "quantity": _headers(
            "quantity qty y quantity_sold qty_sold units_sold units sold demand stock_qty sales_qty sales_quantity "
            "net_quantity net_items_sold items_sold lineitem_quantity item_qty item_quantity net_qty "
            "count target sales amount pieces pcs"
        ),
        "unit": _UNIT,
        "sold_out": _headers("sold_out out_of_stock stockout is_sold_out oos"),
        "in_stock": _headers("in_stock is_in_stock"),
        "left": _headers("left left_over leftovers unsold closing_stock"),
        "delivered": _headers("delivered received deliveries qty_delivered delivered_qty qty_received"),
        "promotion": _headers("promotion promo on_promotion on_promo is_promotion is_promo"),
        "status": _headers(
            "status event_type financial_status transaction_type transaction_status order_status payment_status "
            "sale_status item_status receipt_type line_type entry_type sale_type sale_kind type kind state"
        ),
        "void": _headers(
            "void voided is_void is_voided void_flag void_date voided_at cancelled canceled is_cancelled is_canceled "
            "cancelled_at canceled_at deleted"
        ),
        "refund": _headers(
            "refund is_refund refund_flag return is_return refunded is_refunded returned is_returned items_refunded "
            "units_refunded qty_refunded quantity_refunded refunded_qty refunded_quantity refund_qty refund_quantity"
        ),
    },
    {"date": "date", **dict.fromkeys(("quantity", "left", "delivered"), "amount")},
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
        "unit": _UNIT,
    },
    {"date": "date", "mean": "amount", "sd": "amount"},
    may_be_json=True,  # as `lotsizing forecast` writes it
)
STOCK = Layout(
    ("stock", "lots", "inventory", "batches"),
    {
        **_NAMES,
        "quantity": _headers(
            "quantity balance_qty qty on_hand quantity_on_hand on_hand_quantity qty_on_hand batch_qty "
            "batch_quantity actual_qty inventoried_quantity units stock pieces amount"
        ),
        "expiry": _headers(
            "expiry expiry_date expiration_date expiration expires expires_on use_by use_by_date due_date "
            "best_before best_before_date exp_date sell_by lot/serial_number/expiration_date "
            "bb_date bbd bbe best_by best_by_date best_before_end sell_by_date exp next_due_date"
        ),
        "arrival": _headers("arrival arrival_date delivery_date expected_arrival expected_delivery_date eta"),
        "unit": _UNIT,
        "status": _headers("status stock_status lot_status batch_status quality_status"),
    },
    {"quantity": "amount", "expiry": "date", "arrival": "date"},
)
EVENTS = Layout(
    ("events", "event", "calendar"),
    {
        **_NAMES,
        "date": _headers("date start start_date from first_day ds day"),
        "end": _headers("end end_date to until last_day"),
        "event": _headers("event event_name holiday name"),
        "effect": _headers("effect factor multiplier"),
        "value": _headers("value"),
        "item": tuple(header for header in _NAMES["item"] if header != "name"),
    },
    {"date": "date", "end": "date"},
)
SUPPLIERS = Layout(
    ("suppliers", "supplier", "vendors"),
    {
        "supplier": (*ITEMS.columns["supplier"], "name"),
        "location": _NAMES["location"],
        "delivery_fee": _headers("delivery_fee fee delivery_cost delivery_charge shipping_fee shipping_cost"),
        "free_from": _headers("free_from free_delivery_from free_above free_over free_shipping_from"),
        "min_value": _headers("min_value minimum_value min_order_value minimum_order_value"),
        "max_cases": _headers("max_cases maximum_cases"),
        **{name: ITEMS.columns[name] for name in ("order_days", "delivery_days", "lead_time")},
    },
    {"lead_time": "duration", **dict.fromkeys(("delivery_fee", "free_from", "min_value"), "money")},
)
LAYOUTS = (ITEMS, HISTORY, FORECAST, STOCK, EVENTS, SUPPLIERS)
