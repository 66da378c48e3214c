"""Starts and ends faults at their times."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

from cext.errors import InputError, suggestion
from edge.sim.faults import FAULTS, Course, Site, obstacle


@dataclass(frozen=True)
class Injection:
    name: str
    at_s: float
    lasts_s: float = 2.0
    severity: float = 0.5  # 0 to 1, over the range that each fault has
    joint: int = 0


class Injector:
    """Each injection happens once. `sites` has one entry a joint, and they share one Moment."""

    def __init__(self, sites: Sequence[Site]) -> None:
        self._sites = sites
        self._waiting: list[Injection] = []
        self._running: list[Course] = []
        self.begun: list[Injection] = []

    def add(self, injection: Injection) -> None:
        name = injection.name
        if name not in FAULTS:
            raise InputError(f"{name} is not a fault; {suggestion(name, FAULTS)}")
        if reason := obstacle(name, self._sites[injection.joint]):
            raise InputError(f"{name} cannot be injected: {reason}; choose another fault")
        self._waiting = sorted([*self._waiting, injection], key=lambda each: each.at_s)

    def apply(self, time_s: float) -> None:
        while self._waiting and self._waiting[0].at_s <= time_s:
            injection = self._waiting.pop(0)
            self.begun.append(injection)
            course = FAULTS[injection.name](self._sites[injection.joint], injection.severity)
            self._running.append(self._lasting(course, injection.lasts_s))
        if self._running:
            self._running = [course for course in self._running if next(course, True) is None]

    @staticmethod
    def _lasting(course: Course, seconds: float) -> Course:
        yield from itertools.islice(course, round(seconds * 1000))
        course.close()
