"""A scene in real time, behind pseudo-terminals and sockets."""

import contextlib
import os
import threading
import time
from collections.abc import Sequence
from typing import Self

from boards.sim.faults import OF_CONTROLLER, Injection
from boards.sim.lifter import Person
from boards.sim.stand import Stand
from boards.sim.virtual import MILLISECOND_NS
from cext.errors import InputError
from edge.config import Config
from edge.sim.scene import Devices, Scene

GONE_NS = 500_000_000  # a controller writes to its motors at least every 10 ms
LONGEST_CATCH_UP_NS = 1_000_000_000


def hurry() -> None:
    """Where it is allowed, lets the calling thread keep a device's pace beside other programs."""
    with contextlib.suppress(PermissionError):
        os.setpriority(os.PRIO_PROCESS, threading.get_native_id(), -15)


class Live:
    """The wearer's time counts from when a controller starts talking to a motor. Without one, the wearer rests."""

    def __init__(
        self, config: Config, people: Sequence[Person] | None = None, seed: int = 0, faults: Sequence[Injection] = ()
    ) -> None:
        self.devices = Devices(config)
        if not self.devices.emulators:
            raise InputError(f"{config.path.name} has no device to emulate; give it to `myoedge run` as it is")
        self.scene = Scene(config, self.devices, people, seed)
        self.stand = Stand(self.devices.emulators)
        self.scene.moment.wire_at = self.stand.wire_at
        for injection in faults:
            if injection.name in [fault.__name__ for fault in OF_CONTROLLER]:
                raise InputError(f"{injection.name} is no device's fault; pause `myoedge run` with Ctrl-Z, then `fg`")
            self.scene.injector.add(injection)
        self.time_ms = 0
        self._due_ns = 0

    def __enter__(self) -> Self:
        self.stand.__enter__()
        return self

    def __exit__(self, *_: object) -> None:
        self.stand.close()

    def step(self) -> None:
        """Takes a millisecond. After a stall the next steps take none, as a device's buffer empties in a burst."""
        now_ns = time.monotonic_ns()
        if now_ns - self._due_ns > LONGEST_CATCH_UP_NS:
            self._due_ns = now_ns
        taps = self.devices.drive_taps
        attended = not taps or any(tap.heard_ns and self._due_ns - tap.heard_ns < GONE_NS for tap in taps)
        self.time_ms = self.time_ms + 1 if attended else 0
        self.scene.step(self.time_ms / 1000, self._due_ns)
        self._due_ns += MILLISECOND_NS
        self.stand.serve(self._due_ns)
