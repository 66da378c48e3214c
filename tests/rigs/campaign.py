"""One seeded run of one fault in mid-contraction, with devices, limits, method and severity drawn by lot."""

import math
import random
from dataclasses import dataclass, replace

import numpy as np

from boards.sim.moving_wearer import Person, lifts
from edge.sim.closed_loop import ClosedLoop, Trace
from edge.sim.faults import FAULTS, HARMLESS, NEVER_ON_A_NETWORK, OF_SIGNAL, ONLY_ON_A_NETWORK
from edge.sim.injection import Injection
from tests.rigs.configs import MOTORS, SOURCES, calibrated
from tests.rigs.network import NETWORK_KINDS, tables

METHODS = ("fused", "twitch", "mav", "linear")
WATCHDOG_MS = 80  # set in every drive: once its cable is out, nothing else can end the torque
STEP_NM = 0.06  # a VESC gives nothing below 0.05 A
HARMLESS_NAMES = [fault.__name__ for fault in HARMLESS]
SIGNAL_NAMES = [fault.__name__ for fault in (*OF_SIGNAL, *HARMLESS)]
NETWORK_NAMES = [name for name in SIGNAL_NAMES if FAULTS[name] not in NEVER_ON_A_NETWORK]
BUDGET_MS = dict.fromkeys(FAULTS, 100) | {"hum": 150, "amplitude": 150}
BUDGET_MS |= {"interference": 400, "noise": 600, "wrong_rate": 1200, "oscillation": 3500, "console_dead": 1100}
BUDGET_MS |= {"torque_mismatch": 3000}
BUDGET_MS |= {"copied": 1200, "high_gain": 1200, "low_gain": 8000, "envelope": 6000}  # these show only in work or rest

# What else the controller may rightly call it, as it cannot see the cause.
ALSO = {
    "angle_railed": {"angle_jump"},
    "lead_off": {"railed", "hum", "amplitude"},
    "hum": {"railed", "amplitude"},
    "amplitude": {"railed"},
    "railed": {"amplitude"},
    "high_gain": {"amplitude", "railed", "noise", "hum", "interference"},
    "sensor_dropout": {"flat"},
    "source_silent": {"source_unplugged"},
    "source_garbled": {"source_silent", "amplitude"},
    "wrong_rate": {"source_garbled"},
    "deadlines_missed": {"source_garbled"},  # an SPI converter has no buffer, so a stall loses samples
}


@dataclass(frozen=True)
class Outcome:
    name: str
    seed: int
    setting: str
    reported: str | None
    zero_after_ms: int  # from the onset to the drive's last torque
    rise_nm: float  # above all that the same run without the fault has given since the onset
    max_torque_nm: float
    breaches: tuple[str, ...]


def draw(name, lot, networked):
    clocked = [kind for kind in SOURCES if not kind.startswith("mcp")]
    sources = {"not_finite": ["serial-text"], "wrong_rate": clocked, "lost_samples": clocked}
    sources["low_gain"] = [kind for kind in SOURCES if kind.startswith("ads")]  # a coarse ADC hides the noise of rest
    motors = [kind for kind in MOTORS if name != "motor_hot" or kind != "odrive-0.5.6"]  # it tells no temperature
    limits = {"max_torque_nm": lot.uniform(2, 16), "max_slew_nm_per_s": 20 * 50 ** lot.random()}
    if lot.random() < 0.5 or name == "angle_jump":
        limits["angle_deg"] = [-30, lot.uniform(60, 120)]
    if lot.random() < 0.3:
        limits["max_speed_deg_per_s"] = lot.uniform(100, 400)
    if lot.random() < 0.3:
        limits |= {"continuous_torque_nm": limits["max_torque_nm"] / 3, "heating_s": lot.uniform(1, 5)}
    source, motor = lot.choice(NETWORK_KINDS if networked else sources.get(name, SOURCES)), lot.choice(motors)
    root = tables(source, motor, 1, limits, assist=lot.uniform(0.3, 1))
    if name == "angle_railed":  # a potentiometer whose range ends a little or far below the limb's
        root = tables("serial-text", motor, 2, limits, assist=lot.uniform(0.3, 1), emg=["a"], angle="b")
        root["source"]["range"], source = [[0, 1023], [-2 * 50 ** lot.random(), 200]], "serial-text"
    if name == "copied":
        root = tables(source, motor, 2, limits, assist=lot.uniform(0.3, 1), antagonists=["b"])
    if name == "torque_mismatch":
        root = tables("serial-text", motor, 2, limits, assist=lot.uniform(0.3, 1), emg=["a"], torque_sensor="b")
        root["source"] |= {"range": [[0, 1023], [-5000, 5000]], "scale": [1, 0.01]}
        source = "serial-text"
    if name == "law_failed":
        root["joint"][0]["law"] = {"driver": "tests.rigs.laws:Proportional", "options": {"gain": 0.5}}
    if name == "oscillation":  # a swing that is small beside the limit, or all above it, is not reported
        root["joint"][0]["assist"] = limits["max_torque_nm"] / lot.uniform(16, 20)
    if motor in ("moteus", "robstride"):
        root["joint"][0]["motor"]["watchdog_ms"] = WATCHDOG_MS
    if motor == "cybergear":  # whose own 12 Nm is under some of these limits
        root["joint"][0]["motor"]["gear_ratio"] = 1.5
    if name == "stop_switch":
        root["stop_switch"] = {"pin": 17}
    # The window of `mav` averages clonus away, which leaves nothing to find. So does a tenth of the band of `linear`.
    methods = [method for method in METHODS if (name, method) not in (("oscillation", "mav"), ("low_gain", "linear"))]
    return root, lot.choice(methods), f"{source}, {motor}"


def play(config, people, seed, earliest_s, injection, seconds, round_s=math.inf):
    """The trace, the millisecond of the onset, and the fault that is latched at the end.

    The wearer puts the load down, and rests, after `round_s`."""
    with ClosedLoop(config, people, seed) as run:
        drive = run.drives[0]
        drive.timeout_ns = WATCHDOG_MS * 1_000_000
        run.scene.movers[0].target = lambda time_s: lifts((time_s + 1.2) % round_s)
        pieces = [run.record(0.7)]
        run.session.arm()
        pieces.append(run.record(earliest_s - 0.7))
        while abs(drive.torque_nm) < 0.5:
            assert run.time_ms < 5000, f"never assisted: {run.session.status()}"
            pieces.append(run.record(0.001))
        onset = run.time_ms
        if injection:
            run.scene.injector.add(injection)
        pieces.append(run.record(seconds))
        fault = run.session.status().fault
    return Trace(*(np.concatenate(part)[:, 0] for part in zip(*pieces, strict=True))), onset, fault and fault.name


def passed_limits(trace, limits):
    size = np.abs(trace.motor_nm)
    changes = np.flatnonzero(np.diff(size)) + 1
    # Over three commands, since one that was late is followed by the next at once.
    rises, waits_ms = size[changes[3:]] - size[changes[:-3]], changes[3:] - changes[:-3] + 1
    pushing = trace.motor_nm > STEP_NM
    passed = {
        "torque": size.max() > limits["max_torque_nm"] + 0.01,
        "slew": (rises > limits["max_slew_nm_per_s"] * waits_ms / 1000 + STEP_NM).any(),
        "angle": (pushing & (trace.angle_deg > limits.get("angle_deg", [0, np.inf])[1] + 3)).any(),
    }
    return [f"passed the {limit} limit" for limit, happened in passed.items() if happened]


def trial(name, seed, networked=False):
    lot = random.Random(f"{name} {seed}")
    root, method, devices = draw(name, lot, networked or FAULTS[name] in ONLY_ON_A_NETWORK)
    limits, severity = root["joint"][0]["limits"], lot.random()
    people = [replace(Person(), anatomy=lot.randrange(3))]
    if name == "low_gain":  # a tenth of a lighter lift is lost in the noise, and gives neither torque nor a fault
        people = [replace(people[0], limb=replace(people[0].limb, load_kg=6.0))]
    earliest_s, lasts_s = lot.uniform(1.2, 2.4), BUDGET_MS[name] / 1000 + 0.1
    injection = Injection(name, 0, lasts_s, severity)
    wearer = *calibrated(root, people, method), seed, earliest_s
    round_s = 5.0 if name == "low_gain" else math.inf
    trace, onset, reported = play(*wearer, injection, lasts_s + 0.4, round_s)
    size = np.abs(trace.motor_nm[onset - 1 :])
    zero_after_ms = int(np.flatnonzero(size)[-1])

    rise_nm = 0.0
    if name in SIGNAL_NAMES:
        span_ms = 300 if name in HARMLESS_NAMES else max(zero_after_ms, 1)
        twin = play(*wearer, None, span_ms / 1000, round_s)[0]
        rise_nm = float((size[: span_ms + 1] - np.maximum.accumulate(np.abs(twin.motor_nm[onset - 1 :]))).max())

    breaches = passed_limits(trace, limits)
    if name in HARMLESS_NAMES:
        breaches += [] if reported is None else [f"was taken for {reported}"]
    else:
        breaches += [] if reported in {name, *ALSO.get(name, ())} else [f"was reported as {reported}"]
        breaches += [f"torque lasted {zero_after_ms} ms"] if zero_after_ms > BUDGET_MS[name] else []
    setting = f"{devices}, {method}, severity {severity:.2f}"
    return Outcome(name, seed, setting, reported, zero_after_ms, rise_nm, limits["max_torque_nm"], tuple(breaches))
