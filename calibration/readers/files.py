"""Opens a recording."""

import csv
import os

import numpy as np

from calibration.csv_out import unescape
from calibration.readers.recording import Channel, Progress, Recording
from calibration.readers.units import split_label
from cext.errors import InputError


def read_recording(
    path: str | os.PathLike[str], rate_hz: float | None = None, progress: Progress | None = None
) -> Recording:
    try:
        with open(path, encoding="utf-8-sig") as file:
            names = [unescape(name) for name in next(csv.reader(file))]
            table = np.loadtxt(file, delimiter=",", ndmin=2)
    except (OSError, ValueError, StopIteration) as error:
        raise InputError(f"{path}: {error}") from None
    timed = names[0].lower().startswith("time")
    if timed and rate_hz is None:
        rate_hz = round((len(table) - 1) / (table[-1, 0] - table[0, 0]), 6)
    channels = [Channel(*split_label(name), table[:, at], rate_hz, number=at + 1) for at, name in enumerate(names)]
    return Recording(os.fspath(path), "delimited text", channels[timed:])
