from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from boards.sim.wearer import Muscle

_Floats = NDArray[np.float64]

UNIT_COUNT: int
MAX_ELECTRODES: int

class Pools:
    torque_nm: float
    def __init__(self, anatomies: Sequence[tuple[Muscle, _Floats, _Floats]], seed: int, rate_hz: float) -> None: ...
    def step(
        self, efforts: Sequence[float], angle_deg: float, speed_deg_per_s: float
    ) -> tuple[tuple[float, ...], float]: ...
    def track(
        self, target_nm: float, angle_deg: float, speed_deg_per_s: float, coactivation: float
    ) -> tuple[tuple[float, ...], float]: ...
    def fill(
        self,
        drive: _Floats,
        feedback: bool,
        coactivation: float,
        angle_deg: _Floats,
        speed_deg_per_s: _Floats,
        emg_mv: _Floats,
        torque_nm: _Floats,
    ) -> None: ...
    def fatigue(self) -> tuple[float, ...]: ...
