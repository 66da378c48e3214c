import json
import shlex

import numpy as np
import pytest

from calibration.csv_out import write_csv
from calibration.readers import load_trials
from edge.cli import main

TIME = np.arange(6000) / 1000
EFFORT = np.sin(TIME * 2) ** 4
NOISE = np.random.default_rng(0).normal(size=len(TIME))
RAW = NOISE * (0.02 + EFFORT)
CHANNELS = {
    "good": (RAW, []),
    "counts": (np.round(512 + 60 * RAW), []),
    "hum50": (RAW + 0.2 * np.sin(2 * np.pi * 50 * TIME), ["hum"]),
    "hum60": (RAW + 0.2 * np.sin(2 * np.pi * 60.1 * TIME), ["hum"]),
    "clipped": (np.clip(RAW, -1.5, 1.5), ["clipping"]),
    "holes": (np.where((TIME > 1) & (TIME < 1.01), np.nan, RAW), ["gaps"]),
    "dead": (np.full(len(TIME), 3.3), ["flat"]),
    "unplugged": (np.where(TIME > 5, 0.1, RAW), ["dropout"]),
    "smoothed": (np.convolve(np.abs(RAW), np.hanning(200), "same"), ["envelope"]),
    "noisy envelope": (0.1 + EFFORT + 0.02 * NOISE, ["envelope"]),
    "rectified": (np.abs(RAW), ["envelope"]),
    "Force (N)": (100 * EFFORT + NOISE / 10, []),
}


def recording(folder, columns):
    write_csv(folder / "my trial.csv", ["time_s", *columns], [TIME, *columns.values()])
    return str(folder / "my trial.csv")


def test_json_gives_each_channel_with_its_health(tmp_path, capsys):
    assert main(["inspect", recording(tmp_path, {k: v[0] for k, v in CHANNELS.items()}), "--json"]) == 0
    channels = json.loads(capsys.readouterr().out)["channels"]
    assert [channel["health"] for channel in channels] == [health for _, health in CHANNELS.values()]
    expected = {"name": "Force", "unit": "N", "rate_hz": 1000, "samples": 6000, "first": NOISE[0] / 10}
    assert expected.items() <= channels[-1].items()


def test_the_suggested_command_survives_a_shell_and_names_the_right_columns(tmp_path, capsys):
    path = recording(tmp_path, {"envelope": EFFORT, "it's $(left) EMG": RAW, "Load, cell (N)": EFFORT})
    assert main(["inspect", path]) == 0
    words = shlex.split(next(line for line in capsys.readouterr().out.splitlines() if "myoedge calibrate" in line))
    [trial] = load_trials(
        words[2], words[words.index("--emg") + 1].split(","), torque=words[words.index("--torque") + 1]
    )
    assert (trial.emg_names, trial.torque_name) == (("it's $(left) EMG",), "Load, cell")


@pytest.mark.parametrize(
    ("values", "advice"),
    [(RAW, "if shin is raw EMG, it needs a rate of 500 Hz"), (EFFORT, "Export the signal unrectified and unsmoothed")],
)
def test_the_rate_is_blamed_only_where_a_higher_one_would_help(tmp_path, capsys, values, advice):
    write_csv(tmp_path / "slow.csv", ["time_s", "level", "shin"], [TIME[::5], EFFORT[::5], values[::5]])
    assert main(["inspect", str(tmp_path / "slow.csv")]) == 0
    assert advice in capsys.readouterr().out


def test_a_plot_shows_names_as_they_are_written(tmp_path):
    pytest.importorskip("matplotlib")
    assert main(["inspect", recording(tmp_path, {r"$\bad{$": RAW}), "--plot", str(tmp_path / "a.svg")]) == 0
    assert r"$\bad{$" in (tmp_path / "a.svg").read_text()


@pytest.mark.parametrize("plate", ["Mx1 (Nmm)", "Moment.Mz2", "ground_torque_y", "F1Z (N)", "Force Plate 1: Torque"])
@pytest.mark.parametrize(
    ("muscle", "moment", "angle"),
    [("R Soleus", "ankle_angle_r_moment", "ankle_angle_r"), ("vastus_lat_l", "LKneeMoment: X", "LKneeAngles: X")],
)
def test_the_muscle_s_own_joint_is_suggested_before_a_force_plate(tmp_path, capsys, plate, muscle, moment, angle):
    slow = [plate, "hip_flexion_r_moment", "ankle_angle_l_moment", "RKneeMoment: X", moment, "ankle_angle_l", angle]
    assert main(["inspect", recording(tmp_path, {**dict.fromkeys(slow, EFFORT), muscle: RAW})]) == 0
    assert shlex.join(["--emg", muscle, "--torque", moment, "--angle", angle]) in capsys.readouterr().out


def test_a_force_plate_alone_is_said_to_be_no_joint_moment(tmp_path, capsys):
    assert main(["inspect", recording(tmp_path, {"F1X": NOISE * EFFORT, "Fz1 (N)": EFFORT, "soleus": RAW})]) == 0
    advice = capsys.readouterr().out
    assert "--emg soleus" in advice and "Fz1 is from a force plate" in advice


def test_the_length_leaves_out_the_pauses_that_part_epochs(tmp_path, capsys):
    np.savez(tmp_path / "epochs.npz", emg=RAW.reshape(1000, 2, 3), fs=1000)
    assert main(["inspect", str(tmp_path / "epochs.npz")]) == 0
    assert "1000 3000 3.00 gaps: 2 long" in " ".join(capsys.readouterr().out.split())
