"""A joint's trials as CSV files beside its calibration, with the commands that fit them again."""

import shlex
from pathlib import Path

import numpy as np

from calibration.csv_out import write_csv
from calibration.guided.takes import JointTakes


def write_trials(joint_takes: JointTakes, folder: Path) -> None:
    for name, take in joint_takes.takes.items():
        trial = joint_takes.trial(name)
        labels = [
            f"{emg} ({unit})" if unit else emg for emg, unit in zip(trial.emg_names, trial.emg_units, strict=True)
        ]
        columns = [("time_s", np.arange(len(trial)) / trial.rate_hz, "%.3f")]
        columns += [(label, values, "%.9g") for label, values in zip(labels, trial.emg.T, strict=True)]
        if trial.torque is not None:
            columns.append(("torque (Nm)", trial.torque, "%.6g"))
        if trial.angle_deg is not None:
            columns.append((f"{trial.angle_name} (deg)", trial.angle_deg, "%.6g"))
        columns.append(("aim", take.aims, "%.3g"))
        write_csv(folder / f"{name}.csv", *zip(*columns, strict=True))
    (folder / "refit.txt").write_text(_refit_commands(joint_takes), encoding="utf-8")


def _refit_commands(joint_takes: JointTakes) -> str:
    layout = joint_takes.layout
    words = ["myoedge", "calibrate", *(f"{name}.csv" for name in joint_takes.fitted_names())]
    words += [f"--emg={layout.names[channel]}" for channel in layout.emg]
    words += [f"--joint={layout.kind}"] if layout.kind else []
    if joint_takes.max_torque_nm:
        words += ["--max-torque={:g},{:g}".format(*joint_takes.max_torque_nm)]
    elif joint_takes.mass_kg:
        words += [f"--mass={joint_takes.mass_kg:g}", f"--angle={layout.angle_name}"]
    else:
        words += ["--torque=torque", *([f"--angle={layout.angle_name}"] if joint_takes.has_angles else [])]
    for flag, direction in (("agonist", 1), ("antagonist", -1)):
        words += [f"--{flag}={layout.names[channel]}" for channel in layout.muscles(direction)]
    words += [f"--lead={joint_takes.lead_ms:g}"] if joint_takes.lead_ms else []
    words += [
        *(f"--fatigue={name}.csv" for name in joint_takes.tiring_names()),
        "--method=fused",
        "-o",
        "refitted.json",
    ]
    held_out = " ".join(f"{name}.csv" for name in joint_takes.held_out_names())
    score = f"myoedge evaluate {held_out} -c refitted.json\n" if held_out and not joint_takes.max_torque_nm else ""
    return f"{shlex.join(words)}\n{score}"
