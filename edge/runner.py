"""Owns the devices, the loop's thread and the guardian, and starts and ends them in a safe order."""

import contextlib
import signal
import threading
from pathlib import Path

from boards.buses.wires import Wires
from boards.finding import Finding
from cext.errors import DeviceError
from edge.config import Config, load_motors
from edge.controller import Controller
from edge.guardian import Guardian
from edge.loop import Loop
from edge.realtime import enter_realtime


class Runner:
    def __init__(self, config: Config, controller: Controller, wires: Wires) -> None:
        self.config = config
        self.wires = wires
        self.motors = [joint.motor for joint in config.joints]
        self.guardian = Guardian(config.stale_after_ms, config.priority)
        self.loop = Loop(controller, config.source, self.motors, config.switch, self.guardian.words)
        self.realtime: list[Finding] = []
        self.connected = False
        self._devices = contextlib.ExitStack()
        self._thread: threading.Thread | None = None

    @property
    def running(self) -> bool:
        return self._thread is not None

    def connect(self) -> None:
        """The motors come first, so that one left enabled is released even if the source then fails."""
        with contextlib.ExitStack() as devices:
            devices.callback(self.wires.close)
            for motor in self.motors:
                motor.open(self.wires)
                devices.callback(motor.close)
            self.config.switch.open(self.wires)
            self.config.source.open(self.wires)
            devices.callback(self.config.source.close)
            self._devices = devices.pop_all()
        self.connected = True

    def start(self) -> None:
        if self.config.guardian:
            self.guardian.start(self.motors)
        entered = threading.Event()

        def work() -> None:
            try:
                signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGCHLD})
                self.realtime = enter_realtime(self.config.priority, self.config.cpu)
            finally:
                entered.set()
            self.loop.run()

        self._thread = threading.Thread(target=work, name="loop", daemon=True)
        self._thread.start()
        entered.wait()

    def disconnect(self) -> None:
        if self._thread is not None:
            self.loop.quit()
            self._thread.join()
            self._thread = None
        self.connected = False
        try:
            self._devices.close()
        finally:
            self.guardian.dismiss()

    def close(self) -> None:
        self.disconnect()
        self.guardian.close()


def release_motors(config_path: Path) -> None:
    """Sends zero and disable to every motor that can be reached, whatever else is wrong with the config."""
    failures = []
    with contextlib.closing(Wires()) as wires:
        for motor in load_motors(config_path):
            try:
                motor.open(wires)
                motor.close()
            except DeviceError as error:
                failures.append(str(error))
    if failures:
        raise DeviceError("; ".join(failures))
