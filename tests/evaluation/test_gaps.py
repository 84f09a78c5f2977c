"""What a gap is a share of, and what `compare` says of its reference."""

import pytest
from problems import slides

import lotsizing as ls
from lotsizing.evaluation.avoidable import unavoidable_cost
from lotsizing.evaluation.compare import Contest, Reference, named

PRICED = {"fixed": 10, "unit": 2, "holding": 1, "shortage": 9, "waste": 2}


@pytest.mark.parametrize(
    ("changes", "price"),
    [
        ({}, 2 * (10 - 2)),
        ({"stock": {"backlog": 3}}, 2 * 13),
        ({"stock": {"on_hand": [30]}}, 0),
        ({"lead_time": 1, "stock": {"on_order": [5]}, "discount": 0.5}, 2 * (2 * 0.5 + 3 * 0.25)),
        ({"lifo_demand": {"distribution": "poisson", "mean": [1, 1, 1]}}, 2 * 11),
        ({"costs": {"unit": [1, 2, 3]}}, 2 * 1 + 3 * 2 + 3 * 3),
        ({"repeat": True}, 2 * 10 / 3),
        (  # the stock lasts for two cycles and one period
            {"repeat": True, "discount": 0.9, "stock": {"on_hand": [24]}},
            sum(2 * (4, 3, 3)[t % 3] * 0.9**t for t in range(7, 500)),
        ),
    ],
)
def test_the_price_of_the_goods_that_mean_demand_needs(changes, price):
    assert unavoidable_cost(slides(**{"costs": PRICED} | changes)) == pytest.approx(price)


def test_the_avoidable_gap_is_the_same_excess_over_less():
    best, other = ls.compare(slides(costs=PRICED), ["sdp", "silver"])
    assert other.avoidable_cost == pytest.approx(other.expected_cost - 16)
    excess = other.expected_cost - best.expected_cost
    assert other.avoidable_gap_percent == pytest.approx(100 * excess / (best.expected_cost - 16))
    assert other.avoidable_gap_percent > other.gap_percent > best.avoidable_gap_percent == 0


@pytest.mark.parametrize("exact", [True, False])
def test_a_worse_rule_has_a_positive_gap_where_salvage_makes_costs_negative(exact):
    problem = slides(
        shelf_life=None, stock={"on_hand": [60]}, costs={"unit": 4, "holding": 0.1}, terminal={"salvage": 3}
    )
    rules = named({"none": lambda period, stock: 0, "one": lambda period, stock: 1})
    (none, one), _, _ = Contest(problem, exact=exact).rows(rules, "best")
    assert none.expected_cost == pytest.approx(0.1 * (56 + 53 + 50) - 3 * 50, rel=0.01)
    assert (one.reference, none.gap_percent) == ("none", 0)
    assert one.gap_percent == pytest.approx(100 * (3 * (4 - 3) + 0.6) / -none.expected_cost)
    assert sum(one.costs.values()) == pytest.approx(one.expected_cost)


def test_beating_the_reference_is_warned_of():
    with pytest.warns(ls.LotSizingWarning, match="sdp costs 26.9659, which beats the reference, ga"):
        (row,) = ls.compare(slides(), ["sdp"], reference="ga", generations=1, population=4)
    assert (row.reference, row.optimal_reference, row.gap_percent < 0) == ("ga", False, True)


def test_a_beaten_optimum_is_no_longer_called_one():
    with pytest.warns(ls.LotSizingWarning, match="this is a fault"):
        rows, _, _ = Contest(slides(), known=Reference("sdp", 27.0, True)).rows(named(["silver", "sdp"]), "auto")
    assert [row.optimal_reference for row in rows] == [False, False]


def test_an_sdp_policy_without_a_proof_is_not_called_the_optimum(run, examples, monkeypatch):
    def unproved(problem, method, **options):
        policy = ls.solve(problem, method, **options)
        policy.optimal = False
        return policy

    monkeypatch.setattr("lotsizing.evaluation.compare.solve", unproved)
    for methods, reference in ((["sdp", "silver"], "auto"), (["silver"], "auto"), (["silver"], "sdp")):
        rows = ls.compare(slides(), methods, reference=reference)
        assert {(row.reference, row.optimal_reference) for row in rows} == {("sdp", False)}
    assert "exact optimum" not in run("compare", examples / "slides.toml", "--methods", "sdp").out
    with pytest.raises(ls.UnsupportedProblemError, match="not proved"):
        ls.evaluate(lambda period, stock: 3, slides(), losses=unproved(slides(), "sdp"))
