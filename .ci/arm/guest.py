"""Runs on the emulated core, on files from the host: `outputs FOLDER METHOD...` or `ticks FOLDER METHOD TICK...`"""

import os
import signal
import sys
from pathlib import Path

import numpy as np

from bench.wired_tick import Tape
from edge import Estimator


def tape(folder: Path, method: str) -> Tape:
    inputs = np.load(folder / "inputs.npz")
    return Tape(folder / f"{method}.toml", inputs["emg"], inputs["angle_deg"])


def outputs(folder: Path, method: str) -> np.ndarray:
    """The estimates, and the torques that the drive got from the whole loop."""
    inputs = np.load(folder / "inputs.npz")
    estimates = Estimator.load(folder / f"{method}.json").process(inputs["emg"], inputs["angle_deg"])
    return np.array([estimates, tape(folder, method).torques_nm])


def mark_ticks(folder: Path, method: str, chosen: set[int]) -> None:
    """A signal before each chosen tick stops the core for the debugger, which then steps through it."""
    signal.signal(signal.SIGUSR1, lambda *_: None)
    taped = tape(folder, method)
    (folder / "maps").write_text(Path("/proc/self/maps").read_text())
    for index, (loop, now_ns) in enumerate(taped.play()):
        if index in chosen:
            os.kill(os.getpid(), signal.SIGUSR1)
        loop.tick(now_ns)


if __name__ == "__main__":
    job, folder, *rest = sys.argv[1:]
    if job == "outputs":
        for method in rest:
            np.save(f"{folder}/{method}.npy", outputs(Path(folder), method))
    else:
        mark_ticks(Path(folder), rest[0], set(map(int, rest[1:])))
