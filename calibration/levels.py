"""How large each channel's raw signal was at calibration: what the loop's signal checks compare against."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from calibration.trial import Floats, Trial

WINDOW_S = 0.1  # holds whole cycles of both 50 and 60 Hz
MAINS_HZ = (50.0, 60.0)


@dataclass(frozen=True)
class Levels:
    """In the channel's own unit. The RMS values are over 100 ms, less that window's mean."""

    offset: float
    rest_rms: float
    max_rms: float
    peak: float  # the largest distance of a sample from its window's mean
    hum_rms: float  # mains at its fundamental, in the quietest fifth of the recording
    longest_flat_s: float  # the longest run of equal samples, which is long at rest on a coarse ADC


def measure_levels(trials: Sequence[Trial]) -> tuple[Levels, ...]:
    size = round(WINDOW_S * trials[0].rate_hz)
    return tuple(
        _measure(np.concatenate([_windows(trial.emg[:, channel], size) for trial in trials]), trials[0].rate_hz)
        for channel in range(trials[0].emg.shape[1])
    )


def _windows(values: Floats, size: int) -> Floats:
    return values[: len(values) // size * size].reshape(-1, size)


def _measure(windows: Floats, rate_hz: float) -> Levels:
    means = windows.mean(axis=1)
    centred = windows - means[:, None]
    rms = centred.std(axis=1)
    quiet = centred[rms <= np.percentile(rms, 20)]
    carriers = np.exp(2j * np.pi * np.outer(np.arange(windows.shape[1]) / rate_hz, MAINS_HZ))
    hum = np.median(np.abs(quiet @ carriers), axis=0).max() * np.sqrt(2) / windows.shape[1]
    changes = np.flatnonzero(np.diff(windows.ravel(), prepend=np.nan, append=np.nan))
    return Levels(
        offset=float(np.median(means)),
        rest_rms=float(np.percentile(rms, 5)),
        max_rms=float(rms.max()),
        peak=float(np.abs(centred).max()),
        hum_rms=float(hum),
        longest_flat_s=float(np.diff(changes).max() / rate_hz),
    )
