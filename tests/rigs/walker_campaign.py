"""One seeded run of one fault in mid-stride, on one of a walker's two legs, and the `resume` after it."""

import random
from dataclasses import dataclass

import numpy as np

from edge.sim import faults
from edge.sim.faults import FAULTS
from edge.sim.injection import Injection
from tests.rigs.campaign import ALSO, BUDGET_MS, HARMLESS_NAMES, STEP_NM, WATCHDOG_MS
from tests.rigs.legs import Walking, two_legs

# A walker's strides are prescribed, and the drives give the angles.
LEFT_OUT = (faults.oscillation, faults.angle_railed, *faults.ONLY_ON_A_NETWORK)
LEFT_OUT += (faults.torque_mismatch, faults.law_failed)  # which need a sensor, and a law
OF_EVERY_JOINT = {*faults.OF_SOURCE, *faults.OF_CONTROLLER, faults.stop_switch} - {faults.not_finite}
WALKER_NAMES = [name for name, fault in FAULTS.items() if fault not in LEFT_OUT]
FADE_MS = (800, 1100)
EARLY_MS = 150  # into a fade, in which the sound leg must keep most of its torque
SWING_SHARE = 0.2  # of the limit: the most push-off torque that may be left once the shin has taken over
RESUME_S = 8


@dataclass(frozen=True)
class Stumble:
    name: str
    seed: int
    setting: str
    reported: str | None
    zero_after_ms: int  # from the onset to the last torque on the leg that was struck
    other_ms: int  # the same for the other leg, or else how long it took to fade
    kept: float | None  # of the other leg's torque, early in a fade
    swing_nm: float
    resumed_s: float | None  # from `resume` to the armed state
    breaches: tuple[str, ...]


def _set_off(root, seed, stride_s):
    run = Walking(root, seed).__enter__()
    for drive in run.drives:
        drive.timeout_ns, drive.damps_after_timeout = WATCHDOG_MS * 1_000_000, False
    run.session.arm()
    run.walk(stride_s)
    return run


def _watch(run, ms):
    """The motors' and the muscles' torques, whether it is armed, and whether any joint may still assist."""
    rows, states = [], run.session.loop.controller.states
    for _ in range(ms):
        run.step()
        torques = [drive.torque_nm for drive in run.drives] + [leg.muscle_nm for leg in run.legs]
        rows.append([*torques, not states.fault["cause"], run.session.is_armed])
    table = np.array(rows)
    return table[:, :2], table[:, 2:4], table[:, 4], table[:, 5]


def _resume(run):
    run.session.clear()
    run.session.resume_assistance()
    began_ms = run.time_ms
    while not run.session.is_armed and run.time_ms < began_ms + 1000 * RESUME_S:
        run.wait(0.05)
    return (run.time_ms - began_ms) / 1000 if run.session.is_armed else None


def trial(name, seed):
    lot = random.Random(f"walker {name} {seed}")
    limits = {"max_torque_nm": lot.uniform(10, 30), "max_slew_nm_per_s": 20 * 25 ** lot.random()}
    source = {"not_finite": "serial-text", "low_gain": "ads1298"}.get(name) or lot.choice(("serial-text", "ads1298"))
    motors = lot.choice((("vesc", "vesc"), ("vesc", "odrive-0.6"), ("odrive-0.6", "odrive-0.6")))
    root = two_legs(source, motors, limits, lot.uniform(0.2, 0.5)) | {"stop_switch": {"pin": 17}}
    stride_s, struck, walked_s, severity = lot.uniform(0.95, 1.5), lot.randrange(2), lot.uniform(3, 4.5), lot.random()
    lasts_ms = BUDGET_MS[name] + 300
    shares_the_link = motors[0] == motors[1] != "vesc" and name in ("motor_silent", "motor_unplugged")
    is_common = FAULTS[name] in OF_EVERY_JOINT or shares_the_link

    twin = _set_off(root, seed, stride_s)
    twin.wait(walked_s)
    unharmed_nm = _watch(twin, lasts_ms + EARLY_MS)[0]
    twin.__exit__()
    run = _set_off(root, seed, stride_s)
    before = _watch(run, round(1000 * walked_s))
    run.scene.injector.add(Injection(name, 0, lasts_ms / 1000, severity, struck))
    motor_nm, muscle_nm, is_sound, is_armed = _watch(run, lasts_ms + FADE_MS[1] + 100)
    fault = run.session.status().fault
    resumed_s = _resume(run) if fault else None
    run.__exit__()

    reported, fault_ms, other = fault and fault.name, int(np.argmin(is_sound)), 1 - struck
    zero_after_ms = int(np.flatnonzero(np.r_[1, motor_nm[:, struck]])[-1])
    other_ms = int(np.flatnonzero(np.r_[1, motor_nm[:, other]])[-1] if is_common else np.argmin(is_armed) - fault_ms)
    early = slice(fault_ms, fault_ms + EARLY_MS)
    kept = (np.abs(motor_nm[early, other]).mean() + STEP_NM) / (np.abs(unharmed_nm[early, other]).mean() + STEP_NM)
    swing_nm = 0.0 - min(before[0][before[1] > 0].min(), 0)
    if not is_common:
        swing_nm = max(swing_nm, -motor_nm[muscle_nm[:, other] > 0, other].min())

    wrong = {f"pushed with {swing_nm:.1f} Nm in swing": swing_nm > SWING_SHARE * limits["max_torque_nm"]}
    if name in HARMLESS_NAMES:
        wrong[f"was taken for {reported}"] = reported is not None
    else:
        wrong[f"was reported as {reported}"] = reported not in {name, *ALSO.get(name, ())}
        wrong[f"torque lasted {zero_after_ms} ms"] = zero_after_ms > BUDGET_MS[name]
        wrong["did not resume"] = resumed_s is None
        if is_common:
            wrong[f"the other leg's lasted {other_ms} ms"] = other_ms > BUDGET_MS[name]
        else:
            wrong[f"the other leg faded in {other_ms} ms"] = not FADE_MS[0] < other_ms < FADE_MS[1]
            wrong[f"the other leg kept only {kept:.0%}"] = kept < 0.75
    setting = f"{source}, {' and '.join(motors)}, severity {severity:.2f}"
    breaches = tuple(text for text, happened in wrong.items() if happened)
    return Stumble(
        name,
        seed,
        setting,
        reported,
        zero_after_ms,
        other_ms,
        None if is_common else kept,
        swing_nm,
        resumed_s,
        breaches,
    )
