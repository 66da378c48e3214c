"""A pytest plug-in that skips, by name and with the reason, what emulation cannot show."""

from fnmatch import fnmatch

import pytest

REAL_TIME = "needs the loop to keep real time, which emulation does not"
SKIPPED = {
    "edge/runtime/test_run.py::test_a_signal_to_end": REAL_TIME,
    "edge/runtime/test_run.py::test_*guardian": REAL_TIME,
    "edge/runtime/test_run.py::test_a_source_that": REAL_TIME,
    "edge/doctor/test_doctor.py::test_the_command_exits_0_on_sim": REAL_TIME,
    "edge/console/test_process.py::test_a_flood": REAL_TIME,
    "edge/sim/test_commands.py::test_the_demo_reports": REAL_TIME,
    "edge/sim/test_commands.py::test_an_unchanged_run_arms": REAL_TIME,
    "boards/motors/test_shared_bus.py::test_a_stalled_kernel_queue": "qemu does not pass on SO_MEMINFO",
    "boards/motors/test_shared_bus.py::test_a_frame_is_dated": "qemu does not pass on SO_TIMESTAMPNS",
}


def pytest_collection_modifyitems(items: list[pytest.Item]) -> None:
    for item in items:
        for pattern, reason in SKIPPED.items():
            if fnmatch(item.nodeid, f"tests/{pattern}*"):
                item.add_marker(pytest.mark.skip(reason=reason))
