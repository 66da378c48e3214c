"""Small recordings for the readers' tests."""

import numpy as np
import pytest

from calibration.readers import read_recording
from calibration.readers.columns import find_channel

COUNT = 300
TIME = np.arange(COUNT) / 1000
EMG = np.round(np.random.default_rng(1).normal(0, 0.3, COUNT), 5)
FORCE = np.round(20 + 15 * np.sin(TIME * 20), 3)
LIBRARIES = {".c3d": "c3d", ".edf": "edfio", ".h5": "h5py", "_v73.mat": "h5py", ".smr": "neo", ".xlsx": "openpyxl"}


def readable(path):
    """Skips the test where the file's library is absent, as on a board."""
    for ending, library in LIBRARIES.items():
        if path.name.endswith(ending):
            pytest.importorskip(library)
    return path


def rows(pattern="{t:.3f},{e:.5f},{f:.3f}", end="\n", **more):
    """One line for each sample: i, t, e and f are its index, time, EMG and force."""
    extra = [{key: values[i] for key, values in more.items()} for i in range(COUNT)]
    return "".join(pattern.format(i=i, t=TIME[i], e=EMG[i], f=FORCE[i], **extra[i]) + end for i in range(COUNT))


PLAIN = "time_s,emg,force\n" + rows()


def save(folder, content, name="recording.csv"):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def read(folder, content, rate_hz=None):
    return read_recording(save(folder, content), rate_hz)


def assert_holds(recording, name, values=EMG, rate_hz=1000, unit=None):
    channel = find_channel(recording, name)
    np.testing.assert_allclose(channel.values, values, rtol=1e-12)
    assert channel.rate_hz == rate_hz
    assert unit is None or channel.unit == unit
    assert find_channel(recording, channel.name) is channel
