"""The process that `fitting.Fit` starts: a pickled sitting on standard input, lines of JSON on standard output."""

import contextlib
import json
import os
import pickle
import sys
from dataclasses import replace
from pathlib import Path

NICENESS = 10


def step_back() -> None:
    """Gives up what was inherited from the controller: its priority, and its protection when memory runs out."""
    with contextlib.suppress(OSError):
        os.sched_setscheduler(0, os.SCHED_OTHER, os.sched_param(0))
    os.nice(max(NICENESS - os.nice(0), 0))
    with contextlib.suppress(OSError):
        Path("/proc/self/oom_score_adj").write_text("500")


def report(**fields: object) -> None:
    print(json.dumps(fields), flush=True)


def main() -> None:
    step_back()
    # Only now, for loading SciPy is the largest part of the work.
    from calibration.fit import calibrate
    from calibration.guided.quality import WINDOW
    from calibration.guided.sitting import HELD_OUT, Sitting
    from calibration.guided.verdicts import following
    from calibration.trial import Trial
    from cext.errors import MyoedgeError

    sitting: Sitting = pickle.load(sys.stdin.buffer)

    def trial(name: str) -> Trial:
        whole = sitting.trial(name)
        return whole if sitting.has_angles else replace(whole, angle_deg=None, angle_name="")

    layout, held_out, is_measured = sitting.layout, trial(HELD_OUT), sitting.cell is not None
    try:
        calibration = calibrate(
            [trial(name) for name in sitting.fitted_names()],
            max_torque=None if is_measured else sitting.max_torque_nm,
            antagonists=[layout.names[channel] for channel in layout.antagonists],
            fatigue=[trial(name) for name in sitting.tiring_names()],
            held_out=[held_out] if is_measured else [],
            progress=lambda fraction: report(fraction=fraction),
        )
    except MyoedgeError as error:
        report(refusal=str(error))
        return
    estimate = calibration.build().process(held_out.emg, held_out.angle_deg)
    target_r2 = following(estimate[::WINDOW], sitting.takes[HELD_OUT].aims[::WINDOW])
    report(calibration=calibration.to_json(), target_r2=target_r2)


if __name__ == "__main__":
    main()
