"""`myoedge evaluate`: score a calibration on recordings."""

import argparse
import json

import numpy as np

from calibration.file import Calibration
from calibration.scores import score
from cext.errors import InputError
from edge.commands import fitting


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", metavar="FILE", help="recordings with a measured torque, best not fitted")
    fitting.add_calibration_arguments(parser)
    parser.add_argument("--torque", metavar="COL", help="the measured torque, if the calibration does not name it")
    parser.add_argument("--json", action="store_true", help="print the scores as JSON")
    parser.add_argument("--plot", metavar="FILE", help="draw EMG, pulses and both torques (.png, .svg or .pdf)")


def run(args: argparse.Namespace) -> int:
    calibration = Calibration.load(args.calibration)
    torque = args.torque or calibration.torque_name
    if not torque:
        raise InputError(f"{args.calibration} was made without a measured torque; name its column with --torque")
    inputs = [*args.files, args.calibration]
    if args.plot:
        from calibration import compare, plots

        plots.require_matplotlib(args.plot)
        fitting.check_output(args.plot, inputs)

    trials, traces, files = [], [], []
    for path in args.files:
        parts = fitting.load_for(calibration, path, args, torque)
        results = [calibration.build().trace(part.emg, part.angle_deg) for part in parts]
        measured = [part.torque for part in parts if part.torque is not None]
        files.append({"file": path, **score(measured, [result.torque for result in results], calibration.rate_hz)})
        trials += parts
        traces += results
    estimates = [trace.torque for trace in traces]
    overall = score([trial.torque for trial in trials if trial.torque is not None], estimates, calibration.rate_hz)
    unit = calibration.torque_unit
    if args.plot:
        pulses = [trace.pulses for trace in traces]
        if not any(map(np.any, pulses)):
            pulses = [compare.pulses(calibration, trial) for trial in trials]
        label = f"{calibration.method}: {fitting.describe(overall, unit)}"
        plots.draw_estimates(args.plot, trials, {label: estimates}, pulses=pulses, inputs=inputs)

    if args.json:
        print(json.dumps({"method": calibration.method, "unit": unit, **overall, "files": files}))
        return 0
    for scores in files:
        print(f"{scores['file']}: {fitting.describe(scores, unit)}")
    if len(files) > 1:
        print(f"all: {fitting.describe(overall, unit)}")
    return 0
