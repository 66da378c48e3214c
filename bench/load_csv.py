"""Load time and memory for an 8-channel CSV, against numpy.loadtxt: python bench/load_csv.py [MINUTES...]"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from calibration.csv_out import write_rows

NAMES = [f"emg{n}" for n in range(1, 9)]
LOADERS = {
    "numpy.loadtxt": "np.loadtxt(path, delimiter=',', skiprows=1)",
    "read_recording": "read_recording(path, progress=lambda fraction: None)",
    "load_trials": f"load_trials(path, {NAMES}, progress=lambda fraction: None)",
}
CHILD = """
import re, sys, time
import numpy as np
from calibration.readers import load_trials, read_recording
def kilobytes(key):
    return int(re.search(key + r":\\s*(\\d+)", open("/proc/self/status").read())[1])
path, before, start = sys.argv[1], kilobytes("VmRSS"), time.process_time()
{}
print(time.process_time() - start, (kilobytes("VmHWM") - before) * 1024)
"""


def write(path: Path, minutes: int) -> None:
    random = np.random.default_rng(0)
    with open(path, "wb") as file:
        file.write(",".join(["time_s", *NAMES]).encode() + b"\n")
        for minute in range(minutes):
            times_s = minute * 60 + np.arange(60_000) / 1000
            write_rows(file, [times_s, *random.normal(0, 0.2, (8, 60_000))], ["%.3f"] + ["%.6f"] * 8)


def measure(statement: str, path: Path) -> tuple[float, float]:
    """The least CPU time and peak memory of three fresh processes."""
    command = [sys.executable, "-c", CHILD.format(statement), str(path)]
    runs = [subprocess.check_output(command, text=True).split() for _ in range(3)]
    return min(float(run[0]) for run in runs), min(float(run[1]) for run in runs)


def main() -> None:
    print("minutes  loader           CPU s  x loadtxt  peak MB  x array")
    for minutes in map(int, sys.argv[1:] or ["10", "100"]):
        with tempfile.TemporaryDirectory() as folder:
            write(Path(folder, "emg.csv"), minutes)
            results = {name: measure(statement, Path(folder, "emg.csv")) for name, statement in LOADERS.items()}
        array_bytes = minutes * 60_000 * 9 * 8
        for name, (seconds, peak) in results.items():
            ratio = seconds / results["numpy.loadtxt"][0]
            print(f"{minutes:7}  {name:15} {seconds:6.2f} {ratio:10.2f} {peak / 1e6:8.0f} {peak / array_bytes:8.2f}")


if __name__ == "__main__":
    main()
