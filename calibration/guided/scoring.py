"""Fits a joint's takes, and scores the fit on its check. This needs SciPy, so the controller runs it in a child."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from calibration import child
from calibration.file import Calibration
from calibration.fit import calibrate, evaluate
from calibration.guided import weights
from calibration.guided.protocol import HOLDING
from calibration.guided.report import CELL, MASS, TARGET, WEIGHTS, FitReport
from calibration.guided.takes import CHECK, FREE_WALK, WALK, JointTakes
from calibration.guided.verdicts import following
from calibration.levels import measure_walk
from calibration.quality import WINDOW
from calibration.scores import describe_lead
from calibration.trial import Floats, Trial
from cext.errors import InputError

FITTED_SHARE_OF_WALK = 0.75
SHOWN_S = 8.0
ENOUGH_STRIDES = 10  # their scatter then adds next to nothing to the doubt about the size
LIGHT = 0.3  # of the maximal EMG: from weights no heavier, the torque of strong efforts is a guess


def fit_in_a_child(joint_takes: JointTakes) -> FitReport:
    """With the calibration just as its file will give it back."""
    report = fit_and_score(joint_takes, child.progress)
    return replace(report, calibration=report.calibration and Calibration.from_json(report.calibration.to_json()))


def fit_and_score(joint_takes: JointTakes, progress: Callable[[float], None] | None = None) -> FitReport:
    """Raises InputError if nothing can be fitted."""
    has_angles = joint_takes.has_angles

    def trial(name: str) -> Trial:
        whole = joint_takes.trial(name)
        return whole if has_angles else replace(whole, angle_deg=None, angle_name="")

    layout, is_measured = joint_takes.layout, joint_takes.cell is not None
    checks = {name: trial(name) for name in joint_takes.held_out_names()}
    fitted = {name: trial(name) for name in joint_takes.fitted_names()}
    directions = {
        "agonists": [layout.names[channel] for channel in layout.muscles(1)],
        "antagonists": [layout.names[channel] for channel in layout.muscles(-1)],
    }
    keywords: dict[str, Any] = {
        **directions,
        "joint": layout.kind,
        "lead_ms": joint_takes.lead_ms,
        "progress": progress,
    }
    if joint_takes.mass_kg:
        calibration = calibrate(list(fitted.values()), mass_kg=joint_takes.mass_kg, **keywords)
        return _by_walking(calibration, fitted[FREE_WALK])
    unseen_walk = None
    if is_measured and WALK in fitted:
        walk, cut = fitted[WALK], round(len(fitted[WALK]) * FITTED_SHARE_OF_WALK)
        unseen = np.where(np.arange(len(walk)) < cut, np.nan, np.asarray(walk.torque))  # the filters run warm into it
        fitted[WALK], unseen_walk = walk.cut(0, cut), replace(walk, torque=unseen)
    keywords |= {"max_torque": joint_takes.max_torque_nm, "fatigue": list(map(trial, joint_takes.tiring_names()))}
    held_out = [check for check in checks.values() if check.torque is not None]
    calibration, failure = _fitted(list(fitted.values()), held_out, keywords)
    walks = [joint_takes.trial(name) for name in (WALK, FREE_WALK) if name in fitted]
    walks = [walk for walk in walks if walk.angle_deg is not None]
    basis = {key: value for key, value in calibration.basis.items() if key != "walk"}
    calibration = replace(calibration, basis=basis | ({"walk": measure_walk(walks)} if walks else {}))
    remarks = []
    if unseen_walk and (walk_r2 := evaluate(calibration, [unseen_walk])["r2"]) is not None:
        remarks.append(f"On the last strides of the walk, which were not fitted: R2 {walk_r2:.3f}.")
    if joint_takes.lead_ms:  # a weight's steady torque cannot show what a lead costs
        remarks.append(f"With a {describe_lead(joint_takes.lead_ms, calibration.scores if is_measured else {})}.")
    estimates = {name: calibration.build().process(check.emg, check.angle_deg) for name, check in checks.items()}
    estimate = np.concatenate(list(estimates.values()))
    if joint_takes.max_torque_nm:
        aims, doubt = joint_takes.takes[CHECK].aims, "its size rests on the figure that you gave"
        plot = _points(100 * aims), _points(100 * estimate / calibration.max_active)
        return FitReport(calibration, TARGET, following(estimate[::WINDOW], aims[::WINDOW]), *plot, remarks, [], doubt)
    plot = _points(np.concatenate([np.asarray(check.torque) for check in checks.values()])), _points(estimate)
    report = FitReport(calibration, CELL, calibration.scores["held_out"]["r2"], *plot, remarks, failure=failure)
    if is_measured:
        return report
    weighed_nm = [[joint_takes.torque_nm(name), float(estimates[name][HOLDING].mean())] for name in checks]
    return replace(report, against=WEIGHTS, weighed_nm=weighed_nm, doubt=_doubt(joint_takes))


def _fitted(trials: list[Trial], held_out: list[Trial], keywords: dict[str, Any]) -> tuple[Calibration, str]:
    """With the reason if it is refused. A fit that only its check refuses is still made, to show what went wrong."""
    try:
        return calibrate(trials, held_out=held_out, **keywords), ""
    except InputError as error:
        if not held_out:
            raise
        cause = error.cause
    calibration = calibrate(trials, **keywords)
    return replace(calibration, scores=calibration.scores | {"held_out": evaluate(calibration, held_out)}), cause


def _by_walking(calibration: Calibration, walk: Trial) -> FitReport:
    """There is nothing to score against, so the plot shows the last strides as they read."""
    active = calibration.build().trace(walk.emg, walk.angle_deg).active[-round(SHOWN_S * walk.rate_hz) :]
    strides = calibration.basis["walk"]["size"]["strides"]
    doubt = f"only {strides} strides were found" if strides < ENOUGH_STRIDES else ""
    return FitReport(calibration, MASS, None, [], _points(active), [], doubt=doubt)


def _doubt(joint_takes: JointTakes) -> str:
    layout = joint_takes.layout
    for direction in layout.directions:
        muscles, holds = layout.called(layout.muscles(direction)), joint_takes.holds(direction)
        if not holds:
            return f"the size for {muscles} rests on the figure that you gave"
        if len({hold.torque_nm for hold in holds}) < 2:
            return f"{muscles} held only one weight, so other efforts may read wrongly"
        if max(weights.effort(joint_takes, hold) for hold in holds) < LIGHT:
            return f"{muscles} held only light weights, so strong efforts may read wrongly"
    return ""


def _points(values: Floats) -> list[float | None]:
    return [None if np.isnan(value) else value for value in np.round(values[::WINDOW], 2).tolist()]
