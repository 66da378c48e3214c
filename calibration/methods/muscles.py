"""What the fits of several methods first need to know: each muscle's range, and the way that it pulls."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import optimize

from calibration.training import Training, regress
from calibration.trial import Floats
from cext.window import Window

LEAST_SWEEP_DEG = 5.0  # a joint that moved less was held still, and its angle is only noise
ANCHOR_SHARE = 0.05
FULL_REACH_AT = 0.1  # of a muscle's strongest amplitude: from here on it may account for the largest torque


@dataclass(frozen=True, eq=False)
class Muscles:
    """The arrays of samples are at the rows to fit."""

    amplitude: Floats  # rows x channels
    rest: Floats
    top: Floats
    directions: Floats  # 1 or -1
    torque: Floats
    angle_deg: Floats  # zeros unless the joint moved
    resting: NDArray[np.bool_]
    offset: float  # a resting joint's torque is offset + per_deg x angle; 0 if it never rested
    per_deg: float

    @property
    def active(self) -> Floats:
        return self.torque - self.offset - self.per_deg * self.angle_deg

    @property
    def moves(self) -> bool:
        return bool(self.angle_deg.any())

    @property
    def reach(self) -> Floats:
        """The slopes of `cext/reach.pxd`."""
        return self.directions * max(np.ptp(self.torque), np.abs(self.active).max()) / (FULL_REACH_AT * self.top)

    def anchors(self, rows: int) -> tuple[Floats, Floats]:
        """Angles and torques of made-up rest, to fit beside `rows` real ones. The active torque is measured from a
        model's output at rest, so that has to be right also at angles where the wearer never rested."""
        angle_deg = np.linspace(self.angle_deg.min(), self.angle_deg.max(), 2 + round(ANCHOR_SHARE * rows))
        return angle_deg, self.offset + self.per_deg * angle_deg


def envelopes(training: Training, window_samples: int) -> Floats:
    return training.gather(lambda take: Window(training.channels, window_samples).process(take.emg))


def survey(training: Training, amplitude: Floats) -> Muscles:
    torque = training.torque()
    resting = training.gather(lambda take: take.resting) > 0
    angle_deg = np.zeros(len(torque))
    if training.has_angle and training.max_torque is None:
        measured = training.gather(lambda take: take.angle_deg)
        if _sweeps(measured):
            angle_deg = measured
    offset = per_deg = 0.0
    if resting.any():
        if _sweeps(angle_deg[resting]):
            per_deg = float(regress(angle_deg[resting, None], torque[resting])[0][0])
        offset = float(np.median((torque - per_deg * angle_deg)[resting]))
    rest = np.maximum(training.at_rest(amplitude), 0)
    top = np.maximum(amplitude.max(axis=0), rest + 1e-3)
    directions = training.signs
    if training.max_torque is None:
        directions = np.minimum(directions, _directions(amplitude, angle_deg, torque))
    return Muscles(amplitude, rest, top, directions, torque, angle_deg, resting, offset, per_deg)


def _sweeps(angle_deg: Floats) -> bool:
    return bool(np.ptp(np.percentile(angle_deg, [1, 99])) >= LEAST_SWEEP_DEG)


def _directions(amplitude: Floats, angle_deg: Floats, torque: Floats) -> Floats:
    """The sign of a channel's weight where that weight matters, and else of its covariance with the torque."""
    weights = regress(np.column_stack([amplitude, angle_deg]), torque, ridge=0.03)[0]
    pull = torque - weights[-1] * angle_deg
    if pull.std() < 0.1 * abs(pull.mean()):  # one long hold, in which the EMG rises while the torque sags
        return np.full(amplitude.shape[1], np.sign(pull.mean()))
    matters = np.abs(weights[:-1]) * amplitude.std(axis=0) > 0.1 * pull.std()
    return np.where(np.where(matters, weights[:-1], (pull - pull.mean()) @ amplitude) < 0, -1.0, 1.0)


def nonnegative(features: Floats, target: Floats, ridge: float = 1e-6) -> Floats:
    """Least squares with no weight below 0, solved on the small triangular factor."""
    gram = features.T @ features
    factor = np.linalg.cholesky(gram + np.diag(ridge * np.diag(gram) + 1e-12))
    return optimize.nnls(factor.T, np.linalg.solve(factor, features.T @ target), maxiter=100 * len(gram))[0]
