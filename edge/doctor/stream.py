"""Judges when the samples came."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from boards.finding import Finding
from edge.step import HAS_SAMPLE, READINGS

RATE_FAULT, RATE_DOUBT = 0.03, 0.01
LOST_FAULT = 1 / 11  # the loop's own threshold
BURST_MS = 20.0


def measure_rate_hz(times_s: NDArray[Any], numbers: NDArray[Any]) -> float:
    """A sample can be late but never early, so the line goes through the promptest of each end, whatever the bursts."""
    period_s = (times_s[-1] - times_s[0]) / (numbers[-1] - numbers[0])
    third = max(len(numbers) // 3, 1)
    for _ in range(3):
        lateness = times_s - period_s * numbers
        first, last = lateness[:third].argmin(), len(numbers) - third + lateness[-third:].argmin()
        period_s = (times_s[last] - times_s[first]) / (numbers[last] - numbers[first])
    return float(1 / period_s) if period_s else float("inf")


def judge_stream(steps: NDArray[Any], rate_hz: float, stale_after_ms: float) -> list[Finding]:
    """`steps` begin with a sample, and hold two or more."""
    good = steps["reading"] == HAS_SAMPLE
    missing = steps["lost"].astype(np.int64) + (steps["reading"] == READINGS.index("garbled"))
    times_s = (steps["time_ns"][good] - steps["time_ns"][0]) / 1e9
    measured_hz = measure_rate_hz(times_s, np.cumsum(good + missing)[good])
    error = abs(measured_hz / rate_hz - 1)
    rate = Finding("ok", "sample rate", f"{measured_hz:.1f} Hz")
    if error > RATE_DOUBT:
        rate = Finding(
            "failed" if error > RATE_FAULT else "warning",
            rate.subject,
            f"{rate.detail}, which is {error:.0%} off {rate_hz:g} Hz",
            "pace a sketch by micros() or a timer, never by delay(), and see that the baud rate carries every line",
        )

    count, total = int(missing.sum()), int(missing.sum() + good.sum())
    losses = Finding("ok", "lost samples", f"{count} of {total}")
    if count:
        cure = "shorten the cable and keep it from the motor's; with an SPI converter, allow real-time scheduling"
        losses = losses._replace(verdict="failed" if count > LOST_FAULT * total else "warning", cure=cure)

    ended_s = (steps["time_ns"][-1] - steps["time_ns"][0]) / 1e9
    pause_ms = 1000 * float(np.diff(times_s, append=ended_s).max())
    pauses = Finding("ok", "longest pause", f"{pause_ms:.0f} ms")
    if READINGS.index("unplugged") in steps["reading"] or ended_s - times_s[-1] > 0.5:
        pauses = Finding("failed", pauses.subject, "the samples stopped", "check the source's power and its cable")
    elif pause_ms > BURST_MS:
        pauses = Finding(
            "warning",
            pauses.subject,
            f"{pauses.detail}, which delays the torque as long; {stale_after_ms:g} ms is a fault",
            "use a cable in place of a radio, close other programs, and allow real-time scheduling",
        )
    return [rate, losses, pauses]
