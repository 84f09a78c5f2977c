"""The problem: one item at one place, reviewed once a period."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from lotsizing.errors import LotSizingError
from lotsizing.model.costs import COST_KINDS, Costs, Terminal
from lotsizing.model.demand import Demand, Floats
from lotsizing.model.ordering import Ordering
from lotsizing.model.salvage import check_salvage
from lotsizing.model.stock import Stock

_NO_DEMAND = np.ones(1)
_NO_DEMAND.flags.writeable = False


@dataclass(frozen=True)
class Problem:
    """One item at one place, reviewed once a period: its demand, costs, shelf life and ordering rules.

    Make a problem with `Problem.from_dict` or `lotsizing.load`, which check it. It is frozen and hashable, so to
    vary one, change the result of `to_dict` and read that back.

    Attributes
    ----------
    demand : Demand
        ``distribution``, and ``mean`` and ``sd`` by period. ``demand.probabilities(period)`` gives P(0), P(1), ...
    costs : Costs
        Tuples by period: ``fixed`` (K) for an order, and for a unit ``unit`` (c), ``holding`` (h), ``shortage`` (p)
        and ``waste`` (w).
    shelf_life : int or None
        The periods in which a delivery can be sold. None means that the item never expires.
    lead_time : int
        The periods from an order to its delivery.
    issuing : {"fifo", "lifo"}
        Whether demand takes the oldest unit or the freshest.
    unmet_demand : {"backorder", "lost"}
        Whether unmet demand stays owed.
    discount : float
        The costs of period t count ``discount ** (t - 1)``.
    repeat : bool
        Whether the periods repeat for ever. The cost is then the discounted total, or with no discount the long-run
        average per period.
    stock : Stock
        The opening stock.
    ordering : Ordering
        ``case_size``, ``minimum``, ``maximum`` (a number, a tuple by period or None) and the allowed ``periods``.
    lifo_share : float or None
        The share of demand that takes the freshest unit, while the rest takes the oldest.
    lifo_demand : Demand or None
        In place of `lifo_share`, a second, independent stream of demand that takes the freshest unit.
    life_on_arrival : tuple of float or None
        The chances that a delivery keeps `shelf_life` periods, one fewer, and so on.
    life_drawn : {"delivery", "unit"}
        Whether a whole delivery has one life, or each unit its own.
    terminal : Terminal
        After the last period, ``salvage`` is refunded for each unit left and ``shortage`` charged for each unit owed.

    Notes
    -----
    In each period an order q is placed, the delivery that is due arrives, the backlog and then the demand are
    served, and units in their last period are thrown away. The period costs

        K [q > 0] + c q + h (units kept) + p (units short) + w (units thrown away)

    With the defaults this is the model of Alcoba, Rossi, Martin-Barragan and Hendrix (2016).

    Examples
    --------
    >>> import lotsizing as ls
    >>> costs = {"fixed": 10, "holding": 1, "shortage": 5, "waste": 2}
    >>> demand = {"distribution": "poisson", "mean": [4, 3, 3]}
    >>> problem = ls.Problem.from_dict({"shelf_life": 3, "costs": costs, "demand": demand})
    >>> problem.horizon, problem.costs.holding
    (3, (1.0, 1.0, 1.0))
    >>> ls.Problem.from_dict(problem.to_dict() | {"lead_time": 1}).stock
    Stock(on_hand=(0, 0), backlog=0, on_order=(0,))
    """

    demand: Demand
    costs: Costs
    shelf_life: int | None = None
    lead_time: int = 0
    issuing: Literal["fifo", "lifo"] = "fifo"
    unmet_demand: Literal["backorder", "lost"] = "backorder"
    discount: float = 1.0
    repeat: bool = False
    stock: Stock = field(default_factory=Stock)
    ordering: Ordering = field(default_factory=Ordering)
    lifo_share: float | None = None
    lifo_demand: Demand | None = None
    life_on_arrival: tuple[float, ...] | None = None
    life_drawn: Literal["delivery", "unit"] = "delivery"
    terminal: Terminal = field(default_factory=Terminal)

    def __post_init__(self) -> None:
        object.__setattr__(self, "stock", self.padded(self.stock))
        if self.terminal.salvage:
            unlimited = [t for t in range(1, self.horizon + 1) if self.may_order(t) and self.largest_order(t) is None]
            life = (self.shelf_life, self.life_chances)
            check_salvage(self.costs, self.terminal.salvage, self.discount, self.lead_time, *life, unlimited)

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Problem:
        """Check and read the keys of a problem file.

        Parameters
        ----------
        data : mapping
            Keys with the names of the attributes. Only ``demand`` is needed. It has a ``distribution``: "poisson",
            "geometric" or "deterministic" with a list ``mean``; "negative_binomial", "normal" or "gamma" with ``mean``
            and ``sd`` or ``cv``; or "pmf" with ``pmf``, a list of P(0), P(1), ... for each period. Each cost is a
            number or a list by period, and is 0 if left out.

        Returns
        -------
        Problem
            The checked problem.

        Raises
        ------
        LotSizingError
            If a key is unknown or missing, or a value cannot be used.
        """
        from lotsizing.model.schema import read_fields  # Pydantic is slow to import

        return cls(**read_fields(data))

    def to_dict(self) -> dict[str, Any]:
        """The problem as plain data.

        Returns
        -------
        dict
            What `from_dict` reads back. JSON can hold it.
        """
        from lotsizing.model.schema import write_fields

        return write_fields(asdict(self))

    @property
    def horizon(self) -> int:
        """The number of periods given; with `repeat`, the length of the cycle."""
        return len(self.demand.mean)

    @property
    def ages(self) -> int:
        """How many entries `Stock.on_hand` has."""
        return 1 if self.shelf_life is None else self.shelf_life - 1

    def index(self, period: int) -> int:
        """Where a period stands in the tuples by period.

        Parameters
        ----------
        period : int
            Counted from 1. Past the horizon it wraps round, as it does with `repeat`.

        Returns
        -------
        int
            The index, counted from 0.
        """
        return (period - 1) % self.horizon

    @cached_property
    def _streams(self) -> tuple[Demand | None, Demand | None]:
        if self.lifo_demand is not None:
            return self.demand, self.lifo_demand
        share = 1.0 if self.issuing == "lifo" else self.lifo_share or 0.0
        if share in (0, 1):
            return (None, self.demand) if share else (self.demand, None)
        return self.demand.share(1 - share), self.demand.share(share)

    def streams(self, period: int) -> tuple[Floats, Floats]:
        """The distributions of the two streams of demand in a period.

        Parameters
        ----------
        period : int
            Counted from 1.

        Returns
        -------
        oldest : numpy.ndarray
            P(0), P(1), ... for the demand that takes the oldest unit.
        freshest : numpy.ndarray
            The same for the demand that takes the freshest. A stream that is absent is ``[1.0]``.
        """
        oldest, freshest = self._streams
        return (
            oldest.probabilities(period) if oldest else _NO_DEMAND,
            freshest.probabilities(period) if freshest else _NO_DEMAND,
        )

    def freshest_share(self, period: int) -> float:
        """The share of a period's mean demand that takes the freshest unit.

        Parameters
        ----------
        period : int
            Counted from 1.

        Returns
        -------
        float
            0 under FIFO, and 1 under LIFO.
        """
        oldest, freshest = self._streams
        if oldest and freshest and (total := oldest.mean[self.index(period)] + freshest.mean[self.index(period)]):
            return freshest.mean[self.index(period)] / total
        return 1.0 if self.issuing == "lifo" else self.lifo_share or 0.0

    @cached_property
    def total_demand(self) -> Demand:
        """`demand`, with `lifo_demand` added if there is one."""
        return self.demand if self.lifo_demand is None else self.demand + self.lifo_demand

    @cached_property
    def life_chances(self) -> Floats:
        """The chances that a delivery keeps `shelf_life` periods, one fewer, and so on. The last is above zero."""
        chances = np.ones(1) if self.life_on_arrival is None else np.trim_zeros(np.array(self.life_on_arrival), "b")
        return chances / chances.sum()

    def largest_order(self, period: int) -> int | None:
        """The largest order that the maximum and the case size allow.

        Parameters
        ----------
        period : int
            Counted from 1.

        Returns
        -------
        int or None
            None if there is no maximum.
        """
        rules = self.ordering
        most = rules.maximum[self.index(period)] if isinstance(rules.maximum, tuple) else rules.maximum
        return None if most is None else most // rules.case_size * rules.case_size

    def may_order(self, period: int) -> bool:
        """Whether the ordering rules allow any order above zero.

        Parameters
        ----------
        period : int
            Counted from 1.

        Returns
        -------
        bool
            False if the period is not an order period, or its maximum is below the smallest order.
        """
        rules, largest = self.ordering, self.largest_order(period)
        on_calendar = rules.periods is None or self.index(period) + 1 in rules.periods
        return on_calendar and (largest is None or largest >= rules.smallest)

    def allows(self, period: int, order: int) -> bool:
        """Whether an order obeys the ordering rules.

        Parameters
        ----------
        period : int
            Counted from 1.
        order : int
            In units.

        Returns
        -------
        bool
            Always true for an order of 0.
        """
        rules, largest = self.ordering, self.largest_order(period)
        in_range = order >= rules.smallest and (largest is None or order <= largest)
        return order == 0 or (in_range and order % rules.case_size == 0 and self.may_order(period))

    def padded(self, stock: Stock) -> Stock:
        """Check that a stock can occur in this problem, and bring its tuples to full length.

        Parameters
        ----------
        stock : Stock
            Its tuples may be short.

        Returns
        -------
        Stock
            With `ages` entries on hand, and `lead_time` entries on order.
        """
        if not isinstance(stock, Stock):
            raise LotSizingError(f"stock must be a lotsizing.Stock, not {type(stock).__name__}")
        if len(stock.on_hand) > self.ages:
            reason = (
                "an item that never expires has one number. Add the entries up, or give shelf_life"
                if self.shelf_life is None
                else f"shelf_life {self.shelf_life} allows at most {self.ages}. Leave out expired stock"
            )
            raise LotSizingError(f"stock.on_hand has {len(stock.on_hand)} entries, but {reason}")
        if len(stock.on_order) > self.lead_time:
            raise LotSizingError(
                f"stock.on_order has {len(stock.on_order)} entries, but lead_time {self.lead_time} allows at most "
                f"{self.lead_time}. Shorten the list or raise lead_time"
            )
        if stock.backlog and self.unmet_demand == "lost":
            raise LotSizingError('stock.backlog must be 0 when unmet_demand is "lost". Remove it, or use "backorder"')
        if len(stock.on_hand) == self.ages and len(stock.on_order) == self.lead_time:
            return stock
        on_hand = stock.on_hand + (0,) * (self.ages - len(stock.on_hand))
        return Stock(on_hand, stock.backlog, stock.on_order + (0,) * (self.lead_time - len(stock.on_order)))

    def window(self, period: int, length: int, stock: Stock) -> Problem:
        """A stretch of the problem, as a finite problem of its own.

        Parameters
        ----------
        period : int
            The first period of the stretch, which becomes period 1.
        length : int
            How many periods to keep.
        stock : Stock
            The opening stock of the stretch.

        Returns
        -------
        Problem
            It keeps the terminal costs if it ends where this problem does.
        """
        kept = [self.index(period + step) for step in range(length)]

        def pick(values: tuple[Any, ...]) -> tuple[Any, ...]:
            return tuple(values[index] for index in kept)

        calendar, maximum = self.ordering.periods, self.ordering.maximum
        if calendar is not None:
            calendar = tuple(step for step, index in enumerate(kept, 1) if index + 1 in calendar)
        return replace(
            self,
            demand=self.demand.at(kept),
            lifo_demand=self.lifo_demand and self.lifo_demand.at(kept),
            terminal=self.terminal if period + length - 1 == self.horizon else Terminal(),
            costs=Costs(*(pick(getattr(self.costs, kind)) for kind in COST_KINDS)),
            ordering=replace(
                self.ordering, periods=calendar, maximum=pick(maximum) if isinstance(maximum, tuple) else maximum
            ),
            stock=stock,
            repeat=False,
        )

    def starting_at(self, period: int, stock: Stock) -> Problem:
        """What is left of the problem from a period on.

        Parameters
        ----------
        period : int
            The period that becomes period 1.
        stock : Stock
            The stock before that period's order.

        Returns
        -------
        Problem
            If this problem repeats, so does the result, with its cycle turned.
        """
        length = self.horizon if self.repeat else self.horizon - period + 1
        return replace(self.window(period, length, stock), repeat=self.repeat)
