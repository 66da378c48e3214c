"""How well an estimate follows the measured torque."""

from collections.abc import Sequence

import numpy as np

from calibration.trial import Floats

LONGEST_LAG_S = 0.5

Scores = dict[str, float | None]


def score(measured: Sequence[Floats], estimated: Sequence[Floats], rate_hz: float | None = None) -> Scores:
    """R2, RMSE and correlation over all the pairs of arrays together, and with a rate the lag. A score that a
    constant signal leaves undefined is None."""
    truth, estimate = np.concatenate(measured), np.concatenate(estimated)
    error = float(np.mean((truth - estimate) ** 2))
    varies = np.ptp(truth) > 0
    both_vary = varies and np.ptp(estimate) > 0
    scores: Scores = {
        "r2": 1 - error / float(truth.var()) if varies else None,
        "rmse": error**0.5,
        "correlation": float(np.corrcoef(truth, estimate)[0, 1]) if both_vary else None,
    }
    if rate_hz is not None:
        scores["lag_ms"] = lag_ms(measured, estimated, rate_hz) if both_vary else None
    return scores


def lag_ms(measured: Sequence[Floats], estimated: Sequence[Floats], rate_hz: float) -> float | None:
    """The shift at which the two correlate best: positive if the estimate comes after the measured torque."""
    reach = round(LONGEST_LAG_S * rate_hz)
    products, squares, sums, count = np.zeros(2 * reach + 1), np.zeros(2 * reach + 1), np.zeros(2 * reach + 1), 0
    pairs = [(truth, guess) for truth, guess in zip(measured, estimated, strict=True) if len(truth) > 3 * reach]
    if not pairs:
        return None
    # The same stretch of the measured torque meets each shift of the estimate, so no shift gains from a longer overlap.
    mean = np.concatenate([truth[reach:-reach] for truth, _ in pairs]).mean()
    centre = np.concatenate([guess for _, guess in pairs]).mean()
    for truth, guess in pairs:
        middle, shifted = truth[reach:-reach] - mean, guess - centre
        size = 1 << (len(shifted) - 1).bit_length()
        products += np.fft.irfft(np.fft.rfft(shifted, size) * np.fft.rfft(middle, size).conj(), size)[: 2 * reach + 1]
        for total, values in ((sums, shifted), (squares, shifted**2)):
            running = np.concatenate([[0.0], np.cumsum(values)])
            total += running[len(middle) :] - running[: 2 * reach + 1]
        count += len(middle)
    spread = np.sqrt(np.maximum(squares - sums**2 / count, 1e-300))
    return (int(np.argmax(products / spread)) - reach) * 1000 / rate_hz
