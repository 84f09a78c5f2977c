"""The store of Jackson (2019): many perishable products under one capacity. Simulate it, trace it, or tune it."""

from lotsizing.simulation.store.description import Store
from lotsizing.simulation.store.running import StoreResult, simulate, trace
from lotsizing.simulation.store.tuning import StoreTuning, tune

__all__ = ["Store", "StoreResult", "StoreTuning", "simulate", "trace", "tune"]
