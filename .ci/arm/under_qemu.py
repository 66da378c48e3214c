"""A pytest plug-in that skips, by name and with the reason, what emulation cannot show."""

from fnmatch import fnmatch

import pytest

REAL_TIME = "needs the loop to keep real time, which emulation does not"
SKIPPED: dict[str, str] = {}


def pytest_collection_modifyitems(items: list[pytest.Item]) -> None:
    for item in items:
        for pattern, reason in SKIPPED.items():
            if fnmatch(item.nodeid, f"tests/{pattern}*"):
                item.add_marker(pytest.mark.skip(reason=reason))
