"""Published test beds, each with its source, its published figures and its proved optima."""

from lotsizing.benchmarks.benchmark import Benchmark, Instance
from lotsizing.benchmarks.catalogue import load, names

__all__ = ["Benchmark", "Instance", "load", "names"]
