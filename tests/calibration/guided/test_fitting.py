import os
import re
import signal
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from calibration import checks
from calibration.child import Child
from calibration.guided import protocol, refresh
from calibration.guided.report import CELL, FitReport
from calibration.guided.scoring import fit_and_score
from calibration.guided.takes import JointTakes
from calibration.guided.trial_files import write_trials
from cext.errors import InputError, MyoedgeError
from edge.guided.fitting import FIT
from tests.calibration.guided.made_takes import LAYOUT, Subject
from tests.rigs.ankle import calibration


def outcome(fit):
    while (found := fit.poll()) is None:
        time.sleep(0.005)
    return found


@pytest.fixture
def joint_takes():
    return Subject().rested().pushed().tracked().joint_takes


@pytest.mark.realtime
def test_the_score_comes_from_a_trial_that_is_not_fitted(joint_takes):
    cell = joint_takes.takes["check"].capture.values[:, 2]
    cell[:] = cell[::-1].copy()
    with Child(FIT, joint_takes) as fit:
        report = outcome(fit)
    assert (report.grade, report.redo()[0][0]) == ("failed", "check")
    assert report.r2 < 0.3 and len(report.estimate) == len(report.reference) > 0


@pytest.mark.realtime
def test_the_child_is_niced_and_its_death_is_reported(joint_takes):
    with Child(FIT, joint_takes) as fit:
        pid = fit.process.pid
        while os.getpriority(os.PRIO_PROCESS, pid) < 10:
            assert fit.poll() is None
            time.sleep(0.002)
        assert os.sched_getscheduler(pid) == os.SCHED_OTHER
        os.kill(pid, signal.SIGKILL)
        with pytest.raises(MyoedgeError, match="died"):
            outcome(fit)


def test_leaving_a_fit_ends_its_process(joint_takes):
    with Child(FIT, joint_takes) as fit:
        pass
    assert fit.process.wait(30) == -signal.SIGKILL
    assert not Path(f"/proc/{fit.process.pid}").exists()


@pytest.mark.parametrize(
    ("joint", "muscles"), [("hip", ("rectus_femoris", "hamstrings")), ("knee", ("emg_1", "gastrocnemius"))]
)
def test_muscles_that_cross_two_joints_are_fitted_for_the_one_that_the_config_names(
    joint_takes, tmp_path, joint, muscles
):
    joint_takes.layout = replace(LAYOUT, joint=f"left_{joint}", names=(*muscles, "cell"))
    assert fit_and_score(joint_takes).calibration.basis["joint"] == joint
    write_trials(joint_takes, tmp_path)
    assert f" --joint={joint} " in (tmp_path / "refit.txt").read_text()


@pytest.mark.parametrize("r2", [0.35, 0.65, 0.75, 0.9])
def test_a_card_has_one_grade(r2):
    scores = {"held_out": {"r2": r2, "rmse": 1.0}}
    fitted = replace(calibration(), scores=scores, warnings=tuple(checks.check_score(r2, True)))
    report = FitReport(fitted, CELL, r2, [], [], [])
    text = " ".join([report.grade, report.verdict(), *report.notes(), *report.scores()])
    assert re.findall("good|fair|poor", text) == ["poor" if fitted.warnings else "fair" if r2 < 0.85 else "good"]


def refreshed(gains):
    subject = Subject(seed=4)
    joint_takes = JointTakes(LAYOUT)
    for name, phases in protocol.refresh((1, -1), False).items():
        joint_takes.takes[name] = subject.take(phases)
        joint_takes.takes[name].capture.values[:, :2] *= gains
    return joint_takes


def test_without_a_load_cell_the_pushes_give_each_channels_gain(joint_takes):
    one = calibration()
    pair = type(one)(**{**vars(one), "channels": ("shin", "calf"), "levels": tuple(joint_takes.levels().values())})
    found = refresh.measure(pair, joint_takes.above_rest(), refreshed([0.6, 1.4]))
    assert np.array(found.gains) == pytest.approx([0.6, 1.4], rel=0.08)
    with pytest.raises(InputError, match=r"calf is 0\.1"):
        refresh.measure(pair, joint_takes.above_rest(), refreshed([1, 0.15]))
