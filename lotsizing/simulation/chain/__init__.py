"""The serial supply chain of Kabadayi and Keskinturk: simulate it, tune its levels, or price them exactly."""

from lotsizing.simulation.chain.description import Chain
from lotsizing.simulation.chain.exact import exact_cost
from lotsizing.simulation.chain.optimal import optimum
from lotsizing.simulation.chain.running import ChainResult, simulate
from lotsizing.simulation.chain.tuning import ChainTuning, tune

__all__ = ["Chain", "ChainResult", "ChainTuning", "exact_cost", "optimum", "simulate", "tune"]
