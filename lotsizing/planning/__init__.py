"""From items, forecasts and lots to problems and orders; backtests; running many at once."""
