"""What is run on each wheel, inside the root that it was built against."""

import atexit
import shutil
import subprocess
import tempfile
import zipfile
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import emulation
import guest
import instructions
import numpy as np
import wheels
from roots import ARMHF, CACHE, Target

from bench.tick_cost import times_ns
from bench.wired_tick import ARMED_BY, write_config
from calibration.methods import METHODS
from edge.deadline import workload
from tests.conftest import DATA

PROJECT = "/src/myoedge"
WORK = "/src/work"
PYTEST = ("-m", "pytest", "-q", "-p", "no:cacheprovider")
TOLERANCES = (1e-4, 1e-3)  # of the largest value: for the estimate, and at the drive, which rounds to 1 mA
USUAL_TICKS = range(2500, 2508)  # in mid-contraction
HEAVY_TICKS = 4


@cache
def host_work() -> Path:
    """Each method's calibration and config, and one recording, made here so that both sides start from the same."""
    folder = Path(tempfile.mkdtemp())
    atexit.register(shutil.rmtree, folder)
    trial = workload.trial(workload.CYCLE_S, seed=1)
    np.savez(folder / "inputs.npz", emg=trial.emg, angle_deg=trial.angle_deg)
    for method in METHODS:
        write_config(folder, method)
    return folder


@dataclass(frozen=True)
class Arm:
    target: Target
    root: Path

    def python(self, *words: str, through: Sequence[str] = ()) -> list[str]:
        variables = [f"PYTHONPATH={PROJECT}:{PROJECT}/.ci/arm", "PYTHONPYCACHEPREFIX=/var/cache/python"]
        command = [*variables, "OPENBLAS_NUM_THREADS=1", *through, "/usr/bin/python3", *words]
        return emulation.inside(self.target, self.root, command, PROJECT)

    def work(self) -> Path:
        return Path(shutil.copytree(host_work(), self.root / WORK.lstrip("/"), dirs_exist_ok=True))

    def layouts(self) -> bool:
        """The headers' layouts, and then the wheel's real spidev and GPIO calls against a fake kernel."""
        compiler, buses = wheels.compiler(self.target, self.root), "tests/boards/buses"
        subprocess.run([*compiler, "-fsyntax-only", Path(__file__).with_name("layouts.c")], check=True)
        shim = [wheels.PROJECT / buses / "ioctl_shim.c", "-o", self.root / "src/shim.so"]
        subprocess.run([*compiler, "-shared", "-fPIC", *shim], check=True)
        command = self.python(*PYTEST, f"{buses}/under_shim.py", through=("env", "LD_PRELOAD=/src/shim.so"))
        return not subprocess.run(command).returncode

    def agree(self) -> bool:
        work, agreed = self.work(), True
        subprocess.run(self.python(".ci/arm/guest.py", "outputs", WORK, *METHODS), check=True)
        print("| Method | Largest difference: estimate | Torque at the drive |\n|---|---|---|")
        for method in METHODS:
            here, there = guest.outputs(host_work(), method), np.load(work / f"{method}.npy")
            differences = np.abs(there - here).max(axis=1) / np.abs(here).max(axis=1)
            print(f"| `{method}` | {differences[0]:.1e} | {differences[1]:.1e} |", flush=True)
            agreed &= bool((differences <= TOLERANCES).all())
        return agreed

    def count(self) -> bool:
        if self.target.machine != ARMHF:
            return True
        kinds = ("all", "vector", "single", "double")
        print(
            "| Method | Instructions | NEON, and moves of floats | Scalar single | Double | Mean, us | Heaviest, us |"
        )
        print("|---|---|---|---|---|---|---|")
        for method in METHODS:
            ticks = self._count(method)
            usual = [ticks[index] for index in USUAL_TICKS]
            means = [f"{np.mean([tick[kind] for tick in usual]):.0f}" for kind in kinds]
            mean_us, most_us = (
                np.mean([t["cycles"] for t in usual]) / 1000,
                max(t["cycles"] for t in ticks.values()) / 1000,
            )
            print(f"| `{method}` | {' | '.join(means)} | {mean_us:.0f} | {most_us:.0f} |", flush=True)
        return True

    def _count(self, method: str) -> dict[int, Counter[str]]:
        """Some usual ticks, and those that take longest on this machine."""
        work, tape = self.work(), guest.tape(host_work(), method)
        here_ns = np.min([times_ns(tape) for _ in range(9)], axis=0)
        chosen = sorted({*USUAL_TICKS, *(ARMED_BY + np.argsort(here_ns[ARMED_BY:])[-HEAVY_TICKS:]).tolist()})
        shutil.copy(shutil.which("qemu-arm-static") or "", work / "qemu")
        (work / "port").unlink(missing_ok=True)
        words = (".ci/arm/guest.py", "ticks", WORK, method, *map(str, chosen))
        with subprocess.Popen(self.python(*words, through=(f"{WORK}/qemu", "-g", f"{WORK}/port"))) as process:
            try:
                debugger = instructions.Debugger(work / "port", process)
                ticks = [
                    debugger.next_call(instructions.module_range((work / "maps").read_text(), "/edge/runtime/native."))
                    for _ in debugger.marks()
                ]
            except BaseException:
                process.kill()
                raise
        return dict(zip(chosen, instructions.price(ticks), strict=True))

    def tests(self, selection: list[str]) -> bool:
        """With this machine's public recordings, if it has them."""
        data = DATA.resolve()
        command = self.python(*PYTEST, "-p", "under_qemu", *selection, through=("env", f"MYOEDGE_DATA={data}"))
        with emulation.mounted(self.root, [str(data.relative_to("/"))] if data.is_dir() else []):
            return not subprocess.run(command).returncode


@contextmanager
def installed(target: Target, root: Path, wheel: Path) -> Iterator[Arm]:
    """The checkout's tests, with the packages as the wheel has them."""
    project = root / PROJECT.lstrip("/")
    shutil.rmtree(project, ignore_errors=True)
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(project)
    packages = ["build", "*.egg-info", *(path.name for path in project.iterdir())]
    for source in (CACHE / "sources").iterdir():
        if not any(source.match(name) for name in packages):
            (shutil.copytree if source.is_dir() else shutil.copy2)(source, project / source.name)
    with emulation.mounted(root):
        yield Arm(target, root)
