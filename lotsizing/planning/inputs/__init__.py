"""What the items, history, forecast and stock tables mean."""
