"""Motor drives emulated at wire level, from their protocols. They share no code with the drivers."""

from importlib import import_module

from boards.settings import Settings
from boards.sim.emulator import MotorEmulator

EMULATORS = {
    "vesc": "boards.sim.motors.vesc:VescEmulator",
}


def emulate_motor(settings: Settings) -> MotorEmulator | None:
    """The drive that a joint's motor table describes, or None for a kind that has no wire."""
    entry = EMULATORS.get(settings.text("kind"))
    if entry is None:
        return None
    module, name = entry.split(":")
    return getattr(import_module(module), name)(settings)
