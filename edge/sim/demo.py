"""The demo's parts: a simulated wearer is calibrated, assisted, and loses an electrode."""

import threading
import time
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from boards.sim.faults import Injection
from boards.sim.lifter import LIFT_S, REST_S, ROUND_S, Person
from calibration.csv_out import replacing, write_csv
from calibration.fit import calibrate, evaluate
from calibration.scores import Scores
from cext.errors import InputError, MyoedgeError
from edge.config import load_config, parse_config
from edge.faults import Problem
from edge.session import Session
from edge.sim.closed_loop import ClosedLoop, Trace
from edge.sim.live import Live, hurry
from edge.sim.recording import record, with_assist
from edge.summary import summarise

CONFIG, CALIBRATION, FITTED, UNSEEN = "config.toml", "calibration.json", "trial1.csv", "trial2.csv"
PERSON = Person()
FAULT_AT_S = REST_S + 1.5 * LIFT_S  # at the top of the second lift
PATIENCE_S = 15.0


@dataclass(frozen=True)
class LiveResult:
    summary: dict[str, Any]
    fault: Problem
    torque_nm: float  # when the electrode came off
    zero_after_ms: float


def prepare(folder: Path) -> Scores:
    """Writes the four files. The scores are on the trial that was not fitted."""
    text = Path(__file__).with_name("demo.toml").read_text(encoding="utf-8")
    (folder / CONFIG).write_text(text, encoding="utf-8")
    uncalibrated = parse_config(text.replace("\ncalibration =", "\n#"), folder / CONFIG)
    fitted, unseen = (record(uncalibrated, 0, PERSON, seed) for seed in (1, 2))
    for name, trial in ((FITTED, fitted), (UNSEEN, unseen)):
        assert trial.torque is not None
        columns = [np.arange(len(trial)) / trial.rate_hz, trial.emg[:, 0], trial.torque]
        write_csv(folder / name, ["time_s", "emg", "torque_nm"], columns, ["%.3f", "%d", "%.3f"])
    calibration = calibrate([replace(fitted, torque_name="torque_nm")])
    calibration.save(folder / CALIBRATION)
    return evaluate(calibration, [unseen])


def hand_over(folder: Path, out: Path) -> list[str]:
    """Copies the files to `out`, and gives the names of those that were there already and differ, which stay."""
    try:
        out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {out}: {error.strerror}; choose another with --out") from None
    kept = []
    for name in (CONFIG, CALIBRATION, FITTED, UNSEEN):
        content, target = (folder / name).read_bytes(), out / name
        if not (target.exists() or target.is_symlink()):
            with replacing(target) as file:
                file.write(content)
        elif not target.is_file() or target.read_bytes() != content:
            kept.append(name)
    return kept


def lift(folder: Path, assist: float) -> Trace:
    """Two rounds of lifts on virtual time, after one for practice."""
    with ClosedLoop(with_assist(load_config(folder / CONFIG), assist), [PERSON]) as run:
        run.wait(ROUND_S)
        trace = run.record(2 * ROUND_S)
        if fault := run.session.status().fault:
            raise MyoedgeError(f"the simulated lifts ended in fault {fault.code} {fault}")
    return trace


def run_live(folder: Path) -> LiveResult:
    """The loop's own thread in real time, and in another the devices, which this machine may hold up at any moment."""
    config = replace(load_config(folder / CONFIG), stale_after_ms=500.0)
    live = Live(config, [PERSON], faults=[Injection("lead_off", FAULT_AT_S)])
    drive, finished = live.scene.drives[0], threading.Event()
    onset: list[tuple[float, float]] = []
    last_torque_s = 0.0

    def play() -> None:
        nonlocal last_torque_s
        hurry()
        while not finished.is_set():
            before = time.monotonic(), drive.torque_nm
            live.step()
            if live.scene.injector.begun and not onset:
                onset.append(before)
            if before[1]:
                last_torque_s = time.monotonic()

    player = threading.Thread(target=play, name="devices", daemon=True)
    with live:
        player.start()
        try:
            with Session(config) as session:
                session.arm_when_ready()
                session.start()
                deadline = time.monotonic() + PATIENCE_S
                while not session.status().fault and time.monotonic() < deadline:
                    time.sleep(0.05)
                time.sleep(0.3)
        finally:
            finished.set()
            player.join()
    status = session.status()
    if not (status.fault and onset and onset[0][1]) or drive.torque_nm:
        cause = status.fault or status.obstacle or "the fault was not caught"
        raise MyoedgeError(
            f"the real-time run did not go as planned ({cause}); try again when the machine is less busy"
        )
    return LiveResult(summarise(session), status.fault, onset[0][1], 1000 * (last_torque_s - onset[0][0]))
