"""A simulated wearer: a pool of motor units for each muscle of one joint. It shares no equation with an estimator."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from boards.sim.pool import MAX_ELECTRODES, UNIT_COUNT, Pools
from cext.errors import InputError

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Muscle:
    """A positive torque turns the joint towards larger angles; an antagonist's `max_torque_nm` is negative."""

    name: str
    max_torque_nm: float  # fresh, at rest at the optimal angle
    emg_gain_mv: float = 0.5  # RMS at full effort, fresh, at the optimal angle
    noise_mv: float = 0.005  # RMS at rest
    electrodes: int = 1
    optimal_angle_deg: float = 0.0
    length_width_deg: float = 120.0  # this far from the optimal angle, 37 % of the strength is left
    max_speed_deg_per_s: float = 900.0  # shortening this fast, none is left
    emg_gain_per_deg: float = 0.0  # 0.01: the EMG grows by 1 % a degree as the muscle slides under the electrode
    fatigue_per_s: float = 0.018  # 0 never tires
    recovery_s: float = 90.0

    def __post_init__(self) -> None:
        for key, value in vars(self).items():
            if key != "name" and not math.isfinite(value):
                raise InputError(f"muscle {self.name}: {key} must be finite")
        for key in ("length_width_deg", "max_speed_deg_per_s", "recovery_s"):
            if getattr(self, key) <= 0:
                raise InputError(f"muscle {self.name}: {key} must be above 0")
        for key in ("emg_gain_mv", "noise_mv", "fatigue_per_s"):
            if getattr(self, key) < 0:
                raise InputError(f"muscle {self.name}: {key} must be 0 or more")
        if not 1 <= self.electrodes <= MAX_ELECTRODES:
            raise InputError(f"muscle {self.name}: electrodes must be 1 to {MAX_ELECTRODES}")

    @property
    def channels(self) -> tuple[str, ...]:
        if self.electrodes == 1:
            return (self.name,)
        return tuple(f"{self.name}_{number + 1}" for number in range(self.electrodes))


def _anatomy(muscle: Muscle, person: int, place: int) -> tuple[Muscle, Floats, Floats]:
    """Units in order of size: later ones are stronger, quicker, fire more slowly and tire sooner."""
    random = np.random.default_rng([person, place])
    size = (np.arange(UNIT_COUNT) + random.uniform(0, 1, UNIT_COUNT)) / UNIT_COUNT
    strength = 30.0**size
    threshold = random.uniform(0.6, 0.75) * (20.0**size - 1) / 19
    contraction_s = random.uniform(0.08, 0.1) / 2.2**size
    fatigability = random.uniform(0.85, 1.15) * (0.25 + 1.5 * size)
    units = np.column_stack([threshold, 38 - 8 * size, strength, contraction_s, fatigability])

    width_s = random.uniform(0.0033, 0.0038)
    potentials = np.empty((UNIT_COUNT, muscle.electrodes, 3))
    for electrode in range(muscle.electrodes):
        depth = random.uniform(0, 1, UNIT_COUNT)  # tissue makes a deep unit's potential smaller and wider
        height = strength**0.6 * np.exp(-1.2 * depth)
        form = random.normal(0, 0.5, UNIT_COUNT) + np.pi * random.integers(0, 2, UNIT_COUNT)
        spread = np.exp(0.7 * (depth - 0.4) + random.normal(0, 0.22, UNIT_COUNT))
        potentials[:, electrode] = np.column_stack(
            [height * np.cos(form), 0.58 * height * np.sin(form), width_s * spread]
        )
    return muscle, units, potentials


class Wearer:
    """`anatomy` picks the person, and `seed` the trial: its noise and its firing times.

    An effort runs from 0 to 1, and is about the fraction of the muscle's fresh maximal torque. The EMG has one value
    for each of `channels`. Every call carries on from the last, fatigue included.
    """

    def __init__(self, muscles: Sequence[Muscle], seed: int = 0, rate_hz: float = 1000, anatomy: int = 0) -> None:
        if not muscles:
            raise InputError("a wearer needs at least one muscle")
        if not 200 <= rate_hz <= 10_000:
            raise InputError(f"a wearer is simulated at 200 to 10000 Hz, not {rate_hz:g}")
        if seed < 0 or anatomy < 0:
            raise InputError("a wearer's seed and anatomy must be 0 or more")
        self.muscles = tuple(muscles)
        self.rate_hz = float(rate_hz)
        self.channels = tuple(name for muscle in self.muscles for name in muscle.channels)
        stream = int(np.random.SeedSequence([seed, anatomy]).generate_state(1, np.uint64)[0])
        self._pools = Pools([_anatomy(m, anatomy, place) for place, m in enumerate(self.muscles)], stream, rate_hz)

    @property
    def fatigue(self) -> tuple[float, ...]:
        """For each muscle, 0 when fresh and 1 when every unit is spent."""
        return self._pools.fatigue()

    def step(
        self, efforts: Sequence[float], angle_deg: float = 0.0, speed_deg_per_s: float = 0.0
    ) -> tuple[tuple[float, ...], float]:
        """One sample of (emg_mv, torque_nm), from an effort for each muscle."""
        return self._pools.step(efforts, angle_deg, speed_deg_per_s)

    def track(
        self, target_nm: float, angle_deg: float = 0.0, speed_deg_per_s: float = 0.0, coactivation: float = 0.0
    ) -> tuple[tuple[float, ...], float]:
        """One sample of following a torque under feedback. Antagonists get `coactivation` times the effort."""
        return self._pools.track(target_nm, angle_deg, speed_deg_per_s, coactivation)

    def run(self, efforts: ArrayLike, angle_deg: ArrayLike | None = None) -> tuple[Floats, Floats]:
        """`step` over samples x muscles. The angle is one value or one a sample, and the speed is its slope."""
        drive = np.ascontiguousarray(efforts, dtype=np.float64)
        if drive.ndim == 1:
            drive = drive[:, None]
        if drive.ndim != 2 or drive.shape[1] != len(self.muscles):
            raise InputError(f"efforts must be samples x {len(self.muscles)} muscles, not {drive.shape}")
        return self._fill(drive, False, 0.0, angle_deg)

    def follow(
        self, target_nm: ArrayLike, angle_deg: ArrayLike | None = None, coactivation: float = 0.0
    ) -> tuple[Floats, Floats]:
        """`track` over a target for each sample: the drive rises as the muscles tire, until it can rise no more."""
        return self._fill(np.ascontiguousarray(target_nm, dtype=np.float64).ravel(), True, coactivation, angle_deg)

    def _fill(
        self, drive: Floats, feedback: bool, coactivation: float, angle_deg: ArrayLike | None
    ) -> tuple[Floats, Floats]:
        samples = len(drive)
        angle = np.empty(samples)
        angle[:] = 0.0 if angle_deg is None else angle_deg
        if not (np.isfinite(drive).all() and np.isfinite(angle).all()):
            raise InputError("a wearer's efforts, targets and angles must be finite")
        speed = np.gradient(angle) * self.rate_hz if samples > 1 else np.zeros(samples)
        emg_mv, torque_nm = np.empty((samples, len(self.channels))), np.empty(samples)
        self._pools.fill(drive, feedback, coactivation, angle, speed, emg_mv, torque_nm)
        return emg_mv, torque_nm
