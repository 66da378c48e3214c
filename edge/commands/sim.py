import argparse
import math
import shlex
import sys
import tempfile
import time
from pathlib import Path

from boards.sim.faults import FAULTS, Injection
from cext.errors import InputError
from edge.commands.program import program
from edge.config import load_config
from edge.sim.live import Live
from edge.sim.rerouting import reroute
from edge.supervisor import Display, Ending

STEPS_PER_STATUS = 200


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("config", type=Path, metavar="CONFIG.toml")
    parser.add_argument("--seconds", type=float, metavar="S", help="end after this long")
    parser.add_argument(
        "--fault",
        action="append",
        default=[],
        metavar="NAME@SECONDS",
        help=f"happens this long after the controller connects, for 2 s; may be repeated. Names: {', '.join(FAULTS)}",
    )


def read_fault(text: str) -> Injection:
    name, _, seconds = text.partition("@")
    try:
        at_s = float(seconds)
    except ValueError:
        at_s = math.nan
    if not 0 <= at_s < math.inf:
        raise InputError(f"--fault {text} needs a time from 0 on; write it as in lead_off@6.5")
    return Injection(name.lower().replace("-", "_"), at_s)


def run(args: argparse.Namespace) -> int:
    if args.seconds is not None and not 0 < args.seconds < math.inf:
        raise InputError("--seconds must be above 0")
    faults = [read_fault(text) for text in args.fault]
    config = load_config(args.config)
    with Ending() as ending, tempfile.TemporaryDirectory(prefix="myoedge-sim-") as folder:
        if derived := reroute(config, Path(folder)):
            config = load_config(derived)
        with Live(config, faults=faults) as live:
            for joint, lifter in zip(config.joints, live.scene.lifters, strict=True):
                strength_nm = max(abs(muscle.max_torque_nm) for muscle in lifter.wearer.muscles)
                print(f"{joint.plan.name}: a simulated wearer, whose strongest torque is {strength_nm:.0f} Nm")
            if derived:
                print(f"{args.config.name} names real devices, so a copy of it points at the emulators while this runs")
            print("The emulators are up until Ctrl-C. In a second terminal:")
            print(f"  {program()} run {shlex.quote(str(derived or args.config))} --arm", flush=True)
            play(live, ending, args.seconds or math.inf)
    return 0


def play(live: Live, ending: Ending, seconds: float) -> None:
    display, scene = Display(live=sys.stderr.isatty()), live.scene
    end, steps, told = time.monotonic() + seconds, 0, 0
    try:
        while not ending.asked and time.monotonic() < end:
            live.step()
            steps += 1
            for injection in scene.injector.begun[told:]:
                display.on_event(f"injected {injection.name} at {injection.at_s:g} s")
                told += 1
            if display.live and steps % STEPS_PER_STATUS == 0:
                parts = [
                    f"{joint.plan.name}: {lifter.angle_deg:.0f} deg, "
                    f"muscle {lifter.muscle_nm:+.1f} motor {drive.torque_nm:+.1f} Nm"
                    for joint, lifter, drive in zip(scene.joints, scene.lifters, scene.drives, strict=True)
                ]
                display.show(" | ".join([f"{live.time_ms / 1000:.0f} s", *parts]) if live.time_ms else "waiting")
    finally:
        display.close()
