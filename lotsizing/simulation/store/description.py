"""The keys of a store file, and the store that they describe."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Annotated, Any

import numpy as np
from pydantic import Field, model_validator

from lotsizing.errors import LotSizingError, TooLargeError
from lotsizing.model.checking import Amount, Count, Section, checked
from lotsizing.model.demand import Ints
from lotsizing.model.whole_numbers import whole_number
from lotsizing.simulation.genetic import Search
from lotsizing.simulation.sampling import MAX_RUNS
from lotsizing.simulation.store.distributions import DistributionOrNumber

MAX_PRODUCTS = 2000
MAX_EVENTS = 5_000_000  # demands and expiries in one run
_SHORTEST = 1e-6  # days

Days = Annotated[float, Field(gt=0, le=100_000, allow_inf_nan=False)]
Rules = Mapping[str, Sequence[int]]  # a product's name -> (order quantity, reorder point)


class Discount(Section):
    """Every unit of an order of `min_quantity` or more costs `factor` times the unit cost."""

    min_quantity: Annotated[Count, Field(ge=1)]
    factor: Annotated[float, Field(ge=0, le=1)]


class Product(Section):
    """One product. Times are in days, `fixed_cost` is per order, `holding_cost` per unit and day, the rest per unit."""

    name: str
    price: Amount
    unit_cost: Amount
    discounts: list[Discount] = Field(default_factory=list)
    fixed_cost: Amount = 0.0
    holding_cost: Amount = 0.0
    shortage_cost: Amount = 0.0
    overflow_cost: Amount = 0.0
    waste_cost: Amount = 0.0
    shelf_life: Days | None = None
    demand_size: DistributionOrNumber
    demand_interval: DistributionOrNumber
    lead_time: DistributionOrNumber
    order_quantity: Annotated[Count, Field(ge=1)] | None = None
    reorder_point: Count | None = None

    @model_validator(mode="after")
    def _is_consistent(self) -> Product:
        if not self.name.strip():
            raise ValueError("name is blank. Give the product one")
        if any(low.min_quantity >= high.min_quantity for low, high in pairwise(self.discounts)):
            raise ValueError("discounts should have rising min_quantity. Sort them, and give each quantity once")
        if min(self.demand_interval.moments[0], self.shelf_life or 1) < _SHORTEST:
            raise ValueError(f"shelf_life and the mean of demand_interval should be {_SHORTEST:f} days or more")
        if (self.order_quantity is None) != (self.reorder_point is None):
            raise ValueError("order_quantity and reorder_point go together. Give both or neither")
        return self

    def order_cost(self, quantities: Ints) -> Any:
        """What an order of each of `quantities` costs, after the discount and with the fixed cost."""
        factors = np.array([1.0, *(discount.factor for discount in self.discounts)])
        band = np.searchsorted([discount.min_quantity for discount in self.discounts], quantities, side="right")
        return self.fixed_cost + self.unit_cost * factors[band] * quantities


class _Store(Section):
    days: Days
    capacity: Annotated[Count, Field(ge=1)]
    runs: Annotated[Count, Field(ge=2, le=MAX_RUNS)] | None = None
    precision: Annotated[float, Field(ge=1e-4, le=1)] = 0.05
    products: list[Product]
    search: Search = Search()


@dataclass(frozen=True)
class Store:
    """Perishable products that share one limited room, each ordered by a (Q, r) rule, after Jackson (2019).

    Make a store with `Store.from_dict` or `lotsizing.load_store`, which check it.

    Attributes
    ----------
    products : tuple
        Each has the keys that `from_dict` lists as its attributes.
    capacity : int
        The most units of all products together.
    days : float
        The length of a run.
    runs : int or None
        How many runs to simulate, if the file says so.
    precision : float
        Where `tune` chooses the runs, it aims at a 95% interval of this share of the mean on either side.
    search : Search
        The parameters of the genetic algorithm.

    Examples
    --------
    A customer buys one unit four times a day.

    >>> from lotsizing.simulation import store
    >>> milk = dict(name="milk", price=2, unit_cost=1, shelf_life=3, demand_size=1, demand_interval=0.25, lead_time=1)
    >>> shop = store.Store.from_dict({"days": 10, "capacity": 20, "products": [milk]})
    >>> shop.capacity, shop.products[0].shelf_life
    (20, 3.0)
    """

    products: tuple[Product, ...]
    capacity: int
    days: float
    runs: int | None
    precision: float
    search: Search

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Store:
        """Check and read the keys of a store file.

        Parameters
        ----------
        data : mapping
            ``days``, ``capacity`` and a list ``products``; optionally ``runs``, ``precision`` and ``search``.
            A product needs ``name``, ``price``, ``unit_cost``, ``demand_size``, ``demand_interval`` and ``lead_time``.
            The last three are numbers, or distributions such as ``{"distribution": "normal", "mean": 4, "sd": 1}``.
            It may have ``shelf_life``, ``discounts``, ``fixed_cost``, ``holding_cost``, ``shortage_cost``,
            ``overflow_cost``, ``waste_cost``, ``order_quantity`` and ``reorder_point``. Times are in days.

        Returns
        -------
        Store
            The checked store.
        """
        given = checked(_Store, data)
        if not 1 <= len(given.products) <= MAX_PRODUCTS:
            raise LotSizingError(
                f"there are {len(given.products):,} products. Give from 1 to {MAX_PRODUCTS:,} [[products]]"
            )
        names = [product.name for product in given.products]
        for number, name in enumerate(names, 1):
            if name in names[: number - 1]:
                raise LotSizingError(f"products (entry {number}).name is '{name}' again. Give each its own")
        search = given.search.changed()
        store = cls(tuple(given.products), given.capacity, given.days, given.runs, given.precision, search)
        if (events := events_in_a_run(store)) > MAX_EVENTS:
            raise TooLargeError(
                f"a run could have {events:.2g} demands and expiries, and the limit is {MAX_EVENTS:,}. "
                "Lower days, or group demands into fewer and larger ones"
            )
        return store


def expected_demands(product: Product, days: float) -> float:
    """Lorden's upper bound on the mean number of demands."""
    mean, sd = product.demand_interval.moments
    if (
        product.demand_interval.distribution == "normal"
    ):  # half of the draws are above the mean, however wide the distribution
        return days / mean + 4
    return days / mean + 1 + (sd / mean) ** 2


def events_in_a_run(store: Store) -> float:
    """About how many demands and expiries a run has at most."""
    return sum(expected_demands(each, store.days) + store.days / (each.shelf_life or np.inf) for each in store.products)


def check_store(store: Any) -> None:
    if not isinstance(store, Store):
        raise LotSizingError(f"expected a Store, not {type(store).__name__}. Use load_store() or Store.from_dict()")


def checked_rules(store: Store, rules: Rules | None) -> Ints:
    """The genes Q1, r1, Q2, r2, ...: from `rules` for the products that it names, and else the product's own."""
    check_store(store)
    pairs: dict[str, Any] = {each.name: (each.order_quantity, each.reorder_point) for each in store.products}
    if rules is not None and not isinstance(rules, Mapping):
        raise LotSizingError("rules should map names to (order_quantity, reorder_point), such as {'milk': (40, 12)}")
    for name, pair in (rules or {}).items():
        if name not in pairs:
            raise LotSizingError(f"rules names {name!r}, which is no product. The products are: {', '.join(pairs)}")
        if np.shape(np.array(pair, dtype=object)) != (2,):
            raise LotSizingError(f"the rule of '{name}' should be (order_quantity, reorder_point), not {pair!r}")
        pairs[name] = pair
    genes = []
    for name, (quantity, reorder_point) in pairs.items():
        if quantity is None:
            raise LotSizingError(f"'{name}' has no order_quantity and reorder_point. Add them, or let tune find them")
        genes.append(whole_number(quantity, f"the order_quantity of '{name}'", 1))
        genes.append(whole_number(reorder_point, f"the reorder_point of '{name}'"))
    return np.array(genes, dtype=np.int64)
