"""The numbers that were tuned. They trade time against cost, and none of them is part of the model."""

from __future__ import annotations

from typing import NamedTuple


class Settings(NamedTuple):
    """A loss is in per cent of avoidable cost, and a pair of them is for FIFO and LIFO. Work counts table look-ups."""

    # What work is worth. `effort` multiplies the first two.
    work_per_percent: float = 3e6  # the work that may be spent to save a loss of 1
    most_work: float = 7.5e7  # however large the loss, unless even the smallest grid takes more
    usual_periods: int = 60  # a longer horizon is worth more work in proportion,
    repeat_effort: float = 10.0  # and a policy for ever this many times as much
    usual_avoidable: float = 0.03  # shortage and waste, as a share of the price of goods. A loss weighs in proportion,
    weights: tuple[float, float] = (1.0, 6.0)  # within these limits
    work_per_state: tuple[float, float] = (14.0, 15.0)  # measured: for each period and life, and to build each slot
    least_loss: float = 0.002  # no work is spent to go below this

    # What a longer step is expected to lose. The grain is the standard deviation of a smooth demand.
    step_loss: tuple[float, float] = (0.5, 0.5)  # by a step of one grain
    step_power: float = 2.5  # how that grows for longer steps,
    steepest: float = 8.0  # until each further grain adds this many times as much
    lumpiness: float = 0.75  # from 0 to 1, how far the grain of a lumpy demand is that of its lumps
    least_grain: tuple[float, float] = (0.01, 0.05)  # the share of the mean that is added, for random or certain demand

    # What fewer lots, fewer ages and a shorter lead time are expected to lose.
    pooling_loss: tuple[float, float] = (5.0, 4.0)  # by pooling all stock on the shelf, where age matters most,
    ageless_loss: float = 0.02  # and where it seems not to matter
    gain_per_lot: float = 0.45  # the share of that loss which is left with one lot more
    spare_lots: float = 1.5  # beyond those usually alive, after which pooling is rare:
    rare_pooling: float = 0.1  # only this share of its loss is left
    short_life: float = 4.0  # past this life, the stock that LIFO buries matters less and less
    single_lot_loss: float = 30.0  # by pooling all stock with the order, if demand's deviation equals its mean
    blocking_loss: float = 5.0  # by room for one delivery fewer than are usually under way
    life_loss: tuple[float, float] = (100.0, 300.0)  # by ignoring ages altogether
    grouped_slots: tuple[int, ...] = (24, 12, 6)  # into which a long life may be cut
    skip_loss: tuple[float, float] = (3.0, 15.0)  # by leaving out the lead time, with lost sales and with backorders

    # When age matters, as multiples of the chance that the last unit of an order is wasted.
    ageing: float = 2.0  # that stock expires, even if waste is free
    wasting: float = 4.0  # which lot does

    # How much stock the grid must hold.
    cycle_margin: float = 0.6  # the share by which an order may outlast the economic interval, if demand is certain
    steady_spread: float = 0.1  # the standard deviation over the mean at which a third of that margin is left
    margin_loss: float = 0.05  # by a grid that holds no more than the estimate, so that small grids get room to spare
    widenings: tuple[float, ...] = (1.0, 1.25, 1.6, 2.5, 5.0, 12.0, 40.0)  # tried in turn while the grid is too small
    backlog_margin: float = 2.0  # standard deviations above the demand that no order can serve
    most_backlog: float = 8.0  # as a multiple of the most stock

    least_holding: float = 1e-3  # of the unit cost. With less, a coarse grid cannot tell a large order from a small one
    buried_zone: float = 0.8  # the depth of the safety stock under LIFO, in standard deviations of lead-time demand
    forgetting: float = 1.3  # of a period's uncertainty under lost sales, in square roots of the chance of a shortage
    # With lost sales, a grid that leaves out lead time orders too much. So a unit is charged the root of the cycles
    # left out, times this share of its holding cost or that of its margin, whichever is less.
    skip_price: tuple[float, float] = (0.15, 0.017)
    tail: float = 0.02  # the chance of the largest demands that are rounded down, as a share of that of a shortage,
    most_tail: float = 1e-3  # and its limit
    scenarios: int = 32  # of demand, in the skipped part of the lead time and in the trial of a grid
    damping: float = 0.25  # with `repeat`, the share of the old values that a sweep keeps
    settled: float = 0.02  # with `repeat`, how far values may still move in a sweep, in periods' avoidable costs
    most_sweeps: int = 12  # with `repeat`, as a multiple of those in which the values should settle


SETTINGS = Settings()
