import numpy as np
import pytest

import lotsizing as ls
from lotsizing.benchmarks.repeating import two_moment_fit

SIZES = {
    "alcoba2016": 540,
    "gulecyuz2025": 216,
    "dcl-perishable": 81,
    "zipkin-lost-sales": 56,
    "de-moor": 32,
    "mirjalili": 2,
}


def test_every_test_bed_has_distinct_instances_and_a_source():
    assert ls.benchmarks.names() == list(SIZES)
    for name, size in SIZES.items():
        benchmark = ls.benchmarks.load(name)
        assert len({each.name for each in benchmark}) == len(benchmark) == size
        assert benchmark[benchmark[-1].name] == benchmark[-1]
        assert "20" in benchmark.source


def test_the_declared_design_reads_the_ordering_level_both_ways():
    both = ls.benchmarks.load("alcoba2016").select(ordering_level=2.5, shortage=5, waste=1, pattern="STA")
    assert [each.problem.costs.fixed[0] for each in both] == pytest.approx([2.5 * 30, 2.5 * 10])


@pytest.mark.parametrize(("mean", "variance"), [(4, 9), (4, 16), (2, 4.5), (2, 8)])
def test_the_fit_has_the_two_moments(mean, variance):
    (pmf,) = two_moment_fit(mean, variance)["pmf"]
    units = np.arange(len(pmf))
    assert (sum(pmf), units @ pmf, (units - mean) ** 2 @ pmf) == pytest.approx((1, mean, variance), rel=1e-8)


def test_platelets_mostly_arrive_with_two_days_of_three():
    problem = ls.benchmarks.load("mirjalili")["life=3"].problem
    assert problem.life_on_arrival == pytest.approx((0.307, 0.506, 0.186), abs=1e-3)
    assert problem.demand.mean == pytest.approx((5.7, 6.9, 6.5, 6.2, 5.8, 3.3, 3.4), abs=0.02)


@pytest.mark.parametrize(
    ("mistake", "words"),
    [
        (lambda: ls.benchmarks.load("zipkin"), "Did you mean 'zipkin-lost-sales'"),
        (lambda: ls.benchmarks.load("de-moor").select(shelf_life=2), "factors are: life, lead, waste, issuing"),
        (lambda: ls.benchmarks.load("de-moor").select(life=[2, 9]), "no life of 9. The levels are: 2, 3, 4, 5"),
        (lambda: ls.benchmarks.load("mirjalili")["3"], "like 'life=3'"),
    ],
)
def test_a_wrong_name_is_answered_with_the_right_ones(mistake, words):
    with pytest.raises(ls.LotSizingError, match=words):
        mistake()


@pytest.mark.parametrize(
    ("name", "sample"),
    [
        ("alcoba2016", slice(7, None, 131)),
        ("gulecyuz2025", slice(3, None, 53)),
        ("dcl-perishable", slice(1, 40, 12)),
        ("zipkin-lost-sales", slice(1, None, 21)),
        ("de-moor", slice(0, 20, 5)),
        ("mirjalili", slice(1)),
    ],
)
def test_a_sample_of_the_stored_optima_is_proved_afresh(name, sample):
    for instance in ls.benchmarks.load(name)[sample]:
        policy = ls.solve(instance.problem, "sdp")
        assert policy.optimal
        assert instance.optimum == pytest.approx(policy.expected_cost, rel=1e-6)
        assert policy.order() == instance.published.get("order", policy.order())


@pytest.mark.parametrize(
    ("name", "rounding"), [("dcl-perishable", 5e-4), ("zipkin-lost-sales", 0.0051), ("de-moor", 1e-5)]
)
def test_the_stored_optima_are_the_published_ones(name, rounding):
    known = [each for each in ls.benchmarks.load(name) if "optimum" in each.published]
    known = [each for each in known if each.name != "life=3,lead=1,cvr=2,fifo_share=0"]  # their cap on stock binds
    assert len(known) >= 5
    assert [each.optimum for each in known] == pytest.approx(
        [each.published["optimum"] for each in known], abs=rounding
    )


def test_only_the_long_lead_times_lack_a_proof():
    unproved = [each for name in SIZES for each in ls.benchmarks.load(name) if each.optimum is None]
    assert all(each.problem.lead_time >= 6 for each in unproved)
