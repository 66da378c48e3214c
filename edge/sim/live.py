"""A scene in real time, behind pseudo-terminals and sockets."""

import contextlib
import os
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Self

from boards.emulators.endpoints import EndpointServer
from boards.emulators.virtual import MILLISECOND_NS
from boards.sim.moving_wearer import REST_S, ROUND_S, Person, lifts
from cext.errors import InputError
from edge.runtime.config import Config
from edge.sim.faults import OF_CONTROLLER
from edge.sim.injection import Injection
from edge.sim.scene import Devices, Scene

GONE_NS = 500_000_000  # a controller writes to its motors at least every 10 ms
LONGEST_CATCH_UP_NS = 1_000_000_000
TRY_S = 0.9  # into the first lift of a round
EXTRA_REST_S = 5.0
SETS_OFF_MS, WALKS_ON_MS = 200, 3000
STANDS_MS, WALKS_MS = 7000, 120_000  # by turns, where there is no console to hear
FELT_NM = 0.02
LOWERED_SHARE = 0.005  # of the limb's way down, in each millisecond


def hurry() -> None:
    """Where it is allowed, lets the calling thread keep a device's pace beside other programs."""
    with contextlib.suppress(PermissionError):
        os.setpriority(os.PRIO_PROCESS, threading.get_native_id(), -15)


class Live:
    """Time counts from when a controller starts talking to a motor; without one, the wearer rests.

    A wearer who starts to lift and gets no help rests again, so that `arm` and `cal` mostly find them relaxed.
    One who `walks` sets off on hearing that it is armed, and stands again a few seconds after that has ended.
    """

    def __init__(
        self,
        config: Config,
        people: Sequence[Person] | None = None,
        seed: int = 0,
        faults: Sequence[Injection] = (),
        walks: bool = False,
    ) -> None:
        self.devices = Devices(config)
        if not self.devices.emulators:
            raise InputError(f"{config.path.name} has no device to emulate; give it to `myoedge run` as it is")
        self.scene = Scene(config, self.devices, people, seed, walks)
        self.server = EndpointServer(self.devices.emulators)
        self.scene.moment.wire_at = self.server.wire_at
        for injection in faults:
            if injection.name in [fault.__name__ for fault in OF_CONTROLLER]:
                raise InputError(f"{injection.name} is no device's fault; pause `myoedge run` with Ctrl-Z, then `fg`")
            self.scene.injector.add(injection)
        self.time_ms = 0
        self._due_ns = self._round_ms = 0
        self._helped = False
        self._walk_ms = 0  # counts up while it is armed, and down while it is not
        for mover in self.scene.movers:
            mover.target = lambda time_s: lifts(max(time_s + (self._round_ms - self.time_ms) / 1000, 0))

    def __enter__(self) -> Self:
        self.server.__enter__()
        return self

    def __exit__(self, *_: object) -> None:
        self.server.close()

    def step(self) -> None:
        """Takes a millisecond. After a stall the next steps take none, as a device's buffer empties in a burst."""
        now_ns = time.monotonic_ns()
        if now_ns - self._due_ns > LONGEST_CATCH_UP_NS:
            self._due_ns = now_ns
        taps = self.devices.drive_taps
        attended = not taps or any(tap.heard_ns and self._due_ns - tap.heard_ns < GONE_NS for tap in taps)
        self.time_ms = self.time_ms + 1 if attended else 0
        if self.scene.legs:
            self._walk_or_stand()
        else:
            self._advance_round(attended)
        self._steady_limbs()
        self.scene.step(self.time_ms / 1000, self._due_ns)
        self._due_ns += MILLISECOND_NS
        self.server.serve(self._due_ns)

    @contextlib.contextmanager
    def playing(self, between: Callable[[], None] = lambda: None) -> Iterator[None]:
        """Steps in a thread of its own."""
        finished = threading.Event()

        def play() -> None:
            hurry()
            while not finished.is_set():
                self.step()
                between()

        player = threading.Thread(target=play, name="devices", daemon=True)
        player.start()
        try:
            yield
        finally:
            finished.set()
            player.join()

    def _steady_limbs(self) -> None:
        """Before a `push`, as a person would."""
        for prompted, mover, drive in zip(
            self.scene.prompted_wearers, self.scene.movers, self.scene.drives, strict=True
        ):
            if prompted and prompted.stays_limp and abs(drive.torque_nm) <= FELT_NM:
                mover.hold(mover.angle_deg + LOWERED_SHARE * (mover.person.limb.hanging_deg - mover.angle_deg))

    def _walk_or_stand(self) -> None:
        scene = self.scene
        is_armed = self.time_ms % (STANDS_MS + WALKS_MS) > STANDS_MS if scene.is_armed is None else scene.is_armed
        self._walk_ms = max(self._walk_ms, 0) + 1 if is_armed else min(self._walk_ms, 0) - 1
        if self._walk_ms < -WALKS_ON_MS or any(
            each.calibrating or each.stays_limp for each in scene.prompted_wearers if each
        ):
            scene.stand()
        elif self._walk_ms > SETS_OFF_MS and not scene.legs[0].walker:
            scene.walk()

    def _advance_round(self, attended: bool) -> None:
        self._round_ms += 1
        self._helped |= not self.devices.drive_taps or any(abs(d.torque_nm) > FELT_NM for d in self.scene.drives)
        is_called = any(each.calibrating or each.stays_limp for each in self.scene.prompted_wearers if each)
        if is_called or (self._round_ms >= 1000 * (REST_S + TRY_S) and not self._helped):
            self._round_ms, self._helped = round(-1000 * EXTRA_REST_S), False
        elif not attended or self._round_ms >= 1000 * ROUND_S:
            self._round_ms, self._helped = 0, False
