"""What the commands that fit and apply calibrations share: their column options, and how they report."""

import argparse
import contextlib
import math
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any

from cext.errors import InputError

# The flags that `edge.calibrate` and `edge.evaluate` take under the same names.
COLUMNS = ("emg", "torque", "angle", "rate_hz", "from_s", "to_s")
OF_FIT = ("torque_unit", "max_torque", "joint", "mass", "agonist", "antagonist", "lead", "fatigue")
QUIET_S = 2.0  # a job shorter than this shows no progress


def columns(text: str) -> list[str]:
    return [name.strip() for name in text.split(",") if name.strip()]


def add_reading_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--rate", dest="rate_hz", type=float, metavar="HZ", help="the sample rate, for a file that does not give it"
    )
    span: dict[str, Any] = {"type": float, "metavar": "S"}
    parser.add_argument("--from", dest="from_s", default=0.0, help="start this far into each recording", **span)
    parser.add_argument("--to", dest="to_s", default=math.inf, help="stop this far into each recording", **span)


def strengths(text: str) -> list[float]:
    try:
        return [float(figure) for figure in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"replace {text} with the torque in Nm, such as 40, or 40,120") from None


def add_unit_arguments(parser: argparse.ArgumentParser, of_mass: str) -> None:
    parser.add_argument("--mass", type=float, metavar="KG", help=of_mass)
    parser.add_argument(
        "--torque-unit", default="", metavar="UNIT", help="if the file does not give it: Nm, N.mm, N, Nm/kg and so on"
    )


def add_column_arguments(parser: argparse.ArgumentParser) -> None:
    several: dict[str, Any] = {"type": columns, "action": "extend", "metavar": "COL[,COL]"}
    parser.add_argument("--emg", required=True, help="raw EMG columns, by name or by number from 1", **several)
    target = parser.add_mutually_exclusive_group()
    target.add_argument("--torque", metavar="COL", help="the measured force or torque, in any unit")
    target.add_argument(
        "--max-torque",
        type=strengths,
        metavar="NM|POS,NEG",
        help="with no such sensor: the strongest contraction's torque, or that of each direction",
    )
    parser.add_argument("--joint", default="", metavar="NAME", help="such as ankle or hip, if no column's name says")
    add_unit_arguments(parser, "the wearer's mass; with a walk it gives the ankle's torque, where none was measured")
    parser.add_argument("--agonist", default=[], help="EMG columns that give positive torque", **several)
    parser.add_argument("--antagonist", default=[], help="EMG columns that give negative torque", **several)
    parser.add_argument(
        "--lead",
        type=float,
        default=0.0,
        metavar="MS",
        help="run this far ahead of the measured torque, to make up for the amplifier's and the actuator's delay",
    )
    parser.add_argument("--angle", metavar="COL", help="the joint's angle, in degrees")
    parser.add_argument(
        "--fatigue",
        action="append",
        default=[],
        metavar="FILE",
        help="a recording from fresh to tired; without the torque column its load is taken to be constant",
    )
    parser.add_argument(
        "--option", action="append", default=[], metavar="NAME=VALUE", help="a setting of the method, such as mains=50"
    )
    add_reading_arguments(parser)


def options(args: argparse.Namespace) -> dict[str, str]:
    if bare := [text for text in args.option if "=" not in text]:
        raise InputError(f"--option {bare[0]} has no value; write it as NAME=VALUE")
    return {name.strip(): value for name, _, value in (text.partition("=") for text in args.option)}


def keywords(args: argparse.Namespace, *names: str) -> dict[str, Any]:
    return {name: getattr(args, name) for name in names}


def add_calibration_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-c", "--calibration", required=True, metavar="CAL.json", help="from `myoedge calibrate`")
    parser.add_argument(
        "--emg",
        default=[],
        type=columns,
        action="extend",
        metavar="COL[,COL]",
        help="the EMG columns, if their names differ",
    )
    parser.add_argument("--angle", metavar="COL", help="the angle column, if its name differs")
    add_reading_arguments(parser)


@contextlib.contextmanager
def progress(label: str) -> Iterator[Callable[[float], None]]:
    """Shows the fraction done on stderr, once the job has proved slow."""
    started, shown = time.monotonic(), False
    live = sys.stderr.isatty()

    def show(fraction: float) -> None:
        nonlocal shown
        if live or time.monotonic() - started > QUIET_S:
            print(f"{label}: {fraction:.0%}", end="\r" if live else "\n", file=sys.stderr, flush=True)
            shown = True

    try:
        yield show
    finally:
        if shown and live:
            print("\x1b[K", end="", file=sys.stderr, flush=True)
