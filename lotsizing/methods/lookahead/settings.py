"""The numbers that were tuned. They trade time against cost, and none of them is part of the model."""

from __future__ import annotations

from typing import NamedTuple


class Settings(NamedTuple):
    """A loss is in per cent of avoidable cost, and a pair of them is for FIFO and LIFO. Work counts table look-ups."""

    # What work is worth. `effort` multiplies the first two.
    free_work: float = 1e6  # this much is hardly noticed beside the fixed cost of a solve
    work_per_percent: float = 2.5e6  # the work that may be spent to save a loss of 1
    usual_avoidable: float = 0.03  # shortage and waste, as a share of the price of goods. A loss weighs in proportion,
    weights: tuple[float, float] = (0.8, 8.0)  # within these limits
    repeat_effort: float = 3.0  # a policy for ever is worth this many times the work
    most_work: float = 30.0  # in such per cents, however large the loss, unless even the smallest grid takes more
    most_cells: float = 6e7  # the numbers kept, of 8 bytes each

    # What each way of making the grid smaller is expected to lose.
    step_loss: tuple[float, float] = (0.15, 0.2)  # by a step of one standard deviation of demand
    pooling_loss: tuple[float, float] = (1.5, 3.0)  # by pooling all stock on the shelf, where age matters most
    gain_per_lot: float = 0.45  # the share of that loss which is left with one lot more
    life_loss: float = 30.0  # by ignoring ages altogether
    blocking_loss: float = 5.0  # by room for one delivery fewer than are usually under way
    skip_loss: float = 3.0  # by leaving out the whole lead time
    least_loss: float = 0.002  # no work is spent to go below this
    margin_loss: float = 0.05  # by a grid that holds no more than the estimated need

    # How much stock the grid must hold.
    cycle_margin: float = 1.1  # times the economic order interval
    top_margin: float = 0.25  # standard deviations above the newsvendor's level

    buried_zone: float = 0.8  # the depth of the safety stock under LIFO, in standard deviations of lead-time demand
    forgetting: float = 1.3  # of a period's uncertainty under lost sales, in square roots of the chance of a shortage
    tail: float = 0.02  # the chance of the largest demands that are rounded down, as a share of that of a shortage
    scenarios: int = 32  # of demand in the skipped part of the lead time
    damping: float = 0.25  # with `repeat`, the share of the old values that a sweep keeps
    settled: float = 0.02  # with `repeat`, how far values may still move in a sweep, in periods' avoidable costs


SETTINGS = Settings()
