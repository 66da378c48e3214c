import argparse
import contextlib
import math
import shlex
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from boards.emulators.endpoints import EndpointServer
from cext.errors import InputError
from edge.commands.program import program
from edge.runtime.config import Config, load_config
from edge.runtime.supervisor import Display, Ending
from edge.sim.emulated_config import write_emulated_config
from edge.sim.faults import FAULTS
from edge.sim.injection import Injection
from edge.sim.live import Live, hurry
from edge.sim.relay import relay

STEPS_PER_RELAY = 5
STEPS_PER_STATUS = 200


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "example: myoedge sim myoedge-demo/config.toml --fault lead_off@6.5"
    parser.add_argument("config", type=Path, metavar="CONFIG.toml")
    parser.add_argument("--seconds", type=float, metavar="S", help="end after this long")
    parser.add_argument("--walk", action="store_true", help="the joints are ankles, and the wearer walks once armed")
    parser.add_argument("--logs", type=Path, metavar="DIR", help="record the runs in this folder, and keep them")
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
    with contextlib.ExitStack() as stack:
        ending = stack.enter_context(Ending())
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="myoedge-sim-")))
        if derived := write_emulated_config(config, folder, args.logs):
            config = load_config(derived)
        live = stack.enter_context(Live(config, faults=faults, walks=args.walk))
        cable, terminal = None, folder / "console"
        if config.console and config.console.port:
            with contextlib.suppress(InputError):  # the port is someone else's, and works without us
                cable = stack.enter_context(relay(live.scene, config.console.port, terminal))
        sys.stdout.write("".join(introduction(live, config, args.config, derived, terminal if cable else None)))
        sys.stdout.flush()
        play(live, cable, ending, args.seconds or math.inf)
    return 0


def introduction(live: Live, config: Config, given: Path, derived: Path | None, terminal: Path | None) -> Iterator[str]:
    for joint, mover in zip(config.joints, live.scene.movers, strict=True):
        up_nm, down_nm = (abs(muscle.max_torque_nm) for muscle in (mover.person.agonist, mover.person.antagonist))
        strongest = f"{up_nm if mover.person.lift_deg > 0 else down_nm:.3g}"
        strongest = f"+{up_nm:.3g} and -{down_nm:.3g}" if live.scene.legs else strongest
        yield f"{joint.plan.name}: a simulated wearer, whose strongest torque is {strongest} Nm\n"
    if live.scene.legs:
        yield f"They stand {'until it is armed' if terminal else 'for the first 7 s of a run'}, and then walk.\n"
    if derived:
        yield f"{given.name} names real devices, so a copy of it points at the emulators while this runs.\n"
    if config.console and not terminal:
        yield 'The wearer cannot see the prompts of `cal`; for that, give console.port an unused path, not "-".\n'
    yield "The emulators are up until Ctrl-C. In a second terminal:\n"
    can_arm = all(joint.plan.calibration for joint in config.joints)
    yield f"  {program()} run {shlex.quote(str(derived or given))}{' --arm' if can_arm else ''}\n"
    if terminal:
        yield f"and in a third, to {'type `status`, `stop` or `cal`' if can_arm else 'calibrate them with `cal`'}:\n"
        yield f"  {program()} console {shlex.quote(str(terminal))}\n"


def play(live: Live, cable: EndpointServer | None, ending: Ending, seconds: float) -> None:
    display, scene = Display(live=sys.stderr.isatty()), live.scene
    end, steps, told = time.monotonic() + seconds, 0, 0
    hurry()
    try:
        while not ending.asked and time.monotonic() < end:
            live.step()
            steps += 1
            if cable and steps % STEPS_PER_RELAY == 0:
                cable.serve()
            for injection in scene.injector.begun[told:]:
                display.say(f"injected {injection.name} at {injection.at_s:g} s")
                told += 1
            if display.live and steps % STEPS_PER_STATUS == 0:
                parts = [
                    f"{joint.plan.name}: {mover.angle_deg:.0f} deg, "
                    f"muscle {mover.muscle_nm:+.1f} motor {scene.motor_nm(at):+.1f} Nm"
                    for at, (joint, mover) in enumerate(zip(scene.joints, scene.movers, strict=True))
                ]
                display.show(" | ".join([f"{live.time_ms / 1000:.0f} s", *parts]) if live.time_ms else "waiting")
    finally:
        display.close()
