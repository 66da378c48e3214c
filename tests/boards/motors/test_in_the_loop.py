"""Every motor under the real loop, with a simulated wearer, on virtual time."""

import json

import numpy as np
import pytest

from boards.sim.wearer import Muscle, Wearer
from calibration.fit import calibrate
from calibration.trial import Trial
from edge.config import load_config, load_motors
from edge.virtual import VirtualRun
from tests.boards.motors.joints import TABLES, table
from tests.edge.harness import CONFIG, counts, rig, write_config

VESC = CONFIG[CONFIG.index('kind = "vesc"') :]
STEP_NM = 0.01  # the coarsest protocol's


def as_toml(values):
    return "".join(f"{key} = {json.dumps(value)}\n" for key, value in values.items())


@pytest.mark.parametrize("name", TABLES)
def test_ten_seconds_of_assisting_reach_the_drive(name, tmp_path):
    with rig(tmp_path, (VESC, as_toml(table(name)))) as run:
        exerted = []
        for effort in (0, 0.3, 0, 1, 0, 0.6, 0.1, 0, 0.9, 0):
            run.effort = effort
            exerted.append(run.torques(1000))
        commanded = run.steps()["joint"]["command_nm"][-10_000:, 0]
        assert run.fault() is None
    assert np.abs(np.concatenate(exerted) - commanded).max() < (0.05 if name == "vesc" else STEP_NM)
    assert np.abs(exerted[0]).max() < STEP_NM / 2 and 10 - STEP_NM < np.max(exerted) < 10 + 1e-6
    assert not run.drive.enabled


@pytest.mark.parametrize("name", TABLES)
def test_a_drives_fault_is_named_and_it_assists_again_once_cleared(name, tmp_path):
    with rig(tmp_path, (VESC, as_toml(table(name))), effort=0.5) as run:
        run.drive.faulted, run.effort = True, 0
        run.wait(0.2)
        assert "the drive of ankle reports" in run.session.status().fault.cause
        run.drive.faulted = False
        assert not run.torques(1000).any()
        run.session.clear()
        run.session.arm()
        run.effort = 0.5
        assert run.torques(800)[-1] > 3 and run.fault() is None


@pytest.mark.parametrize("name", TABLES)
def test_the_motors_of_a_config_load_without_their_limits(name, tmp_path):
    (motor,) = load_motors(write_config(tmp_path, (VESC, as_toml(table(name)))))
    assert motor.address


def test_two_joints_on_one_bus_follow_their_own_four_channels(tmp_path):
    def muscle(name, seed):
        return Wearer([Muscle(name, 30.0, fatigue_per_s=0, noise_mv=0.015, electrodes=4)], seed=seed)

    motors = {"ankle": table("cubemars-v2"), "knee": table("odrive-0.6", can_id=2)}
    wearers = [muscle(name, seed=1) for name in motors]
    source = {"kind": "serial-text", "port": "adc", "baud": 1_000_000, "rate_hz": 1000, "range": [0, 1023]}
    text = "[source]\n" + as_toml(source | {"channels": [name for each in wearers for name in each.channels]})
    effort = np.clip(np.sin(np.arange(24_000) * 2 * np.pi / 4000 - 2), 0, 1)
    for name, motor in motors.items():
        teacher = muscle(name, seed=0)
        emg_mv, torque = teacher.run(effort)
        trial = Trial("made", 1000.0, counts(emg_mv), teacher.channels, ("",) * 4, torque, "torque", "Nm")
        calibrate([trial], "twitch").save(tmp_path / f"{name}.json")
        text += "[[joint]]\n" + as_toml({"name": name, "calibration": f"{name}.json", "assist": 0.5})
        text += f"[joint.limits]\nmax_torque_nm = 10\nmax_slew_nm_per_s = 100\n[joint.motor]\n{as_toml(motor)}"
    (tmp_path / "run.toml").write_text(text)

    efforts = [0.0, 0.0]

    def sense():
        return counts([mv for each, now in zip(wearers, efforts, strict=True) for mv in each.step([now])[0]]).tolist()

    with VirtualRun(load_config(tmp_path / "run.toml"), sense) as run:
        run.wait(0.6)
        run.session.arm()
        for efforts[:] in ([0.4, 0], [0, 0.4], [0.6, 0.3], [0.3, 0.6], [0, 0]):
            run.wait(1)
            exerted = [(run.step(), [drive.torque_nm for drive in run.drives])[1] for _ in range(1000)]
            assert np.mean(exerted, axis=0).tolist() == pytest.approx([15 * now for now in efforts], rel=0.3, abs=0.01)
        assert run.session.status().fault is None
