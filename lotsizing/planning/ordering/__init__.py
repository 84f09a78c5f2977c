"""From an item, its forecast and its lots to a Problem and an order."""
