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
