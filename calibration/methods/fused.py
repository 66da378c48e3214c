"""Our own method. `cext/fused_model.pyx` gives its equation; a stage that the recording cannot support is neutral."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import optimize, signal

from calibration.methods import fused_fatigue
from calibration.options import Option
from calibration.training import (
    PUBLISHED_DAMPING,
    PUBLISHED_NATURAL_HZ,
    Fitted,
    Signal,
    Take,
    Training,
    regress,
    strongest,
)
from calibration.trial import Floats
from cext import fused_model
from cext.activation import Activation
from cext.biquad import Biquads
from cext.pulses import Pulses

OPTIONS = {"k": Option(10, low=2, high=20)}

LOW_BAND_HZ = 100.0
MOST_ROWS = 8000  # a longer recording is fitted at wider intervals
LEAST_SPAN_DEG = 10.0
UNMEASURED_EXPONENT = 0.8  # force rises more slowly than EMG, in the forearm and the shin alike

# The shape, which all channels share: where it starts, its bounds, and the cost of leaving the start by 1. A cost is
# on the scale of the RMS error over the torque's standard deviation, so it decides only what the data leave open.
SHAPE = {
    "natural_hz": (3.0, 1.0, 12.0, 0.01),
    "damping": (1.0, 0.6, 3.0, 0.03),
    "exponent": (0.9, 0.4, 1.5, 0.05),
    "saturation": (0.6, 0.0, 4.0, 0.02),
}
LOW_SHARE_COST = 0.15
FLOOR_COST = 0.3
WEIGHT_COST = 0.01
MOTION_COSTS = (0.05, 0.15, 0.03, 0.02)
PASSIVE_COSTS = (0.0, 0.005, 0.2, 0.2, 0.1)


def fit(training: Training, options: Mapping[str, Any]) -> Fitted:
    stride = -(-sum(len(take.rows) for take in training.takes) // MOST_ROWS)
    training = replace(training, takes=tuple(replace(take, rows=take.rows[::stride]) for take in training.takes))
    muscles = Muscles(training)
    spectrum = fused_fatigue.fresh_spectrum(training)
    states = fused_fatigue.neutral(training.channels)
    warnings: list[str] = []
    solve = _assume if training.max_torque is not None else _fit_measured
    parameters = solve(muscles, lambda take: np.ones((len(take.emg), 1), np.float32))
    if training.fatigue:
        falls = {take: fused_fatigue.falls(training, spectrum, take) for take in (*training.takes, *training.fatigue)}
        states, warnings = fused_fatigue.fit_states(
            training, falls, lambda take: _parts(training, parameters, take), options["k"]
        )
        parameters = solve(muscles, lambda take: fused_fatigue.gains(states, falls[take]))
    return Fitted({**parameters, "spectrum": spectrum, **states}, warnings)


class Muscles:
    """Runs the activation kernel for trial values of its shape."""

    def __init__(self, training: Training) -> None:
        self.training = training
        self.low_sections = signal.butter(2, LOW_BAND_HZ, fs=training.rate_hz, output="sos")
        count = training.channels
        high = [Pulses(count).process(np.diff(take.emg, axis=0)) for take in training.takes]
        self.high_scale = 1 / self._strongest(high)
        low = [Pulses(count).process(Biquads(count, self.low_sections).process(take.emg)) for take in training.takes]
        self.low_scale = 1 / self._strongest(low)

    def _strongest(self, pulses: Sequence[Signal]) -> Floats:
        channels = range(self.training.channels)
        return np.array([max(strongest([p[:, c] for p in pulses], self.training.rate_hz), 1e-3) for c in channels])

    def keywords(self, shape: Floats, low_shares: Floats) -> dict[str, Any]:
        return {
            "low_sections": self.low_sections,
            "high_weights": (1 - low_shares) * self.high_scale,
            "low_weights": low_shares * self.low_scale,
            **dict(zip(SHAPE, shape, strict=True)),
        }

    def at_rows(self, keywords: dict[str, Any]) -> Floats:
        return self.training.gather(lambda take: _activation(self.training, keywords, take))


def _activation(training: Training, keywords: dict[str, Any], take: Take) -> Signal:
    return Activation(training.channels, training.rate_hz, **keywords).process(take.emg)


def _motion(take: Take, span_deg: Floats, rate_hz: float) -> Floats:
    """The model's z, v and h, a column each."""
    if take.angle_deg is None:
        return np.zeros((len(take.emg), 3))
    speed = np.diff(take.angle_deg, prepend=take.angle_deg[0]) * rate_hz / fused_model.HALF_SPEED_DEG_PER_S

    def lagged(values: Floats, lag_s: float) -> Floats:
        share = 1 / (lag_s * rate_hz)
        return signal.lfilter([share], [1, share - 1], values)

    speed = lagged(speed, fused_model.SPEED_LAG_S)
    both = np.column_stack([lagged(speed, fused_model.SPEED_LAG_S), lagged(speed, fused_model.TRAVEL_S)])
    return np.column_stack([np.interp(take.angle_deg, span_deg, [-1, 1]), both / (1 + np.abs(both))])


def _terms(motion: Floats) -> tuple[Floats, Floats]:
    """What `motion_gains` and `passive` multiply."""
    z, v, h = motion.T
    return np.column_stack([z, z**2, v, h]), np.column_stack([np.ones(len(z)), z, z**2, z**3, v])


def _motion_gain(terms: Floats, motion_gains: Floats) -> Floats:
    return np.clip(1 + terms @ motion_gains.T, fused_model.LEAST_GAIN, fused_model.MOST_GAIN)


def _parts(training: Training, parameters: dict[str, Any], take: Take) -> tuple[Floats, Floats]:
    """At the take's rows: each fresh muscle's torque, and the passive torque."""
    terms, passive = _terms(_motion(take, parameters["angle_span_deg"], training.rate_hz)[take.rows])
    above = np.maximum(_activation(training, parameters["activation"], take)[take.rows] - parameters["floors"], 0)
    gain = _motion_gain(terms, parameters["motion_gains"])
    return above * gain * parameters["weights"], passive @ parameters["passive"]


def _assume(muscles: Muscles, fatigue_gain: Callable[[Take], Signal]) -> dict[str, Any]:
    """With no measured torque: the published dynamics, and muscles that share each direction equally."""
    training, count = muscles.training, muscles.training.channels
    keywords = muscles.keywords(
        np.array([PUBLISHED_NATURAL_HZ, PUBLISHED_DAMPING, UNMEASURED_EXPONENT, 0.0]), np.zeros(count)
    )
    floors = np.maximum(training.at_rest(muscles.at_rows(keywords)), 0)
    weights = training.signs / np.array([np.sum(training.signs == sign) for sign in training.signs])
    torques = [
        (np.maximum(_activation(training, keywords, take) - floors, 0) * fatigue_gain(take)) @ weights
        for take in training.takes
    ]
    return {
        "activation": keywords,
        "weights": weights * training.max_torque / max(strongest(torques, training.rate_hz), 1e-3),
        "floors": floors,
        "angle_span_deg": np.array([-1.0, 1.0]),
        "motion_gains": np.zeros((count, 4)),
        "passive": np.zeros(5),
    }


def _fit_measured(muscles: Muscles, fatigue_gain: Callable[[Take], Signal]) -> dict[str, Any]:
    problem = Problem(muscles, muscles.training.gather(fatigue_gain))
    found = optimize.least_squares(
        problem.errors, problem.start, problem.slopes, problem.bounds, ftol=1e-3, x_scale="jac", max_nfev=20
    )
    return problem.parameters(found.x)


class Problem:
    """Least squares over one vector: the shape, then for each channel its low band's share, its floor above rest, its
    weight and its motion gains, then the passive terms. Torque is in standard deviations from its mean."""

    def __init__(self, muscles: Muscles, fatigue_gains: Floats) -> None:
        self.muscles, self.training, self.fatigue_gains = muscles, muscles.training, fatigue_gains
        training, count = self.training, self.training.channels
        torque = training.torque()
        self.mean, self.spread = torque.mean(), max(torque.std(), 1e-30)
        self.target = (torque - self.mean) / self.spread

        self.span_deg, motion = np.array([-1.0, 1.0]), np.zeros((len(torque), 3))
        if training.has_angle:
            span_deg = np.percentile(training.gather(lambda take: take.angle_deg), [0.5, 99.5])
            if np.ptp(span_deg) >= LEAST_SPAN_DEG:
                self.span_deg = span_deg
                motion = training.gather(lambda take: _motion(take, span_deg, training.rate_hz))
        self.moves = bool(motion.any())
        self.terms, self.passive_terms = _terms(motion)
        self.resting = training.gather(lambda take: take.resting) > 0

        groups = [  # rows of usual value, bounds and cost
            list(SHAPE.values()),
            [(0.02, 0.0, 0.95, LOW_SHARE_COST)] * count,
            [(0.002, 0.0, 0.1, FLOOR_COST)] * count,
            [(0.0, -np.inf, np.inf, WEIGHT_COST)] * count,
            [(0.0, -2.0, 2.0, cost) for cost in MOTION_COSTS] * count,
            [(0.0, -np.inf, np.inf, cost) for cost in PASSIVE_COSTS],
        ]
        self.cuts = np.cumsum([len(group) for group in groups])[:-1]
        self.usual, low, high, self.costs = np.concatenate(groups).T
        self.bounds = (low, high)
        self.start = self.usual.copy()
        self._last: tuple[bytes, Floats] = (b"", np.zeros(0))
        shape, shares, raised, weights, _, passive = np.split(self.start, self.cuts)
        above = self._above(shape, shares, raised)[0] * fatigue_gains
        linear, passive[0] = regress(np.column_stack([above, motion[:, 0]]), self.target, ridge=1e-2)
        weights[:], passive[1] = linear[:-1], linear[-1]

    def _above(self, shape: Floats, shares: Floats, raised: Floats) -> tuple[Floats, Floats]:
        """Activations above their floors, and the floors."""
        key = shape.tobytes() + shares.tobytes()
        if key != self._last[0]:  # the slopes start from where the errors were just taken
            self._last = (key, self.muscles.at_rows(self.muscles.keywords(shape, shares)))
        activations = self._last[1]
        rest = np.median(activations[self.resting], axis=0) if self.resting.any() else 0
        floors = np.maximum(rest, 0) + raised
        return np.maximum(activations - floors, 0), floors

    def errors(self, x: Floats) -> Floats:
        shape, shares, raised, weights, motion_gains, passive = np.split(x, self.cuts)
        gain = _motion_gain(self.terms, motion_gains.reshape(-1, 4)) * self.fatigue_gains
        estimate = (self._above(shape, shares, raised)[0] * gain) @ weights + self.passive_terms @ passive
        return np.r_[(estimate - self.target) / np.sqrt(len(estimate)), self.costs * (x - self.usual)]

    def slopes(self, x: Floats) -> Floats:
        shape, shares, raised, weights, motion_gains, _ = np.split(x, self.cuts)
        gain = _motion_gain(self.terms, motion_gains.reshape(-1, 4)) * self.fatigue_gains
        above = self._above(shape, shares, raised)[0]
        step = 0.01  # large enough for single precision

        def change(shape: Floats, shares: Floats) -> Floats:
            return (self._above(shape, shares, raised)[0] - above) * gain * weights / step

        columns = [
            *(change(shape + nudge, shares).sum(axis=1) for nudge in step * np.eye(len(shape))),
            change(shape, shares + step),  # channels do not mix in the kernel, so one run serves them all
            (above > 0) * gain * -weights,
            above * gain,
            ((above * self.fatigue_gains * weights)[:, :, None] * self.terms[:, None, :]).reshape(len(above), -1),
            self.passive_terms,
        ]
        return np.vstack([np.column_stack(columns) / np.sqrt(len(above)), np.diag(self.costs)])

    def parameters(self, x: Floats) -> dict[str, Any]:
        shape, shares, raised, weights, motion_gains, passive = np.split(x, self.cuts)
        return {
            "activation": self.muscles.keywords(shape, shares),
            "weights": weights * self.spread,
            "floors": self._above(shape, shares, raised)[1],
            "angle_span_deg": self.span_deg,
            "motion_gains": motion_gains.reshape(-1, 4) * self.moves,
            "passive": passive * [1, *[self.moves] * 4] * self.spread + [self.mean, 0, 0, 0, 0],
        }
