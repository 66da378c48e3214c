"""`myoedge export`: a log as CSV, as a plot, or its config and calibrations as files."""

import argparse
import os
import sys
from pathlib import Path

from calibration.readers.files import opened_log
from cext.errors import InputError
from edge.log.export import write_events, write_setup, write_steps
from edge.log.plot import plot_run


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("log", metavar="LOG", help="a .myolog file from `myoedge run`")
    parser.add_argument("-o", "--output", metavar="OUT.csv", help="write one row for each step of the loop")
    parser.add_argument("--events", metavar="EVENTS.csv", help="write the changes of state, settings and warnings")
    parser.add_argument("--plot", metavar="FILE", help="draw the run, to a .png, .svg or .pdf")
    parser.add_argument("--setup", metavar="DIR", type=Path, help="write the config and calibrations that were in use")


def run(args: argparse.Namespace) -> int:
    outputs = [os.path.realpath(path) for path in (args.output, args.events, args.plot, args.setup) if path]
    if not outputs:
        raise InputError("nothing to write; give -o OUT.csv, --events, --plot or --setup")
    if len(set(outputs)) < len(outputs):
        raise InputError("two outputs have the same name; give each its own")
    if args.output:
        with opened_log(args.log) as log:
            print(f"wrote {args.output}: {write_steps(log, args.output, args.log)} steps", file=sys.stderr)
    if args.events:
        with opened_log(args.log) as log:
            print(f"wrote {args.events}: {write_events(log, args.events, args.log)} events", file=sys.stderr)
    if args.setup:
        with opened_log(args.log) as log:
            print("wrote", ", ".join(map(str, write_setup(log, args.setup))), file=sys.stderr)
    if args.plot:
        with opened_log(args.log) as log:
            plot_run(log, args.plot, args.log)
        print(f"wrote {args.plot}", file=sys.stderr)
    for note in log.notes():
        print(f"{args.log}: {note}", file=sys.stderr)
    return 0
