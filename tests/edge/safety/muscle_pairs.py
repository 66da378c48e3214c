"""The real controller on pairs of opposing muscles. Sizes are shares of the strongest contraction."""

import functools
import math
from dataclasses import replace

import numpy as np
from scipy import signal

from calibration.fit import calibrate
from calibration.trial import Trial
from edge.runtime.native import Controller
from edge.runtime.plan import JointPlan, Plan
from edge.step import HAS_SAMPLE, STEP, Cause, LinkFlag, Request

UNIT, REST = 50.0, 0.01
BAND = signal.butter(2, [35, 220], "bandpass", fs=1000, output="sos")
LIMITS = {"max_torque_nm": 30.0, "max_slew_nm_per_s": 1000.0}
UP, DOWN = 0, 1


@functools.cache
def noise(seed):
    band = signal.sosfilt(BAND, np.random.default_rng(seed).normal(size=24000))
    return band / band.std()


def course(*spells):
    """Of (size, ms)."""
    return np.repeat(*map(np.array, zip(*spells, strict=True)))


def emg(seed, *spells):
    sizes = np.convolve(np.pad(course(*spells), (9, 0), "edge"), np.ones(10) / 10, "valid")
    return sizes * noise(seed)[: len(sizes)]


@functools.cache
def calibration():
    efforts = [course((0, 1500), (1, 1500), (0, 1000), (0.4, 1000), (0, 5000))]
    efforts.append(np.roll(efforts[0], 4500))
    values = np.column_stack([UNIT * np.hypot(each, REST) * noise(at)[:10000] for at, each in enumerate(efforts)])
    torque = signal.sosfilt(signal.butter(2, 3, fs=1000, output="sos"), 40 * (efforts[0] - efforts[1]))
    return calibrate([Trial("made", 1000.0, values, ("up", "down"), ("", ""), torque, "torque", "Nm")])


def with_signs(*signs):
    return replace(calibration(), options=calibration().options | {"signs": list(signs)})


def play(*args, **fields):
    controller, steps = staged(*args, **fields)
    return controller.replay(steps)


def staged(columns, joints=((0, 1),), fitted=None, rails=(-math.inf, math.inf), **fields):
    """Each joint is a pair of channels. It is armed at the first chance, and again after the fault has been cleared."""
    steps = np.zeros(len(columns[0]), STEP)
    steps["time_ns"] = 1_000_000 * np.arange(1, len(steps) + 1, dtype=np.int64)
    steps["reading"], steps["request"] = HAS_SAMPLE, Request.ARM
    steps["joint"]["link"], steps["joint"]["motor_torque_nm"] = LinkFlag.HEARD, np.nan
    steps["sample"][:, : len(columns)] = np.clip(UNIT * np.transpose(columns), *rails)
    plans = [JointPlan(str(pair), 0.5, LIMITS, 80, None, 1, fitted or calibration(), pair, **fields) for pair in joints]
    count = len(columns)
    return Controller(Plan(1000.0, tuple("abcdefgh"[:count]), ("",) * count, (rails,) * count, 60, plans)), steps


def fault(steps):
    """Its name, its channel and its ms, or None."""
    at = np.flatnonzero(steps["fault"])
    return (Cause(steps["fault"][-1]).name.lower(), steps["fault_place"][-1], at[0]) if len(at) else None


def named(steps):
    return fault(steps) and fault(steps)[:2]


def working(size=0.5, ms=600, seed=2):
    return emg(seed, (REST, 1000), (size, ms))


def resting(ms=1600, seed=3):
    return emg(seed, (REST, ms))
