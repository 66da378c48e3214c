"""A clinician at a real pseudo-terminal, and a simulated wearer who hears it, on virtual time."""

import contextlib
import os
import select
import threading
import time
import tty

import numpy as np

from boards.sim.wearer import Muscle, Wearer
from calibration.fit import evaluate
from calibration.trial import Trial
from edge.app.commands import Commands
from edge.app.run import Run
from edge.console.armed_sign import SIGN
from edge.console.console import Console
from edge.protocol.messages import Status
from edge.protocol.ports import SerialPort
from edge.protocol.prompts import Verdict
from edge.runtime.config import load_config
from edge.runtime.context import Wait
from edge.sim.prompted_wearer import PromptedWearer
from edge.sim.virtual import VirtualRun
from tests.rigs import ankle

TURN_MS = 50
COUNTS_PER_MV = 600
COUNTS_PER_NM = -25  # a load cell may be mounted either way round
LIMBS = {"ankle": {"shin": 40.0, "calf": -55.0}, "knee": {"thigh": 80.0}}
ANSWERS = {"cell_mass": "5", "cell_lever": "0.3", "strength": "40", "body_mass": "70"}  # by the question's name
ANSWERS |= dict.fromkeys(("accept", "confirm_strength", "whole_moment", "replace", "drop"), "yes")
ANSWERS |= {"failed": "no"}

JOINT = """
[[joint]]
name = "{name}"
assist = 0.5
{keys}
[joint.limits]
max_torque_nm = 10.0
max_slew_nm_per_s = 100.0
[joint.motor]
kind = "simulated"
"""


def write_config(folder, muscles, cell=False, angle=False):
    """`muscles` are names out of LIMBS. The load cell and the angle belong to the first joint."""
    channels = [*muscles, *["cell"] * cell, *["tilt"] * angle]
    text = (
        f'[source]\nkind = "serial-text"\nport = "adc"\nbaud = 2000000\nchannels = {channels}\nrange = [-2048, 2047]\n'
    )
    for name, limb in LIMBS.items():
        if own := [muscle for muscle in muscles if muscle in limb]:
            keys = [f"emg = {own}", *(["antagonists = ['calf']"] if "calf" in own else [])]
            if "[[joint]]" not in text:
                keys += [*['load_cell = "cell"'] * cell, *['angle = "tilt"'] * angle]
            text += JOINT.format(name=name, keys="\n".join(keys))
    (folder / "run.toml").write_text(text)
    return folder / "run.toml"


def resting_config(folder, port):
    """For a real `myoedge run` with no devices: a recording of a wearer at rest, and a console on `port`."""
    text = ankle.write_config(folder).read_text()
    rest = ankle.counts(ankle.wearer(3).run([0.0] * 3000)[0][:, 0])
    (folder / "rest.csv").write_text("emg\n" + "\n".join(map(str, rest)))
    source = '[source]\nkind = "replay"\nfile = "rest.csv"\nchannels = ["emg"]\nrate_hz = 1000\nrepeat = true\n'
    joint = text[text.index("[[joint]]") : text.index('kind = "vesc"')] + 'kind = "simulated"\n'
    (folder / "run.toml").write_text(f'{source}[loop]\nstale_after_ms = 500\n{joint}[console]\nport = "{port}"\n')
    return folder / "run.toml"


class Cable:
    """The far end of a pseudo-terminal, whose near end has a lasting name."""

    def __init__(self, path):
        self.path, self.far = path, None
        self._lock = threading.Lock()  # a test may pull the cable while another thread serves it

    def plug(self):
        with self._lock:
            self.far, self.near = os.openpty()
            tty.setraw(self.near)
            os.set_blocking(self.far, False)
            self.path.symlink_to(os.ttyname(self.near))

    def pull(self):
        with self._lock:
            if self.far is not None:
                self.path.unlink()
                os.close(self.far)
                os.close(self.near)
                self.far = None

    def read(self):
        data = b""
        with self._lock:
            while self.far is not None and select.select([self.far], [], [], 0)[0]:  # which waits for bytes under way
                data += os.read(self.far, 65536)
        return data

    def send(self, data):
        """Returns what did not fit. A cable that is pulled loses everything."""
        with self._lock, contextlib.suppress(BlockingIOError):
            return b"" if self.far is None else data[os.write(self.far, data) :]
        return data


class Desk:
    """Puts a console on `run`, and types at it. `listeners` hear its messages, and `taps` its bytes."""

    def __init__(self, run, folder, plugged=True, log=None):
        self.run, self.session = run, run.session
        self.cable = Cable(folder / "console")
        if plugged:
            self.cable.plug()
        self.app = Run(run.session, folder / "wearers", log, self.seconds)
        self.console = Console(SerialPort(self.cable.path, 115200), Commands(self.app))
        self.reads, self.listeners, self.taps, self.told = True, [], [], []
        self._tell, self.app.context.tell = self.app.context.tell, self._overhear
        self.heard = self.unread = ""
        self.turn()

    def _overhear(self, message):
        self.told.append(message)
        for listener in self.listeners:
            listener.hear(message)
        self._tell(message)

    def all(self, kind):
        return [message for message in self.told if isinstance(message, kind)]

    def close(self):
        self.console.close()
        self.app.close()
        self.cable.pull()

    def seconds(self):
        return self.run.wiring.now_ns / 1e9

    def turn(self):
        """Virtual time stands still while the disk or the fit is at work, which a busy machine would stretch."""
        if self.console.dispatcher.waiting is Wait.WORK:
            time.sleep(0.005)
        else:
            self.run.wait(TURN_MS / 1000)
        self.console.turn()
        data = self.cable.read() if self.reads else b""
        for tap in self.taps:
            tap(data)
        self.heard += data.decode("ascii")
        self.unread += data.decode("ascii")

    def wait(self, seconds):
        end = self.seconds() + seconds
        while self.seconds() < end:
            self.turn()

    def send(self, data):
        data = data.encode() if isinstance(data, str) else data
        while data:
            data = self.cable.send(data[:1024]) + data[1024:]
            self.turn()

    def reply(self, answers=None, until=None):
        """The lines up to the end of a reply, or up to the first that holds `until`. Each question gets the answer
        under its name, or else Enter, after a second's thought."""
        lines, answers, spoilt = [], ANSWERS | (answers or {}), len(self.all(Verdict))
        deadline = time.monotonic() + (3000 if "QEMU_CPU" in os.environ else 300)
        while time.monotonic() < deadline:
            while "\r\n" in self.unread:
                line, _, self.unread = self.unread.partition("\r\n")
                lines += [] if line.endswith(f"{SIGN}\r") else [line.rpartition("\r")[2]]
                if line == "ok" or line.startswith("error: ") or (until and until in line):
                    return lines
            if self.console.dispatcher.waiting is Wait.ANSWER:
                assert len(self.all(Verdict)) < spoilt + 5, "\n".join(lines)
                question = self.app.context.question
                answer = answers[question.name] if question.unit else answers.get(question.name, "")
                self.wait(1)
                self.send((answer() if callable(answer) else answer) + "\r")
            else:
                self.turn()
        raise AssertionError(f"no reply after {lines[-5:]}")

    def type(self, command, answers=None, until=None):
        self.send(command + "\r")
        return self.reply(answers, until)

    def ok(self, command, answers=None):
        """The reply without its echo and its last line."""
        lines = self.type(command, answers)
        assert lines[-1] == "ok", "\n".join(lines)
        return "\n".join(lines[lines.index(command) + 1 : -1])

    def error(self, command, answers=None):
        last = self.type(command, answers)[-1]
        assert last.startswith("error: ")
        return last

    def state(self):
        self.ok("status")
        return self.all(Status)[-1].state


class Clinic(VirtualRun):
    """A wearer for each joint. Outside `cal`, every agonist works at `effort`."""

    def __init__(self, config, seed=1, anatomy=0, **muscle):
        super().__init__(config, self.sense)
        self.anatomy, self.muscle = anatomy, {"noise_mv": 0.01, **muscle}
        self.names = [[name for name in joint.emg] for joint in config.joints]
        self.prompted_wearers = [
            PromptedWearer(joint.plan.name, self.person(i, seed)) for i, joint in enumerate(config.joints)
        ]
        self.has_cell, self.has_angle = (name in config.source.names for name in ("cell", "tilt"))
        self.effort, self.gain = 0.0, 1.0
        self.spoil = lambda values: values
        self.cell_noise = np.random.default_rng(seed).normal(0, 1.5, 4999).tolist()

    def person(self, joint, seed, **changes):
        strengths = {name: nm for limb in LIMBS.values() for name, nm in limb.items()}
        muscles = [Muscle(name, strengths[name], **self.muscle | changes) for name in self.names[joint]]
        return Wearer(muscles, seed=seed, anatomy=self.anatomy + joint)

    def sense(self):
        values, torques = [], []
        for prompted in self.prompted_wearers:
            wearer = prompted.wearer
            if prompted.calibrating:
                emg_mv, torque_nm = prompted.step()
            else:
                emg_mv, torque_nm = wearer.step([self.effort * (m.max_torque_nm > 0) for m in wearer.muscles])
            values += [self.gain * COUNTS_PER_MV * mv for mv in emg_mv]
            torques.append(torque_nm)
        if self.has_cell:
            values.append(130 + COUNTS_PER_NM * torques[0] + self.cell_noise[self._ticks % 4999])
        if self.has_angle:
            values.append(self.prompted_wearers[0].angle_deg)
        return self.spoil(values)

    def later_r2(self, joint=0, angle_deg=None, calibration=None):
        """Of the calibration in use, unless another is given."""
        calibration = calibration or self.session.plan.joints[joint].calibration
        return evaluate(calibration, [self.later(calibration, joint, angle_deg)])["r2"]

    def later(self, calibration, joint=0, angle_deg=None):
        """A fresh trial of the same person, with efforts that no step asks for."""
        wearer, times = self.person(joint, seed=99), np.arange(30_000) / 1000
        wave = 0.3 * np.sin(2 * np.pi * 0.13 * times) + 0.2 * np.sin(2 * np.pi * 0.37 * times + 1)
        wave += 0.1 * np.sin(2 * np.pi * 0.9 * times) + 0.15 * (len(wearer.muscles) == 1)
        efforts = np.column_stack([np.clip(wave * np.sign(m.max_torque_nm), 0, 1) for m in wearer.muscles])
        emg_mv, torque_nm = wearer.run(efforts, angle_deg)
        emg = np.clip(np.round(self.gain * COUNTS_PER_MV * emg_mv), -2048, 2047)
        angles = np.full(len(times), angle_deg or 0.0) if calibration.angle_name else None
        return Trial("later", 1000.0, emg, calibration.channels, calibration.units, torque_nm, angle_deg=angles)


@contextlib.contextmanager
def clinic(folder, muscles=("shin",), cell=False, angle=False, **person):
    config = load_config(write_config(folder, muscles, cell, angle))
    with Clinic(config, **person) as run, contextlib.closing(Desk(run, folder)) as desk:
        desk.listeners = run.prompted_wearers
        desk.wait(0.5)
        yield desk


@contextlib.contextmanager
def desk_at(folder, *changes, **options):
    """On the design's own config, whose wearer is calibrated already."""
    with ankle.rig(folder, *changes, armed=False) as run, contextlib.closing(Desk(run, folder, **options)) as desk:
        yield desk


def assist(desk):
    desk.ok("arm")
    desk.run.effort = 0.4
    desk.wait(0.6)
    assert desk.run.drive.torque_nm > 3


def mirror(desk, spoil):
    """From now on, the cable sends back what `spoil` makes of the output."""
    desk.taps = [lambda data: os.write(desk.cable.far, spoil(data[:2000]))]
