import subprocess
import sys

import pytest

from tests.rigs.desk import Cable
from tests.rigs.takes import shorten
from tests.rigs.wired import ROOT


@pytest.fixture
def short(monkeypatch):
    shorten(monkeypatch)


@pytest.fixture(autouse=True)
def _own_spare_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))


@pytest.fixture
def myoedge():
    started = []

    def start(*words, **streams):
        command = [sys.executable, "-m", "edge", *map(str, words)]
        started.append(subprocess.Popen(command, cwd=ROOT, start_new_session=True, **streams))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.wait()


def plugged(path):
    cable = Cable(path)
    cable.plug()
    yield cable
    cable.pull()


@pytest.fixture
def cable(tmp_path):
    yield from plugged(tmp_path / "port")


@pytest.fixture
def laptop(tmp_path):
    yield from plugged(tmp_path / "laptop")
