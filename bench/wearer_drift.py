"""How EMG drifts with fatigue, in real recordings and in the simulated wearer: python -m bench.wearer_drift DATA"""

import argparse
import time
from pathlib import Path

import numpy as np
from scipy import signal

from boards.sim.wearer import Floats, Muscle, Wearer


def drift(emg: Floats) -> tuple[float, float, float]:
    """Last sixth over first sixth of the RMS; the first sixth's mean frequency in Hz; and the same ratio of that."""
    band = signal.sosfilt(signal.butter(2, [20, 450], "band", fs=1000, output="sos"), emg - emg.mean())
    first, *_, last = np.array_split(band, 6)
    hz, power = signal.welch(np.array([first[: len(last)], last]), 1000, nperseg=256)
    early_hz, late_hz = power @ hz / power.sum(axis=1)
    return float(last.std() / first.std()), float(early_hz), float(late_hz / early_hz)


def cycles(anatomy: int) -> Floats:
    """48 lifts to 60 % of the maximum in 108 s, about the pace and length of the recordings."""
    lifts = 0.3 * (1 - np.cos(2 * np.pi * np.arange(108_000) / 2250))
    return Wearer([Muscle("biceps", 1.0)], anatomy=anatomy).follow(lifts)[0][:, 0]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that holds fatigue/")
    files = sorted((parser.parse_args().data / "fatigue").glob("*.csv"))
    real = [np.loadtxt(path, delimiter=",", skiprows=1)[:, 1] for path in files]
    start_s = time.thread_time()
    simulated = [cycles(anatomy) for anatomy in range(12)]
    cost_us = 1e6 * (time.thread_time() - start_s) / sum(map(len, simulated))
    print("| Median (range) | RMS, late over early | Early mean frequency, Hz | Mean frequency, late over early |")
    print("|---|---|---|---|")
    for name, signals in (("recordings", real), ("simulated wearers", simulated)):
        columns = zip(np.array([drift(emg) for emg in signals]).T, (2, 0, 2), strict=True)
        cells = [f"{np.median(v):.{d}f} ({v.min():.{d}f}-{v.max():.{d}f})" for v, d in columns]
        print(f"| {len(signals)} {name} | {' | '.join(cells)} |")
    print(f"\nSimulation: {cost_us:.2f} us a sample")


if __name__ == "__main__":
    main()
