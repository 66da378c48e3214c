"""Every fault in mid-contraction, in closed loop, and then under a two-legged walker, measured at the emulated drives.

python -m bench.fault_campaign [--runs N] [--walks N] [--network | --walker] [NAME...]
"""

import argparse
import statistics
import sys
from collections import Counter

from edge.sim.faults import FAULTS
from tests.rigs import walker_campaign
from tests.rigs.campaign import HARMLESS_NAMES, NETWORK_NAMES, SIGNAL_NAMES, Outcome, trial
from tests.rigs.walker_campaign import WALKER_NAMES, Stumble


def row(name: str, outcomes: list[Outcome]) -> str:
    times = [outcome.zero_after_ms for outcome in outcomes]
    shares = [outcome.rise_nm / outcome.max_torque_nm for outcome in outcomes]
    reports = Counter(outcome.reported or "no fault" for outcome in outcomes)
    cells = [
        f"`{name}`",
        *(["", ""] if name in HARMLESS_NAMES else [f"{statistics.median(times):.0f}", str(max(times))]),
        f"{max(o.rise_nm for o in outcomes):.2f} ({max(shares):.0%})" if name in SIGNAL_NAMES else "",
        ", ".join(f"{report} {count}" for report, count in reports.most_common()),
    ]
    return f"| {' | '.join(cells)} |"


def walker_row(name: str, outcomes: list[Stumble]) -> str:
    faulted = [outcome for outcome in outcomes if outcome.reported]
    kept = [outcome.kept for outcome in faulted if outcome.kept is not None]
    resumed_s = [outcome.resumed_s for outcome in faulted if outcome.resumed_s]
    cells = [
        f"`{name}`",
        str(max((outcome.zero_after_ms for outcome in faulted), default="")),
        str(max((outcome.other_ms for outcome in faulted), default="")),
        f"{min(kept):.0%}" if kept else "",
        f"{max(outcome.swing_nm for outcome in outcomes):.1f}",
        f"{len(resumed_s)} of {len(faulted)}, within {max(resumed_s, default=0):.1f}" if faulted else "no fault",
    ]
    return f"| {' | '.join(cells)} |"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME")
    parser.add_argument("--runs", type=int, default=50, help="of each fault")
    parser.add_argument("--walks", type=int, default=5, help="of each fault under the walker, which is slower")
    parser.add_argument("--network", action="store_true", help="with the Trigno and LSL sources; it opens no port")
    parser.add_argument("--walker", action="store_true", help="only the walker")
    args = parser.parse_args()
    names = args.names or (NETWORK_NAMES if args.network else list(FAULTS))
    done = []
    if not args.walker:
        print("| Injected | Median to zero, ms | Worst, ms | Worst rise, Nm (of the limit) | Reported as |")
        print("|---|---|---|---|---|")
        for name in names:
            done += [trial(name, seed, args.network) for seed in range(args.runs)]
            print(row(name, done[-args.runs :]), flush=True)
    if not args.network:
        print("\n| Walking | That leg, ms | The other, ms | It keeps at first | Push in swing, Nm | Resumed, s |")
        print("|---|---|---|---|---|---|")
        for name in (name for name in names if name in WALKER_NAMES):
            done += [walker_campaign.trial(name, seed) for seed in range(args.walks)]
            print(walker_row(name, done[-args.walks :]), flush=True)
    failed = [outcome for outcome in done if outcome.breaches]
    print(f"\n{len(done)} simulated runs, {len(failed)} of them out of bounds")
    for outcome in failed:
        print(f"{outcome.name}, seed {outcome.seed} ({outcome.setting}): {'; '.join(outcome.breaches)}")
    return int(bool(failed))


if __name__ == "__main__":
    sys.exit(main())
