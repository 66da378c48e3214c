"""What states, fos, wavelet and linear cost to fit and to run on 8 channels: python -m bench.paper_costs"""

import time
import tracemalloc

import numpy as np

from bench.paper_experiments import trial_of
from boards.sim.wearer import Muscle, Wearer
from calibration.file import Calibration
from calibration.fit import calibrate
from calibration.methods import fitter
from calibration.trial import Trial

PERIOD = 400  # samples after which both the wavelets' turns and the hops of `states` repeat


def recording(seconds: int) -> Trial:
    time_s = np.arange(1000 * seconds) / 1000
    target = 28 * np.sin(0.37 * time_s) * np.maximum(np.sin(1.3 * time_s), 0)
    angle_deg = 30 * np.sin(0.6 * time_s)
    wearer = Wearer([Muscle("up", 40, electrodes=4), Muscle("down", -40, electrodes=4)])
    return trial_of(*wearer.follow(target, angle_deg), angle_deg)


def ticks_us(calibration: Calibration, trial: Trial) -> tuple[float, float]:
    """The mean and the heaviest tick, with Python's call. Each place in the period has the median of its rounds."""
    step, times_ns = calibration.build().step, []
    for row in trial.emg[: 50 * PERIOD].tolist():
        start_ns = time.perf_counter_ns()
        step(row, 10.0)
        times_ns.append(time.perf_counter_ns() - start_ns)
    places_us = np.median(np.reshape(times_ns, (-1, PERIOD)), axis=0) / 1000
    return places_us.mean(), places_us.max()


def main() -> None:
    short, long = recording(60), recording(600)
    print("| Method | Fit of 60 s, s | Its peak allocation, MB | Fit of 600 s, s | Mean tick, us | Heaviest tick, us |")
    for method in ("states", "fos", "wavelet", "linear"):
        fitter(method)  # its imports are not its fit
        tracemalloc.start()
        calibration = calibrate([short], method)
        peak_mb = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        fits_s = []
        for trial in (short, long):
            start_s = time.thread_time()
            calibrate([trial], method)
            fits_s.append(time.thread_time() - start_s)
        mean_us, heaviest_us = ticks_us(calibration, short)
        print(f"| `{method}` | {fits_s[0]:.2f} | {peak_mb:.0f} | {fits_s[1]:.1f} | {mean_us:.2f} | {heaviest_us:.2f} |")


if __name__ == "__main__":
    main()
