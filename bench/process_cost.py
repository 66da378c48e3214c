"""What `myoedge run` costs as a process, armed, with its console and log: python -m bench.process_cost"""

import argparse
import json
import os
import re
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from bench.live_run import CONSOLE_AND_LOG, PROJECT, compile_c, devices, terminal
from bench.wired_tick import write_config

SLOTS = 65536  # as in count_allocations.c


def stat(task: Path) -> list[str]:
    """Numbered as proc(5) numbers them."""
    return ["", "", "", *(task / "stat").read_text().rpartition(")")[2].split()]


def cpu_s(tasks: list[Path]) -> float:
    return sum(int((task / "schedstat").read_text().split()[0]) for task in tasks) / 1e9


def megabytes(process: Path, field: str, file: str = "status") -> float:
    return int(re.findall(rf"^{field}:\s+(\d+)", (process / file).read_text(), re.MULTILINE)[0]) * 1024 / 1e6


def one_run(config: Path, seconds: float, variables: dict[str, str]) -> dict[str, float]:
    folder = config.parent
    (folder / "counts").write_bytes(bytes(4 * SLOTS))
    counts = np.memmap(folder / "counts", np.uint32, "r")
    command = [sys.executable, "-m", "edge", "run", str(config), "--arm", "--json"]
    with devices(config) as (drive, working), terminal(folder / "console"):
        started = time.monotonic()
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        with subprocess.Popen(command, cwd=PROJECT, env=os.environ | variables, **pipes) as run:
            try:
                said = ""
                while not said.endswith("armed\n"):
                    said += (line := run.stderr.readline())
                    if not line or line.startswith("fault"):
                        raise SystemExit(f"it did not arm: {said}")
                ready_s = time.monotonic() - started
                process = Path(f"/proc/{run.pid}")
                threads = list((process / "task").iterdir())
                guardian = Path("/proc", (process / f"task/{run.pid}/children").read_text().split()[0])
                loop = max(threads, key=lambda task: int(stat(task)[40]))
                if not int(stat(loop)[40]):
                    raise SystemExit("this needs the right to real-time scheduling")

                def totals() -> np.ndarray:
                    faults = int(stat(loop)[10]) + int(stat(loop)[12])
                    allocations = [counts[int(task.name) % SLOTS] for task in (loop, process)]
                    return np.array([cpu_s(threads), cpu_s([loop]), cpu_s([guardian]), faults, *allocations])

                before, strongest_nm = totals(), 0.0
                working.set()
                for _ in range(round(seconds * 10)):
                    time.sleep(0.1)
                    strongest_nm = max(strongest_nm, abs(drive.torque_nm))
                used = totals() - before
                memory = [megabytes(process, "VmHWM"), megabytes(guardian, "Private_Dirty", "smaps_rollup")]
            finally:
                run.terminate()
            summary, said = run.communicate()
    if run.returncode or strongest_nm < 1:
        raise SystemExit(f"the run did not assist throughout: {said}")
    names = ("cpu", "loop", "guardian", "faults", "allocations", "main_allocations", "mb", "guardian_mb")
    figures = dict(zip(names, (*(100 * used[:3] / seconds), *used[3:], *memory), strict=True))
    return figures | {"ready_s": ready_s, "lost": json.loads(summary)["lost_samples"]}


def bare_cpu_percent(config: Path, seconds: float) -> float:
    folder = config.parent
    program = compile_c("bare_relay", folder)
    with devices(config), subprocess.Popen([program, folder / "adc", folder / "motor"]) as relay:
        try:
            time.sleep(seconds)
            if relay.poll() is not None:
                raise SystemExit("the bare C loop ended early")
            return 100 * cpu_s([Path(f"/proc/{relay.pid}")]) / seconds
        finally:
            relay.kill()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=12)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--method", default="fused")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        config = write_config(folder, args.method, CONSOLE_AND_LOG)
        runs = [
            one_run(config, args.seconds, {}) | {"bare": bare_cpu_percent(config, args.seconds / 2)}
            for _ in range(args.rounds)
        ]
        shim = compile_c("count_allocations", folder, "-shared", "-fPIC")
        counting = {"LD_PRELOAD": str(shim), "ALLOCATION_COUNTS": f"{folder}/counts", "PYTHONMALLOC": "malloc"}
        counted = one_run(config, args.seconds, counting)
    if not counted["main_allocations"]:
        raise SystemExit("the counter saw none of Python's own allocations, so it does not work here")
    usual = {key: statistics.median(run[key] for run in runs) for key in runs[0]}
    rows = {
        "CPU, % of a core": "{cpu:.1f}, of which the loop {loop:.1f}; the guardian adds {guardian:.1f}".format(**usual),
        "The loop's system calls alone, from C": f"{usual['bare']:.1f}",
        "Peak resident memory, MB": "{mb:.0f}; the guardian adds {guardian_mb:.0f} of its own".format(**usual),
        "From the command to armed, s": f"{usual['ready_s']:.2f}",
        "Allocations in the loop": "{allocations:.0f} (in the main thread, {main_allocations:.0f})".format(**counted),
        "Page faults in the loop": f"{sum(run['faults'] for run in runs):.0f}",
        "Samples lost": f"{sum(run['lost'] for run in runs):.0f}",
    }
    print("| Figure | Measured |\n|---|---|", *(f"| {title} | {value} |" for title, value in rows.items()), sep="\n")


if __name__ == "__main__":
    main()
