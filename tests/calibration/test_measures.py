import numpy as np
import pytest

from calibration.measures import paper_measures


def test_each_measure_on_a_worked_example():
    measures = paper_measures(np.array([0.0, 10, -20, 40]), np.array([3.0, 5, -25, 41]))
    assert measures == pytest.approx(
        {
            "rmse_percent_of_max": 100 * 15**0.5 / 40,
            "squared_error_percent": 100 * 60 / 2100,
            "scaled_rmse": 15**0.5 / 30,
            "largest_error_percent": 25,
        }
    )


def test_no_torque_leaves_every_measure_undefined():
    assert set(paper_measures(np.zeros(4), np.ones(4)).values()) == {None}
