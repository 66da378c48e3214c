"""states, fos, wavelet and linear on the real recordings: python -m bench.paper_methods DATA"""

import argparse
import sys
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from calibration.file import Calibration
from calibration.fit import calibrate, evaluate
from calibration.readers import load_trials
from calibration.scores import Scores
from calibration.trial import Trial
from cext.errors import InputError

SETTINGS: tuple[tuple[str, dict[str, object]], ...] = (
    ("states", {}),
    ("fos", {}),
    ("fos", {"alpha": "none"}),
    ("wavelet", {}),
    ("wavelet", {"inputs": "frequency"}),
    ("linear", {}),
)


def grip_scores(data: Path, method: str, options: Mapping[str, object]) -> list[Scores]:
    """Fitted on each rep1 and scored on its rep2."""
    scores = []
    for path in sorted(data.glob("grip/*_rep1.csv")):
        first, second = (load_trials(p, ["emg"], torque="force") for p in (path, str(path)[:-5] + "2.csv"))
        try:
            scores.append(evaluate(calibrate(first, method, options=options), second))
        except InputError as error:
            print(f"{path.name} is left out: {error}", file=sys.stderr)
    return scores


def ankle(data: Path, pattern: str) -> list[Trial]:
    paths = sorted(data.glob(f"ankle/{pattern}.csv"))
    return [trial for path in paths for trial in load_trials(path, ["emg"], torque="torque", angle="angle")]


def largest_command(calibration: Calibration, trials: list[Trial]) -> float:
    return max(float(np.abs(calibration.build().trace(t.emg, t.angle_deg).active).max()) for t in trials)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that holds grip/ and ankle/")
    data = parser.parse_args().data
    print("| Method | Grip pairs | R2, median (worst) | Correlation | Ankle R2 | Active torque in relaxed sweeps |")
    for method, options in SETTINGS:
        name = " ".join([method, *(f"{key}={value}" for key, value in options.items())])
        r2, correlation = np.array([[s["r2"], s["correlation"]] for s in grip_scores(data, method, options)]).T
        grip = f"{len(r2)} | {np.median(r2):.3f} ({r2.min():.3f}) | {np.median(correlation):.3f}"
        calibration = calibrate(ankle(data, "*_01"), method, options=options)
        scored = ", ".join(f"{evaluate(calibration, [trial])['r2']:.3f}" for trial in ankle(data, "*_02"))
        print(f"| {name} | {grip} | {scored} | {largest_command(calibration, ankle(data, 'Pas_*')):g} |")


if __name__ == "__main__":
    main()
