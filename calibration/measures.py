"""Each paper's own measure of error. Choi, Lee and Kim's is R2, which `calibration.scores` has."""

import numpy as np

from calibration.trial import Floats

STRONG = 0.5  # of the largest torque. Sun and others score maximal efforts, and near 0 a percentage has no bound


def paper_measures(measured: Floats, estimated: Floats) -> dict[str, float | None]:
    """A measure that a torque of zero, or a constant one, leaves undefined is None."""
    error = estimated - measured
    rmse = float(np.sqrt(np.mean(error**2)))
    largest, span = float(np.abs(measured).max()), float(np.ptp(measured))
    strong = np.abs(measured) >= STRONG * largest
    return {
        # Na, Kim and Kim divide by the maximal contraction.
        "rmse_percent_of_max": 100 * rmse / largest if largest else None,
        # Hashemi and others call it %RMSE, but take no root.
        "squared_error_percent": float(100 * np.sum(error**2) / np.sum(measured**2)) if largest else None,
        # Bai and Chew scale the force to run from -1 to 1.
        "scaled_rmse": 2 * rmse / span if span else None,
        "largest_error_percent": float(100 * np.abs(error[strong] / measured[strong]).max()) if largest else None,
    }
