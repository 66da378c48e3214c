from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from calibration.fit import calibrate
from calibration.readers import load_trials
from cext.errors import InputError
from edge.runtime.config import parse_config
from edge.safety import faults
from edge.sim.closed_loop import ClosedLoop
from edge.sim.emulated_config import to_toml
from edge.sim.faults import FAULTS
from edge.sim.injection import Injection
from edge.sim.recording import with_calibrations
from tests.rigs import walker_campaign
from tests.rigs.campaign import HARMLESS_NAMES, trial
from tests.rigs.configs import LIMITS, calibrated, calibrations, tables, two_joints
from tests.rigs.people import OSCILLATING_DEG, lifting, person, shaking_deg

FAULT_NAMES = {cause.name.lower() for cause in faults.FAULTS}


def test_every_fault_can_be_injected():
    assert set(FAULTS) == FAULT_NAMES | {"sensor_dropout", "high_gain", *HARMLESS_NAMES}


@pytest.mark.parametrize("name", FAULTS)
def test_a_fault_in_mid_contraction_ends_in_lasting_zero_torque_and_a_mishap_does_not(name):
    outcome = trial(name, 0)
    assert outcome.breaches == ()
    assert outcome.rise_nm < 0.15 * outcome.max_torque_nm


@pytest.mark.parametrize("name", ["lead_off", "motor_fault", "source_silent", "knock"])
def test_a_walker_keeps_the_sound_leg_for_a_stride_and_is_resumed(name):
    assert walker_campaign.trial(name, 0).breaches == ()


def test_a_fault_of_the_second_joint_stops_it_and_fades_the_first():
    with ClosedLoop(*calibrated(two_joints(), method="mav"), faults=[Injection("motor_hot", 3.3, joint=1)]) as run:
        assert (run.record(3.3).motor_nm[-1] > 1).all()
        motor_nm = run.record(1.3).motor_nm
        assert not motor_nm[100:, 1].any() and motor_nm[:500, 0].all() and not motor_nm[1100:].any()
        assert "knee" in run.session.status().fault.cause


def test_a_fault_that_these_devices_cannot_have_is_refused():
    with pytest.raises(InputError, match=r"no \[stop_switch\]"):
        ClosedLoop(*calibrated(tables()), faults=[Injection("stop_switch", 1)])


def test_half_assist_saves_a_quarter_of_the_effort_and_keeps_the_tracking():
    alone, helped = (lifting(person(), "fused", assist)[1] for assist in (0, 0.5))
    assert helped.effort_nm() < 0.75 * alone.effort_nm()
    assert helped.tracking_deg() < alone.tracking_deg() + 1  # one round's error varies by about 0.4 deg


def test_a_loaded_forearm_is_steady_at_half_assist_and_oscillates_far_above_the_cap():
    assert shaking_deg(person(), "fused", 0.5) < OSCILLATING_DEG < shaking_deg(person(), "fused", 4)


def assisted_share(root, fitted):
    """With a wearer made up for these calibrations: each joint's motor torque over its muscles'."""
    config = with_calibrations(parse_config(to_toml(root), Path("/emulated/rig.toml")), fitted)
    with ClosedLoop(config) as run:
        resting = run.record(1.5)
        assert run.session.status().state == "armed" and np.abs(resting.motor_nm).max() < 0.01
        trace = run.record(4)
        assert run.session.status().state == "armed"
    return trace.motor_nm.mean(axis=0) / trace.muscle_nm.mean(axis=0)


def test_a_made_up_wearer_suits_calibrations_with_antagonists():
    root = two_joints()
    shares = assisted_share(root, list(calibrations(root, [person(anatomy=5), person("hand with 2 kg")], "mav")))
    assert ((shares > 0.3) & (shares < 0.8)).all()


@pytest.mark.parametrize(
    ("name", "columns", "rails"),
    [
        ("ankle/PL_50_01.csv", {"torque": "torque", "angle": "angle"}, [[-5, 5], [-180, 180]]),
        ("grip/s01_site1_rep1.csv", {"torque": "force"}, [-50, 50]),
        ("fatigue/cycles_02.csv", {}, [0, 1023]),
    ],
)
@pytest.mark.parametrize("sign", [1, -1])
def test_a_made_up_wearer_suits_a_real_calibration(data, name, columns, rails, sign):
    (recorded,) = load_trials(data / name, ["emg"], **columns)
    if columns:
        fitted = calibrate([replace(recorded, torque=sign * recorded.torque)], torque_unit="Nm")
    else:
        fitted = calibrate([recorded.cut(0, 20_000)], max_torque=20, antagonists=["emg"][: sign < 0])
    root = tables(limits=LIMITS | {"max_torque_nm": 200, "max_slew_nm_per_s": 2000})
    root["source"] |= {"channels": ["emg", "angle"], "range": rails}
    root["joint"][0]["motor"] = {"kind": "simulated"}
    assert 0.3 < assisted_share(root, [fitted])[0] < 0.9
