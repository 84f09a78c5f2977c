"""The backtest, and the rules that it compares."""
