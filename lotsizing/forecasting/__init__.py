"""Sales and events to demand by period. Nothing here knows of costs, stock or files."""
