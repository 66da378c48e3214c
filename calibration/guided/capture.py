"""What a step records, and the joint that it records it of."""

import mmap
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from calibration import anatomy
from calibration.trial import Floats


@dataclass(frozen=True, eq=False)
class Capture:
    """Every channel of the source, at the loop's rate."""

    values: Floats  # samples x channels
    lead_off: NDArray[np.bool_]  # likewise
    angle_deg: Floats
    lost: int = 0

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, rows: slice) -> "Capture":
        return Capture(self.values[rows], self.lead_off[rows], self.angle_deg[rows], self.lost)

    @staticmethod
    def joined(pieces: Sequence["Capture"]) -> "Capture":
        return Capture(
            np.concatenate([piece.values for piece in pieces]),
            np.concatenate([piece.lead_off for piece in pieces]),
            np.concatenate([piece.angle_deg for piece in pieces]),
            sum(piece.lost for piece in pieces),
        )


def mapped_zeros(rows: int, columns: int) -> Floats:
    """Apart from the heap, so that only what is filled takes memory, and all of it goes back afterwards."""
    return np.frombuffer(mmap.mmap(-1, 8 * rows * columns, mmap.MAP_PRIVATE)).reshape(rows, columns)


class Tape:
    """Room for a trial that is being recorded, with each joint's angle."""

    def __init__(self, samples: int, channels: int, joints: int) -> None:
        self._values = mapped_zeros(samples, channels)
        self._lead_off, self._angles_deg = np.zeros((samples, channels), bool), np.zeros((joints, samples))
        self.count = self._lost = 0

    def add(self, pieces: Sequence[Capture]) -> None:
        """The same samples as each joint sees them. What does not fit is left out."""
        first = pieces[0][: len(self._values) - self.count]
        rows = slice(self.count, self.count + len(first))
        self._values[rows], self._lead_off[rows] = first.values, first.lead_off
        self._angles_deg[:, rows] = [piece.angle_deg[: len(first)] for piece in pieces]
        self.count, self._lost = rows.stop, self._lost + first.lost

    def capture(self, joint: int = 0) -> Capture:
        return Capture(self._values, self._lead_off, self._angles_deg[joint], self._lost)[: self.count]


@dataclass(frozen=True)
class JointChannels:
    """One joint's channels, as indices into the source's. A direction is 1, or -1 for the antagonists'."""

    joint: str
    names: tuple[str, ...]
    units: tuple[str, ...]
    rails: tuple[tuple[float, float], ...]
    emg: tuple[int, ...]
    antagonists: tuple[int, ...]
    other_emg: tuple[int, ...]  # of the other joints
    load_cell: int | None
    angle_name: str  # "" where the joint has no angle

    @property
    def directions(self) -> tuple[int, ...]:
        return tuple(direction for direction in (1, -1) if self.muscles(direction))

    @property
    def own(self) -> list[int]:
        """The channels that a fit may need."""
        return [*self.emg, *([] if self.load_cell is None else [self.load_cell])]

    @property
    def kind(self) -> str:
        """Which of the body's joints it is, or "" if no name says: its own, its angle's or its muscles'."""
        return anatomy.joint_of([self.names[channel] for channel in self.emg], [self.joint, self.angle_name])

    @property
    def is_walking_ankle(self) -> bool:
        """Whether a walk and a mass can calibrate it. That takes the angle, and a muscle that may be the calf."""
        sides = anatomy.sides([self.names[channel] for channel in self.emg], "ankle")
        return bool(self.angle_name and self.kind == "ankle" and not (sides > 0).all())

    def muscles(self, direction: int) -> list[int]:
        return [channel for channel in self.emg if (channel in self.antagonists) == (direction < 0)]

    def called(self, channels: Sequence[int]) -> str:
        return ", ".join(self.names[channel] for channel in channels)
