import os
import signal
from pathlib import Path

import pytest

DATA = Path(os.environ.get("MYOEDGE_DATA") or Path(__file__).resolve().parents[2] / "shared" / "data")
# Real-time tests mostly wait, so they run in a few lanes of about equal length, one test at a time in each.
LANES = ("tests/edge/view", ("tests/edge/console", "tests/edge/protocol", "tests/boards"), "")


@pytest.fixture(scope="session")
def data():
    """The folder of public recordings, which the project does not hold."""
    if not DATA.is_dir():
        pytest.skip("the public recordings are absent; set MYOEDGE_DATA to their folder")
    return DATA


def pytest_configure():
    """Under `nohup` or `&` these signals are ignored, and the programs that the tests start would inherit that."""
    for number in (signal.SIGHUP, signal.SIGINT):
        if signal.getsignal(number) == signal.SIG_IGN:
            signal.signal(number, lambda *_: None)


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_auto_num_workers():
    return len(os.sched_getaffinity(0)) + len(LANES)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    """Each lane's worker starts with its real-time tests. Any other file stays whole, with its fits."""
    if hasattr(config, "workerinput"):
        # The slow files come late in the alphabet, and should not be left for last.
        items.sort(key=lambda item: (is_realtime(item), item.path), reverse=True)
        for item in items:
            lane = next(at for at, starts in enumerate(LANES) if item.nodeid.startswith(starts))
            item.add_marker(pytest.mark.xdist_group(f"realtime{lane}" if is_realtime(item) else item.path.stem))


def pytest_runtest_setup(item):
    """A worker that has no real-time test left gives way to those that have."""
    if hasattr(item.config, "workerinput") and not is_realtime(item):
        os.nice(max(0, 10 - os.nice(0)))


def is_realtime(item):
    return item.get_closest_marker("realtime") is not None
