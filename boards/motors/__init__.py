"""Motor drivers by the `kind` of a joint's motor table. Only the drivers that a config names are imported."""

import os
from collections.abc import Sequence
from importlib import import_module

from boards.motors.base import Motor
from boards.settings import Settings

# Each class takes (settings, max_torque_nm, rate_hz).
MOTORS = {
    "simulated": "boards.motors.simulated:SimulatedMotor",
    "vesc": "boards.motors.vesc:Vesc",
}


def create_motors(joints: Sequence[tuple[Settings, float]], rate_hz: float) -> list[Motor]:
    """A driver for each joint's (motor table, max_torque_nm). No device is touched."""
    motors: list[Motor] = []
    ports: dict[str, Settings] = {}
    for settings, max_torque_nm in joints:
        module, name = MOTORS[settings.choice("kind", MOTORS)].split(":")
        motor = getattr(import_module(module), name)(settings, max_torque_nm, rate_hz)
        if motor.address:
            first = ports.setdefault(os.path.realpath(motor.address), settings)
            if first is not settings:
                raise settings.error("port", f"is also {first.prefix}port; give each drive a port of its own")
        motors.append(motor)
    return motors
