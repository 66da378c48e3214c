"""A controller at work, as the command line, the console and the log see it. Any thread may call it."""

import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, Self

from boards.buses.wires import Wires
from cext.errors import InputError
from edge.protocol.messages import Problem, Refused, Status
from edge.runtime import changes
from edge.runtime.arming import Arming
from edge.runtime.changes import SETTINGS, Changes, settings_of, with_settings
from edge.runtime.conditions import ConditionMark
from edge.runtime.config import Config
from edge.runtime.journal import Journal, Listener
from edge.runtime.native import Controller
from edge.runtime.plan import JointPlan, Plan
from edge.runtime.realtime import lock_memory
from edge.runtime.requests import Requests
from edge.runtime.runner import ACCESSORIES, SOURCE, Runner
from edge.runtime.staging import Calibrations, Staging
from edge.runtime.status import status_of
from edge.safety.faults import FAULTS
from edge.safety.leads import AFTER_BREAK
from edge.step import Cause, Request, State

__all__ = ["SETTINGS", "Listener", "Refused", "Session", "settings_of"]

# After these, a device may have lost its power or its port, and needs its set-up again.
SOURCE_LOST = (Cause.SOURCE_UNPLUGGED, Cause.SOURCE_SILENT, Cause.SOURCE_GARBLED, Cause.WRONG_RATE)
MOTOR_LOST = (Cause.MOTOR_UNPLUGGED, Cause.MOTOR_SILENT)
LIVE = (State.ARMED, State.PUSHING)
FARTHEST_DEG = 360.0
FADE_PATIENCE_S = 1.5


class Session:
    """In real time: `with Session(config) as session: session.start()`, then `poll` some 5 times a second.

    On virtual time, give it the simulation's `wires` and a `pause` that lets time pass, and call `loop.tick` in place
    of `start`.
    """

    def __init__(self, config: Config, wires: Wires | None = None, pause: Callable[[float], None] = time.sleep) -> None:
        self.config = config
        self.pause = pause
        plan = config.plan()
        self.runner = Runner(config, Controller(plan), wires or Wires())
        self.loop = self.runner.loop
        self._real_time = False
        self._lock = threading.RLock()
        self._devices = threading.Lock()  # taken first. Opening a device may take seconds, and polls must go on
        self.is_suspended = False
        self._journal = Journal(self.loop, plan, self.runner.motors)
        self._requests = Requests(self.runner, self._journal)
        self._arming = Arming(config, self.runner, self._journal, self._requests)
        self.leads = self._arming.leads
        self._staging = Staging(config, self.loop, self._journal)

    @property
    def plan(self) -> Plan:
        return self._journal.plan

    @property
    def time_s(self) -> float:
        return int(self._journal.last["time_ns"]) / 1e9

    @property
    def ever_armed(self) -> bool:
        return self._journal.ever_armed

    def __enter__(self) -> Self:
        try:
            self.runner.connect()
            if self._staging.has_source_changed:
                self.restart()
        except BaseException:
            self.runner.close()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        try:
            self.finish()
        finally:
            self.runner.close()

    def start(self) -> None:
        with self._lock:
            self._real_time = True
            self.runner.start()

    def finish(self) -> None:
        """Ramps the torque down, latches whatever is wrong, and ends with zero and disable."""
        self._arming.withdraw_resume()
        with self._devices, self._lock:
            try:
                if self.runner.running:
                    self._request(Request.FINISH)
                    self._wait(self._is_limp, 0.2)
            finally:
                self.is_suspended = False
                self.runner.disconnect()
                self.poll()

    def subscribe(self, listener: Listener) -> None:
        with self._lock:
            self.poll()
            self._journal.listeners = [*self._journal.listeners, listener]

    def unsubscribe(self, listener: Listener) -> None:
        with self._lock:
            self._journal.listeners = [other for other in self._journal.listeners if other is not listener]

    def note(self, text: str, is_public: bool = False, kind: str = "note", **data: Any) -> None:
        """Only a public event leaves the board, so it may hold no wearer's name and no path."""
        with self._lock:
            self._journal.note(text, is_public, kind, **data)

    def warn(self, text: str) -> None:
        self.note(text, kind="warning")

    def name_wearer(self, name: str, is_new: bool = True) -> None:
        with self._lock:
            self.poll()
            for listener in self._journal.listeners:
                listener.on_wearer(name, is_new)

    def add_interlock(self, interlock: Callable[[], Problem | None]) -> None:
        """Nothing arms while it gives a problem, but what is armed goes on. It must not block."""
        self._arming.interlocks.append(interlock)

    def poll(self) -> None:
        """Hands the listeners all that the loop has done since the last call."""
        with self._lock:
            self._journal.catch_up()
            self._arming.poll()
            if text := self.runner.guardian.revive():
                self.note(text)

    def status(self) -> Status:
        with self._lock:
            self.poll()
            return status_of(self._journal)

    def _wait(self, done: Callable[[], bool], timeout_s: float) -> bool:
        for _ in range(round(timeout_s / 0.01)):
            self.poll()
            if done():
                return True
            self.pause(0.01)
        return False

    def _request(self, request: Request, joint: int = 0, value: float = 0.0, staged: Controller | None = None) -> None:
        with self._lock:
            self._requests.send(request, joint, value, staged)

    def _is_limp(self) -> bool:
        return not self._journal.last["driving"]

    @property
    def is_armed(self) -> bool:
        """Also true while pushing, or fading after a fault. It reads the live state, and takes no lock."""
        controller = self.loop.controller
        return controller.states.state in LIVE or any(joint.engagement.is_on for joint in controller.joints)

    @property
    def is_waiting_to_arm(self) -> bool:
        return bool(self._arming.pending)

    @property
    def is_resuming(self) -> bool:
        return self._arming.is_resuming

    @property
    def may_resume(self) -> bool:
        return self._arming.has_been_armed

    def arm(self) -> None:
        with self._lock:
            self._arming.arm()

    def arm_when_ready(self) -> None:
        """Holds until it arms, faults or is stopped. Before `start`, it counts from the very first sample."""
        with self._lock:
            self._arming.arm_when_ready()

    def resume_assistance(self) -> None:
        """Arms a wearer who keeps moving, once the signals have been good for some seconds. `poll` sees to that."""
        with self._lock:
            self._arming.resume()

    def trust_leads(self) -> None:
        with self._lock:
            self.leads.trust()

    def vouch_for_leads(self, breaks_before: int) -> None:
        """A dialogue has prompted each muscle by name. That proves the leads, unless the wiring broke meanwhile."""
        if self.leads.breaks == breaks_before:
            self.trust_leads()
        else:
            self.question_leads(AFTER_BREAK)

    def question_leads(self, why: str) -> None:
        with self._lock:
            self.leads.question(why)

    def push(self, joint: int, torque_nm: float) -> None:
        with self._lock:
            self.need_limp()
            self._requests.push(joint, torque_nm)

    def stop(self) -> None:
        """Back to idle. A fault stays latched. The loop hears it at once, whoever has the lock."""
        self._arming.withdraw_resume()
        if self.is_suspended:  # nothing drives, and the next tick belongs to the fresh controller
            return
        self.loop.stop()
        with self._lock:
            if self.runner.connected:
                self._request(Request.STOP)

    def clear(self) -> None:
        """Ends a fault whose cause has gone. It opens an unplugged device again, and clears a drive's own faults."""
        self.resume()
        if self.status().fault is None:
            return
        self._wait(self._is_limp, FADE_PATIENCE_S)
        status = self.status()
        cause = status.obstacle.code if status.obstacle else Cause.NO_CAUSE
        patience_s = 0.3
        if cause in SOURCE_LOST + MOTOR_LOST or not self.runner.connected:
            self._reconnect(int(self._journal.last["obstacle_place"]) if cause in MOTOR_LOST else None)
            patience_s = 3.0  # an Arduino reboots
        elif cause in self.runner.accessories.LOST:
            self._reconnect(None, ACCESSORIES)
            patience_s = 1.0
        elif cause == Cause.MOTOR_FAULT:
            self._request(Request.CLEAR_DRIVES)
            patience_s = 1.0

        def cleared() -> bool:
            if int(self._journal.last["obstacle"]) not in FAULTS:
                self._request(Request.CLEAR)
            return self._journal.fault is None

        if not self._wait(cleared, patience_s):
            problem = self.status().obstacle or status.fault
            assert problem
            raise Refused.of(replace(problem, cause=f"the cause is still there: {problem.cause}", command="clear"))

    def _reconnect(self, joint: int | None, link: str = SOURCE) -> None:
        """Opens this joint's motor again, or else that link."""
        with self._devices:
            with self._lock:
                self.runner.disconnect(link if joint is None else self.runner.motors[joint].address)
            self.runner.connect()
            if self._real_time:
                self.start()
        if self._staging.has_source_changed:
            self.restart()
        if joint is not None:
            name = self.plan.joints[joint].name
            self.warn(f"the drive of {name} may have lost its zero; check its angle before you arm")

    def suspend(self) -> None:
        """Stops the loop and closes every device until `resume`, so that another process can have them."""
        with self._devices, self._lock:
            self.need_limp()
            self.stop()  # which withdraws a pending --arm
            self.need_limp()
            self.is_suspended = True
            self.leads.unwatched()
            self.runner.disconnect()

    def resume(self) -> None:
        """With a fresh controller, since the last would take the pause for a stall. A fault stays latched."""
        with self._devices:
            if not self.is_suspended:
                return
            self.runner.connect()
            with self._lock:
                self.poll()
                self.loop.post(Request.SWAP, staged=self._staging.stage({}, (), was_closed=True))
                if self._real_time:
                    self.runner.start()
                self.is_suspended = False
                self._request(Request.STOP)

    def zero(self, joint: int, angle_deg: float) -> None:
        """The joint is now at this angle."""
        if not abs(angle_deg) <= FARTHEST_DEG:
            raise InputError(f"the angle must be within {FARTHEST_DEG:g} degrees of 0")
        with self._lock:
            self.need_limp()
            if pending := self._arming.pending:  # or the motor might arm while somebody is holding the joint
                self.stop()
                self.note(f"{pending} is withdrawn; `arm` when ready", kind="warning", about="withdrawn")
            self._request(Request.ZERO, joint, angle_deg)
            name = self.plan.joints[joint].name
            if not self.loop.controller.joints[joint].zeroed:
                raise Refused(f"{name} gives no angle now", "check its drive or its sensor, and `clear`", "clear")
            self._staging.zeroed.add(joint)
            self.note(f"{name} was zeroed at {angle_deg:g} deg", is_public=True)

    def is_zeroed(self, joint: int) -> bool:
        return joint in self._staging.zeroed

    def in_use(self, joint: int) -> JointPlan:
        return self._staging.in_use(joint)

    def get(self, joint: int) -> dict[str, float]:
        return settings_of(self.in_use(joint))

    def set(self, joint: int, key: str, value: float) -> None:
        self.change({joint: {key: value}})

    def change(self, wanted: Changes, over_s: float = 0.0, is_blind: bool = False) -> None:
        """Any of `changes.KEYS`, for any joints, in one tick. If one value is refused, nothing changes."""
        with self._lock:
            before, joints = list(map(self.in_use, range(len(self.plan.joints)))), self.config.joints
            exact = {at: changes.spelt_out(values, joints[at].plan, before[at]) for at, values in wanted.items()}
            for request in changes.requests(exact, over_s):
                self._request(*request)
            after = tuple(with_settings(plan, exact.get(at, {})) for at, plan in enumerate(before))
            self._journal.plan = replace(self.plan, joints=after)
            for at, values in () if is_blind else wanted.items():
                for text in changes.described({at: values}, before, after, over_s):
                    self.note(text, True, "setting", joint=after[at].name, settings=dict(values), over_s=over_s)

    def mark_condition(self, mark: ConditionMark) -> None:
        with self._lock:
            self.poll()
            for listener in self._journal.listeners:
                listener.on_condition(mark)
            self.note(mark.text, True, "condition", number=mark.number, is_start=mark.is_start)

    def pulse(self) -> None:
        """Raises the sync pin for a moment."""
        if not self.config.pulse_s:
            raise Refused("the config has no sync pin", "give it [sync] with a `pin`")
        self._request(Request.PULSE, 0, self.config.pulse_s)

    def use_calibrations(self, calibrations: Calibrations, settings: Sequence[JointPlan] = ()) -> None:
        """A fresh controller, with these calibrations (or none) and these plans' settings. All else stays."""
        with self._lock:
            self._swap(calibrations, settings)

    @property
    def awaits_wearer(self) -> bool:
        """The calibration may be somebody else's. It needs no lock."""
        return any(problem.code == Cause.NO_WEARER for each in self._arming.interlocks if (problem := each()))

    def restart(self) -> None:
        """Starts the filters afresh, so that the steps from here on can be replayed."""
        with self._lock:
            self._swap({}, ())

    def need_limp(self) -> None:
        self.poll()
        if self._journal.last["state"] in LIVE:
            raise Refused("the motor is armed", "`stop` first", "stop")
        if self.is_armed:
            raise Refused("the joints are still fading", "wait a second, or `stop`", "stop")
        self._wait(self._is_limp, 0.2)

    def _swap(self, calibrations: Calibrations, settings: Sequence[JointPlan]) -> None:
        self.need_limp()
        controller = self._staging.stage(calibrations, settings, self.is_suspended)
        if pending := self._arming.pending:
            self._arming.withdraw_resume()
            self.note(f"{pending} is withdrawn; `arm` when ready", kind="warning", about="withdrawn")
        if self.runner.running:
            lock_memory()
        elif not self.loop.beats():
            self.loop.install(controller)
            self._journal.adopt_staged_plan()
            return
        self._request(Request.SWAP, staged=controller)
        if self.loop.controller is not controller:
            raise Refused("the state changed just then", "try again")
