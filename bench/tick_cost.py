"""The cost of a whole 8-channel tick without its system calls: python -m bench.tick_cost [METHOD...]"""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from bench.wired_tick import ARMED_BY, Tape
from calibration.methods import METHODS


def times_ns(tape: Tape) -> NDArray[np.int64]:
    """Each tick's, with Python's call and one reading of the clock."""
    clock, taken = time.perf_counter_ns, []
    for loop, now_ns in tape.play():
        tick = loop.tick
        before = clock()
        tick(now_ns)
        taken.append(clock() - before)
    return np.array(taken)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("methods", nargs="*", default=list(METHODS))
    parser.add_argument("--rounds", type=int, default=15)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        tapes = {method: Tape.of(Path(folder), method) for method in args.methods}
        rounds = [{method: times_ns(tape) for method, tape in tapes.items()} for _ in range(args.rounds)]
    print("| Method | Mean tick, us | Heaviest tick, us |\n|---|---|---|")
    for method in tapes:
        # Every round does the same work in the same tick, so the median over rounds removes only interruptions.
        each_us = np.median([times[method][ARMED_BY:] for times in rounds], axis=0) / 1000
        print(f"| `{method}` | {each_us.mean():.2f} | {each_us.max():.2f} |")


if __name__ == "__main__":
    main()
