"""The scoreboards' own arithmetic, and the quick forms of their studies."""

import numpy as np
import pytest

from validation import bakeries, forecast_speed, forecasts, vn2


def test_the_vn2_replay_against_a_case_worked_by_hand():
    demand, opening, asked = np.array([[1.0, 9, 2, 7]]), np.array([[3.0, 0, 4]]), []

    def order(week, on_hand, arrivals):
        asked.append((on_hand.item(), *arrivals[0]))
        return np.array([5.0 - 4 * week])

    assert vn2.replay(demand, opening, order) == pytest.approx(np.array([[0.4, 0], [0, 3], [0.6, 0], [0, 3]]))
    assert asked == [(3, 0, 4), (2, 4, 5)]


def test_a_bakery_score_is_1_for_perfect_orders_and_a_half_for_half_the_miss():
    sold, training = np.full((3, 2), 20.0), np.full((9, 2), 10.0)
    orders = np.broadcast_to(np.array([[20.0], [15.0]]), (3, 2, 5))
    assert bakeries.scores(sold, orders, training) == pytest.approx(np.array([[1] * 5, [0.5] * 5]))


@pytest.mark.parametrize(
    ("study", "table"), [(bakeries, "bakeries"), (forecasts, "forecast-loss"), (forecast_speed, "forecast-speed")]
)
def test_the_quick_form_writes_its_table(study, table, tmp_path):
    study.main(["--quick", "--out", str(tmp_path)])
    assert "nan" not in (tmp_path / f"{table}.csv").read_text()
