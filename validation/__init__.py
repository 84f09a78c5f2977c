"""Studies and benchmarks, run from a checkout as `python -m validation NAME`. Not installed."""
