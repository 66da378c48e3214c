"""A limb that swings about one joint, with a load in its hand."""

import math
from dataclasses import dataclass

GRAVITY_M_PER_S2 = 9.81


@dataclass(frozen=True)
class Limb:
    """The defaults are a forearm with 3 kg in the hand. Inertia and friction include the exoskeleton's."""

    inertia_kg_m2: float = 0.09
    weight_nm: float = 3.0  # held level
    load_kg: float = 3.0
    load_arm_m: float = 0.32
    friction_nm_s_per_rad: float = 0.5
    hanging_deg: float = 0.0  # the angle at which gravity gives no torque
    reach_deg: float = 140.0  # it meets a hard stop this far from hanging, either way

    @property
    def total_inertia_kg_m2(self) -> float:
        return self.inertia_kg_m2 + self.load_kg * self.load_arm_m**2

    @property
    def total_weight_nm(self) -> float:
        return self.weight_nm + self.load_kg * self.load_arm_m * GRAVITY_M_PER_S2


class Motion:
    """A limb's state, in radians from hanging."""

    def __init__(self, limb: Limb) -> None:
        self.angle = self.speed = 0.0
        self._inertia, self._weight = limb.total_inertia_kg_m2, limb.total_weight_nm
        self._friction, self._reach = limb.friction_nm_s_per_rad, math.radians(limb.reach_deg)

    def needed_nm(self, angle: float, speed: float, acceleration: float) -> float:
        return self._inertia * acceleration + self._friction * speed + self._weight * math.sin(angle)

    def advance(self, torque_nm: float, dt_s: float) -> None:
        """Semi-implicit Euler, under which a free swing neither gains nor loses energy."""
        self.speed += (torque_nm - self.needed_nm(self.angle, self.speed, 0.0)) / self._inertia * dt_s
        self.angle += self.speed * dt_s
        if abs(self.angle) > self._reach:
            self.angle, self.speed = math.copysign(self._reach, self.angle), 0.0
