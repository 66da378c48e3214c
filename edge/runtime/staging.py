"""Builds the controller that takes over from the running one, and decides what that one hands on."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from calibration.file import Calibration
from edge.runtime.changes import as_adapted, with_settings_of
from edge.runtime.config import Config, with_calibration
from edge.runtime.journal import Journal
from edge.runtime.native import Controller, Loop
from edge.runtime.plan import JointPlan

Calibrations = Mapping[int, Calibration | None]


class Staging:
    def __init__(self, config: Config, loop: Loop, journal: Journal) -> None:
        self._config, self._loop, self._journal = config, loop, journal
        self.zeroed: set[int] = set()  # the joints whose angle a person has vouched for

    def in_use(self, joint: int) -> JointPlan:
        """Its plan, with the assist as far as that has adapted."""
        return as_adapted(self._journal.plan.joints[joint], self._loop.controller.joints[joint])

    @property
    def has_source_changed(self) -> bool:
        """A source on a network tells its units and its range each time that it opens."""
        source, plan = self._config.source, self._journal.plan
        return (source.units, source.rails) != (plan.units, plan.rails)

    def stage(self, calibrations: Calibrations, settings: Sequence[JointPlan], was_closed: bool = False) -> Controller:
        """`was_closed` if the devices have been closed since the running controller's last step."""
        journal, source, joints = self._journal, self._config.source, []
        for index, now in enumerate(journal.plan.joints):
            own = settings[index] if settings else self.in_use(index)
            joints.append(self._next_plan(index, calibrations.get(index, now.calibration), own, was_closed))
        journal.staged_plan = replace(
            journal.plan,
            units=source.units,
            rails=source.rails,
            joints=tuple(joints),
            fault=int(journal.last["fault"]),
            fault_place=int(journal.last["fault_place"]),
        )
        return Controller(journal.staged_plan)

    def _next_plan(
        self, joint: int, calibration: Calibration | None, settings: JointPlan, was_closed: bool
    ) -> JointPlan:
        config, controller, now = self._config, self._loop.controller, self._journal.plan.joints[joint]
        plan = with_settings_of(with_calibration(config.joints[joint], calibration, config.source), settings)
        carried, is_zeroed = controller.joints[joint].carried(), joint in self.zeroed
        if not (now.calibration and calibration and now.calibration.model == calibration.model):  # another's muscles
            carried["tiredness"] = ()
        if now.calibration == calibration:
            carried["resting_powers"] = tuple(map(controller.wiring.resting_power, plan.emg_channels))
        carried["zero_lost"] |= plan.zero_lost and not is_zeroed
        is_other = plan.angle_channel != now.angle_channel and bool(self._loop.beats())
        if is_other:  # a zero belongs to the sensor that it was set on
            carried["angle_offset_deg"] = 0.0
            carried["zero_lost"] |= is_zeroed
        if (was_closed or is_other) and plan.angle_channel is None:  # nobody followed the drive's turns
            carried["zero_lost"] |= not plan.keeps_zero or is_zeroed
        return replace(plan, **carried)
