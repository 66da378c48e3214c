"""A config's emulated devices, joined to a wearer for each joint. It serves real and virtual time."""

import math
import random
from collections.abc import Sequence
from typing import Any

from boards.emulators.motors import emulate_motor
from boards.emulators.sources import emulate_source
from boards.emulators.sources.adc import AdcEmulator
from boards.emulators.stop_switch import emulate_switch
from boards.emulators.sync_pin import SyncEmulator
from boards.emulators.tap import Tap
from boards.motors.native import SimulatedMotor
from boards.settings import Settings
from boards.sim.moving_wearer import AGONIST, MovingWearer, Person
from boards.sim.walking_wearer import STRIDE_S, WalkingLeg
from edge.runtime.config import Config
from edge.runtime.native import Linkage
from edge.safety.muscle_match import side_of
from edge.sim.faults import Moment, Site
from edge.sim.injection import Injector
from edge.sim.matched_wearer import match_walker, match_wearer, plain_electrode

CELL_MV = 2.0  # a load cell's output under the wearer's strongest torque
SENSOR_NOISE_NM = 0.05
OFF_RAIL = 0.05  # of a converter's range, by which a switch stays clear of its ends


def emulated_adc(config: Config) -> AdcEmulator | None:
    """In the units that the driver delivers, which it may have taken from a calibration."""
    table = config.source_settings
    return emulate_source(Settings({**table.values, "unit": list(config.source.units)}, table.file, table.prefix))


class Devices:
    """A source or a drive that has no wire is None."""

    def __init__(self, config: Config) -> None:
        self.adc = emulated_adc(config)
        self.drives = [emulate_motor(joint.motor_settings) for joint in config.joints]
        switch_settings = config.settings.section("stop_switch", None)
        self.switch = switch_settings and emulate_switch(switch_settings)
        self.source_tap = Tap(self.adc) if self.adc else None
        self.drive_taps = [Tap(drive) for drive in self.drives if drive]
        self.sync = SyncEmulator(config.sync.pin.address) if config.sync.pin else None
        self.emulators = [each for each in (self.source_tap, *self.drive_taps, self.switch, self.sync) if each]


class Scene:
    """Without `people`, each joint gets a wearer who suits its calibration. Set `moment.wire_at` before any fault.

    With `walks`, the joints are ankles, which stand until `walk`.
    """

    def __init__(
        self,
        config: Config,
        devices: Devices,
        people: Sequence[Person] | None = None,
        seed: int = 0,
        walks: bool = False,
    ) -> None:
        self.devices = devices
        self.joints = config.joints
        adc = devices.adc
        self.matched_people = [
            match_walker(joint, adc, at)
            if walks and not people
            else match_wearer(joint, adc, people[at] if people else None)
            for at, joint in enumerate(self.joints)
        ]
        mover = WalkingLeg if walks else MovingWearer
        self.movers = [mover(matched.person, 4 * seed + at) for at, matched in enumerate(self.matched_people)]
        self.legs = [each for each in self.movers if isinstance(each, WalkingLeg)]
        self.is_armed: bool | None = None  # as the wearer has heard on the console, if they can
        self._seed = seed
        self._linkages = [Linkage(joint.plan.gear_table or [(0, 1)]) for joint in self.joints]
        self._sync_inputs = [config.source.names.index(name) for name in config.sync.inputs]
        # Each takes over while its joint is being calibrated.
        self.prompted_wearers: list[Any] = [None] * len(self.joints)
        self.drives: list[Any] = [
            drive or (joint.motor if isinstance(joint.motor, SimulatedMotor) else SimulatedMotor())
            for drive, joint in zip(devices.drives, self.joints, strict=True)
        ]
        self.moment = Moment()
        self._random = random.Random(seed)
        self._idle = [plain_electrode(adc, channel) for channel in range(len(adc.names))] if adc else []
        self._cells = [config.source.names.index(j.load_cell) if j.load_cell else None for j in self.joints]
        self.sites = [self._site(config, at) for at in range(len(self.joints))]
        self.injector = Injector(self.sites)
        for drive, linkage, each in zip(self.drives, self._linkages, self.movers, strict=True):
            drive.angle_deg = linkage.shaft_at(each.angle_deg)

    def walk(self, stride_s: float = STRIDE_S) -> None:
        """The legs are told by the joints' names, or else take turns."""
        for at, (joint, leg) in enumerate(zip(self.joints, self.legs, strict=True)):
            side = side_of(joint.plan.name)
            leg.walk(side == "right" if side else at % 2 == 1, stride_s, self._seed)

    def stand(self) -> None:
        for leg in self.legs:
            leg.stand()

    def motor_nm(self, at: int) -> float:
        """At the joint, behind any linkage."""
        return self.drives[at].torque_nm * self._linkages[at].ratio_at(self.movers[at].angle_deg)

    def _site(self, config: Config, at: int) -> Site:
        matched, plan, adc = self.matched_people[at], self.joints[at].plan, self.devices.adc
        wired = [electrode for electrode in matched.electrodes if electrode]
        channel, level, opponent = 0, 0.0, None
        if adc and wired:
            first = wired[0 if matched.person.lift_deg > 0 else -1]
            channel, level = first.channel, first.per_mv * AGONIST.emg_gain_mv
            adc.rest[channel] = first.rest
            if all(ends := (matched.electrodes[0], matched.electrodes[-1])):
                other = wired[-1 if first is ends[0] else 0]
                opponent, adc.rest[other.channel] = other.channel, other.rest
            if plan.calibration and channel in plan.emg_channels:
                level = plan.calibration.levels[plan.emg_channels.index(channel)].max_rms
        return Site(
            moment=self.moment,
            source_kind=config.source_settings.text("kind"),
            source=self.devices.source_tap,
            channel=channel,
            level=level,
            opponent=opponent,
            angle_channel=plan.angle_channel,
            torque_channel=plan.torque_channel,
            law=law.address if (law := self.joints[at].law) else "",
            drive=self.devices.drives[at],
            max_torque_nm=plan.limits["max_torque_nm"],
            max_temperature_c=plan.max_temperature_c,
            switch=self.devices.switch,
            mover=self.movers[at],
            random=random.Random(self._random.random()),
        )

    def step(self, time_s: float, now_ns: int) -> None:
        """One millisecond: the limbs move, and the devices take their inputs. Targets and faults go by `time_s`."""
        values = [idle.rest + self._random.gauss(0, idle.per_mv * AGONIST.noise_mv) for idle in self._idle]
        for at in range(len(self.joints)):
            self._move(at, time_s, values)
        for channel in self._sync_inputs if values else ():
            values[channel] = self._switch_level(channel, False)
        self.moment.samples, self.moment.stalled = [values], False
        self.injector.apply(time_s)
        if adc := self.devices.adc:
            for sample in self.moment.samples:
                adc.feed(sample, now_ns)

    def _move(self, at: int, time_s: float, values: list[float]) -> None:
        mover, drive, prompted, plan = self.movers[at], self.drives[at], self.prompted_wearers[at], self.joints[at].plan
        if prompted and prompted.calibrating:
            emg_mv, cell_nm = prompted.step()
            mover.hold(prompted.angle_deg)
        else:
            emg_mv, cell_nm = mover.step(time_s, self.motor_nm(at)), mover.muscle_nm
            if prompted:
                prompted.angle_deg = mover.angle_deg
        drive.angle_deg = self._linkages[at].shaft_at(mover.angle_deg)
        drive.speed_deg_per_s = self._linkages[at].ratio_at(mover.angle_deg) * mover.speed_deg_per_s
        if not values:
            return
        for electrode, mv in zip(self.matched_people[at].electrodes, emg_mv, strict=True):
            if electrode:
                noise = self._random.gauss(0, electrode.noise) if electrode.noise else 0.0
                values[electrode.channel] = electrode.rest + electrode.per_mv * mv + noise
        if plan.angle_channel is not None:
            values[plan.angle_channel] = plan.angle_direction * mover.angle_deg
        if (cell := self._cells[at]) is not None:
            strength_nm = max(abs(muscle.max_torque_nm) for muscle in mover.wearer.muscles)
            values[cell] += self._idle[cell].per_mv * CELL_MV * cell_nm / strength_nm
        if plan.foot_channel is not None:
            values[plan.foot_channel] = self._switch_level(plan.foot_channel, mover.bears_weight)
        if plan.torque_channel is not None and not (cell == plan.torque_channel and prompted and prompted.calibrating):
            values[plan.torque_channel] = self.motor_nm(at) + self._random.gauss(0, SENSOR_NOISE_NM)

    def _switch_level(self, channel: int, is_closed: bool) -> float:
        low, high = self.devices.adc.rails[channel] if self.devices.adc else (0, 1)
        share = 1 - OFF_RAIL if is_closed else OFF_RAIL
        return low + share * (high - low) if math.isfinite(high - low) else float(is_closed)
