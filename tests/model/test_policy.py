import numpy as np
import pytest
from problems import slides

import lotsizing as ls

STOCKS = [ls.Stock(), ls.Stock((2, 1)), ls.Stock(backlog=3)]


def test_orders_takes_stocks_or_rows():
    policy = ls.solve(slides(), "sdp")
    wanted = [policy.order(2, stock) for stock in STOCKS]
    assert policy.orders(2, STOCKS).tolist() == wanted
    assert policy.orders(2, [[0, 0, 0], [2, 1, 0], [0, 0, 3]]).tolist() == wanted
    assert policy.orders(2, np.array([[2.0, 1.0, 0.0]])).tolist() == wanted[1:2]
    assert policy.orders(2, []).tolist() == []


@pytest.mark.parametrize(
    "states", [[1, 2, 0], [[1, 2]], [[1, 2, 0], [1]], [[-1, 0, 0]], [[0.5, 0, 0]], [[np.nan, 0, 0]], "12"]
)
def test_orders_refuses_what_is_no_state(states):
    with pytest.raises(ls.LotSizingError, match="states must"):
        ls.solve(slides(), "sdp").orders(1, states)


@pytest.mark.parametrize("method", ["sdp", "lookahead"])
def test_order_costs_are_least_at_the_order_of_any_state(method):
    policy = ls.solve(slides(), method)
    for stock in STOCKS:
        assert policy.order_costs(range(15), 2, stock).argmin() == policy.order(2, stock)


def test_a_method_without_values_prices_no_orders():
    assert ls.solve(slides(), "silver").order_costs([0, 5]) is None


def test_a_subclass_that_defines_order_gets_orders():
    class UpToFive(ls.Policy):
        def order(self, period=1, stock=None):
            return 5 - sum(stock.on_hand) + stock.backlog

    assert UpToFive(slides()).orders(1, STOCKS).tolist() == [5, 2, 8]
