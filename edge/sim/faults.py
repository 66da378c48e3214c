"""Things that go wrong, by name. Each is a generator that is advanced once a millisecond while it lasts."""

import itertools
import math
import random
from collections.abc import Callable, Generator
from dataclasses import dataclass, field, replace
from typing import Any

from boards.emulators.sources.networked import NetworkedEmulator
from boards.emulators.sources.spi_chip import HEADER
from boards.emulators.tap import Tap
from boards.sim.moving_wearer import MovingWearer

Course = Generator[None, None, None]


@dataclass
class Moment:
    """What the faults may change of one millisecond."""

    samples: list[list[float]] = field(default_factory=list)  # that the source takes: one, if all is well
    stalled: bool = False  # the controller does not run
    console_hung: bool = False
    wire_at: Any = None


@dataclass(frozen=True)
class Site:
    """One joint's devices, and the first of its EMG channels."""

    moment: Moment
    source_kind: str
    source: Tap | None
    channel: int
    level: float  # the channel's largest RMS at calibration
    opponent: int | None  # a channel that pulls the other way
    angle_channel: int | None
    torque_channel: int | None
    law: str  # its address, or ""
    drive: Any  # None if it has no wire
    max_torque_nm: float
    max_temperature_c: float
    switch: Any
    mover: MovingWearer
    random: random.Random

    @property
    def adc(self) -> Any:
        return self.source and self.source.device


def _between(low: float, high: float, severity: float) -> float:
    return low * (high / low) ** severity


def _holding(device: Any, attribute: str, value: Any) -> Course:
    before = getattr(device, attribute)
    setattr(device, attribute, value)
    try:
        while True:
            yield
    finally:
        setattr(device, attribute, before)


def _changing(site: Site, change: Callable[[float, float], float]) -> Course:
    """`change` takes the channel's value and the seconds since the onset."""
    for tick in itertools.count():
        for sample in site.moment.samples:
            sample[site.channel] = change(sample[site.channel], tick / 1000)
        yield


def _mains(site: Site, rms: float) -> Callable[[float], float]:
    turn = math.tau * (site.random.choice((50, 60)) + site.random.uniform(-0.2, 0.2))
    phase = site.random.uniform(0, math.tau)
    return lambda time_s: rms * math.sqrt(2) * (math.sin(turn * time_s + phase) + 0.1 * math.sin(3 * turn * time_s))


def source_silent(site: Site, severity: float) -> Course:
    return _holding(site.moment.wire_at[site.adc.address], "muted", True)


def source_unplugged(site: Site, severity: float) -> Course:
    return _holding(site.moment.wire_at[site.adc.address], "unplugged", True)


def _garbling(site: Site, share: float) -> Course:
    def spoil(message: bytes) -> bytes:
        if site.random.random() >= share:
            return message
        if site.adc.link == "spi":  # only what the chip shifts out; the rest stands for the host's own hardware
            kept = HEADER.size if message.startswith(b"R") else len(message)
            return message[:kept] + site.random.randbytes(len(message) - kept)
        end = b"\r\n" if message.endswith(b"\r\n") else b""
        return site.random.randbytes(len(message) - len(end)) + end

    return _holding(site.source, "spoil", spoil)


def source_garbled(site: Site, severity: float) -> Course:
    return _garbling(site, _between(0.6, 1, severity))


def bad_line(site: Site, severity: float) -> Course:
    course = _garbling(site, 1)
    yield next(course)
    course.close()


def lost_samples(site: Site, severity: float) -> Course:
    course = source_silent(site, severity)
    yield from itertools.islice(course, round(_between(1, 10, severity)))
    course.close()


def late_samples(site: Site, severity: float) -> Course:
    """A network holds the samples up, and then delivers them all."""
    delayed: list[list[float]] = []
    for _ in range(round(_between(5, 30, severity))):
        delayed, site.moment.samples = delayed + site.moment.samples, []
        yield
    site.moment.samples = delayed + site.moment.samples
    yield


def sensor_dropout(site: Site, severity: float) -> Course:
    return _holding(site.adc, "dropped_out", site.channel)


def wrong_rate(site: Site, severity: float) -> Course:
    ratio, owed = _between(1.15, 2, severity) ** site.random.choice((1, -1)), 0.0
    while True:
        count, owed = divmod(owed + ratio, 1)
        site.moment.samples = [list(sample) for sample in site.moment.samples * int(count)]
        yield


def not_finite(site: Site, severity: float) -> Course:
    return _changing(site, lambda value, time_s: math.nan)


def _drifting_to_rail(site: Site, within_s: float, ripple: Callable[[float], float]) -> Course:
    rest, (low, high) = site.adc.rest[site.channel], site.adc.rails[site.channel]
    beyond = 1.5 * (site.random.choice((low, high)) - rest) if math.isfinite(high - low) else 100 * site.level
    return _changing(site, lambda value, time_s: value + ripple(time_s) + 2 * beyond * min(time_s / within_s, 1))


def lead_off(site: Site, severity: float) -> Course:
    """An open input picks up hum, and its bias current takes it to a rail. Only some converters say why."""
    drift = _drifting_to_rail(
        site, _between(0.05, 0.005, severity), _mains(site, _between(0.5, 3, severity) * site.level)
    )
    flag = _holding(site.adc, "lead_off", 1 << site.channel)
    try:
        for _ in zip(drift, flag, strict=True):
            yield
    finally:
        flag.close()


def railed(site: Site, severity: float) -> Course:
    return _drifting_to_rail(site, _between(0.05, 0.001, severity), lambda time_s: 0.0)


def flat(site: Site, severity: float) -> Course:
    stuck = site.adc.rest[site.channel] + severity * site.random.choice((1, -1)) * site.level
    return _changing(site, lambda value, time_s: stuck)


def hum(site: Site, severity: float) -> Course:
    mains = _mains(site, _between(1, 8, severity) * site.level)
    return _changing(site, lambda value, time_s: value + mains(time_s))


def amplitude(site: Site, severity: float) -> Course:
    """Noise in the band of EMG, which only its size tells from a contraction."""
    rms, smooth = _between(4, 20, severity) * site.level, 0.0

    def add(value: float, time_s: float) -> float:
        nonlocal smooth
        smooth = 0.6 * smooth + 0.8 * site.random.gauss(0, rms)
        return value + smooth

    return _changing(site, add)


def interference(site: Site, severity: float) -> Course:
    """The pulses of a dimmer or a stimulator."""
    height, rate_hz = _between(4, 8, severity) * site.level, site.random.uniform(50, 120)
    return _changing(site, lambda value, time_s: value + height * (time_s * rate_hz % 1 < rate_hz / 1000))


def noise(site: Site, severity: float) -> Course:
    """Hiss, as from a drying electrode or a drive's switching."""
    rms = _between(0.5, 1.5, severity) * site.level
    return _changing(site, lambda value, time_s: value + site.random.gauss(0, rms))


def copied(site: Site, severity: float) -> Course:
    """The opponent's wire comes loose, and its pin floats at what the ADC read before it."""
    assert site.opponent is not None
    share, rest = _between(0.6, 0.95, severity), site.adc.rest
    while True:
        for sample in site.moment.samples:
            sample[site.opponent] = rest[site.opponent] + share * (sample[site.channel] - rest[site.channel])
        yield


def _amplified(site: Site, gain: float) -> Course:
    rest = site.adc.rest[site.channel]
    return _changing(site, lambda value, time_s: rest + gain * (value - rest))


def low_gain(site: Site, severity: float) -> Course:
    return _amplified(site, _between(0.12, 0.06, severity))


def high_gain(site: Site, severity: float) -> Course:
    """So high that light work is larger than the strongest contraction."""
    return _amplified(site, _between(15, 40, severity))


def envelope(site: Site, severity: float) -> Course:
    """The sensor's rectified and smoothed output takes the place of its raw one."""
    rest, gain, once, twice = site.adc.rest[site.channel], _between(2, 5, severity), 0.0, 0.0

    def smooth(value: float, time_s: float) -> float:
        nonlocal once, twice
        once += 0.04 * (abs(value - rest) - once)
        twice += 0.04 * (once - twice)
        return rest + gain * twice + site.random.gauss(0, 0.01 * site.level)

    return _changing(site, smooth)


def knock(site: Site, severity: float) -> Course:
    """A cable is struck: a step that rings at 5 to 30 Hz and dies away."""
    height = _between(2, 20, severity) * site.level * site.random.choice((1, -1))
    turn, decay_s = math.tau * site.random.uniform(5, 30), site.random.uniform(0.005, 0.02)
    return _changing(site, lambda value, time_s: value + height * math.exp(-time_s / decay_s) * math.cos(turn * time_s))


def angle_jump(site: Site, severity: float) -> Course:
    jump_deg = _between(60, 170, severity)
    while True:
        if site.angle_channel is None:
            site.drive.angle_deg += jump_deg
        else:
            for sample in site.moment.samples:
                sample[site.angle_channel] += jump_deg
        yield


def angle_railed(site: Site, severity: float) -> Course:
    """A potentiometer loses its supply, and its filter runs down."""
    low, kept = site.adc.rails[site.angle_channel][0], math.exp(-1 / _between(8, 2, severity))
    for tick in itertools.count(1):
        for sample in site.moment.samples:
            assert site.angle_channel is not None
            sample[site.angle_channel] = low + (sample[site.angle_channel] - low) * kept**tick
        yield


def oscillation(site: Site, severity: float) -> Course:
    """Clonus: the muscle fires in bursts, 4 to 6 times a second."""
    rate_hz, effort = site.random.uniform(4, 6), _between(0.7, 1, severity)
    try:
        for tick in itertools.count():
            site.mover.tremor = effort if tick * rate_hz / 1000 % 1 < 0.4 else -1.0
            yield
    finally:
        site.mover.tremor = 0.0


def motor_silent(site: Site, severity: float) -> Course:
    return _holding(site.moment.wire_at[site.drive.address], "muted", True)


def motor_unplugged(site: Site, severity: float) -> Course:
    return _holding(site.moment.wire_at[site.drive.address], "unplugged", True)


def motor_fault(site: Site, severity: float) -> Course:
    return _holding(site.drive, "faulted", True)


def motor_hot(site: Site, severity: float) -> Course:
    return _holding(site.drive, "temperature_c", site.max_temperature_c + _between(2, 30, severity))


def motor_mismatch(site: Site, severity: float) -> Course:
    return _holding(site.drive, "misreported_nm", _between(1.6, 3, severity) * site.max_torque_nm)


def torque_mismatch(site: Site, severity: float) -> Course:
    """The cable snaps or slips, so little of the motor's torque reaches the sensor."""
    assert site.torque_channel is not None
    return _changing(replace(site, channel=site.torque_channel), lambda value, time_s: value * 0.2 * (1 - severity))


def law_failed(site: Site, severity: float) -> Course:
    return _holding(site.moment.wire_at[site.law], "unplugged", True)


def console_dead(site: Site, severity: float) -> Course:
    return _holding(site.moment, "console_hung", True)


def stop_switch(site: Site, severity: float) -> Course:
    return _holding(site.switch, "pressed", True)


def deadlines_missed(site: Site, severity: float) -> Course:
    period = round(_between(5, 30, severity))
    for tick in itertools.count(1):
        site.moment.stalled = tick % period != 0
        yield


def frozen(site: Site, severity: float) -> Course:
    while True:
        site.moment.stalled = True
        yield


OF_SOURCE = (source_silent, source_unplugged, source_garbled, wrong_rate, not_finite)
OF_WIRING = (copied, low_gain, high_gain, envelope)
OF_SIGNAL = (*OF_SOURCE, *OF_WIRING, sensor_dropout, lead_off, railed, flat, hum, amplitude, interference, noise)
OF_JOINT = (angle_railed, angle_jump, oscillation, torque_mismatch)
OF_DRIVE = (motor_silent, motor_unplugged, motor_fault, motor_hot, motor_mismatch)
OF_CONTROLLER = (deadlines_missed, frozen, console_dead, law_failed)
HARMLESS = (knock, lost_samples, bad_line, late_samples)
ONLY_ON_A_NETWORK = (sensor_dropout, late_samples)
NEVER_ON_A_NETWORK = (source_garbled, bad_line)
FAULTS: dict[str, Callable[[Site, float], Course]] = {
    fault.__name__: fault for fault in (*OF_SIGNAL, *OF_JOINT, *OF_DRIVE, stop_switch, *OF_CONTROLLER, *HARMLESS)
}


def obstacle(name: str, site: Site) -> str:
    """Why this fault cannot happen to these devices, or "" if it can."""
    fault = FAULTS[name]
    if fault in (*OF_SIGNAL, angle_railed, oscillation, *HARMLESS) and site.source is None:
        return f"a {site.source_kind} source is not emulated"
    if site.drive is None and (fault in OF_DRIVE or (fault is angle_jump and site.angle_channel is None)):
        return "the motor is not emulated"
    if fault is copied and site.opponent is None:
        return "the joint has no muscles that pull opposite ways"
    if fault is stop_switch and site.switch is None:
        return "the config has no [stop_switch]"
    if fault is law_failed and not site.law:
        return "the joint has no law of its own"
    if fault is torque_mismatch and (site.torque_channel is None or site.source is None):
        return "the joint has no torque_sensor on an emulated source"
    networked = isinstance(site.adc, NetworkedEmulator)
    if fault in (NEVER_ON_A_NETWORK if networked else ONLY_ON_A_NETWORK):
        return "TCP delivers no spoilt bytes" if networked else "only a source on a network has it"
    if fault is not_finite and site.source_kind != "serial-text" and not networked:
        return "this source sends only whole numbers"
    if fault in (wrong_rate, lost_samples) and site.source_kind.startswith("mcp"):
        return "this converter has no clock of its own"
    if fault is railed and not math.isfinite(site.adc.rails[site.channel][0]):
        return "the source has no range"
    if fault is angle_railed and (site.angle_channel is None or math.isinf(site.adc.rails[site.angle_channel][0])):
        return "the joint has no angle channel with a range"
    return ""
