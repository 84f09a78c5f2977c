"""Published test beds, each with its source, its published figures and its proved optima."""

from lotsizing.benchmarks.benchmark import Benchmark, Instance
from lotsizing.benchmarks.catalogue import load, names
from lotsizing.benchmarks.gap_table import GapTable
from lotsizing.benchmarks.scoring import compare

__all__ = ["Benchmark", "GapTable", "Instance", "compare", "load", "names"]
