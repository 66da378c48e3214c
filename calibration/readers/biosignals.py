"""Reads EDF, BDF and C3D files."""

import re
import warnings
from typing import Any, BinaryIO

import numpy as np

from calibration.readers import limits
from calibration.readers.limits import Unreadable
from calibration.readers.recording import Channel, Progress, Recording
from calibration.trial import Floats


def read_edf(file: BinaryIO, recording: Recording) -> None:
    edfio = limits.library("edfio", "edf")
    content = file.read()
    is_bdf = content.startswith(b"\xff")
    recording.kind = "BDF" if is_bdf else "EDF"
    limits.check_channels(int(content[252:256]))
    limits.check_values(len(content) / (3 if is_bdf else 2))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        edf = (edfio.read_bdf if is_bdf else edfio.read_edf)(content, header_encoding="latin-1")
        onsets_s = _record_onsets_s(content, 3 if is_bdf else 2) if content[196:197] == b"D" else None
        for number, signal in enumerate(edf.signals, 1):
            values, rate_hz = np.asarray(signal.data, float), float(signal.sampling_frequency)
            channel = Channel(signal.label.strip(), signal.physical_dimension.strip(), values, rate_hz, number=number)
            if onsets_s is not None and len(values):
                channel.times_s = np.add.outer(onsets_s, np.arange(len(values) // len(onsets_s)) / rate_hz).ravel()
            recording.channels.append(channel)
    recording.notes += [str(warning.message) for warning in caught if warning.category is UserWarning]


def _record_onsets_s(content: bytes, sample_bytes: int) -> Floats:
    """In a discontinuous EDF+ file, each record's first annotation is its time. edfio does not give these out."""
    count = int(content[252:256])
    labels = [content[256 + 16 * at :][:16] for at in range(count)]
    sizes = [sample_bytes * int(content[256 + 216 * count + 8 * at :][:8]) for at in range(count)]
    within = sum(sizes[: next(at for at, label in enumerate(labels) if b"DF Annotations" in label)])
    starts = range(256 * (count + 1), len(content) - sum(sizes) + 1, sum(sizes))
    return np.array([float(re.split(b"[\x14\x15]", content[at + within : at + within + 40])[0]) for at in starts])


def _strings(reader: Any, name: str, count: int) -> list[str]:
    """Past 255 entries a parameter continues in NAME2, NAME3 and so on."""
    found: list[str] = []
    for suffix in ("", "2", "3", "4", "5"):
        if (parameter := reader.get(name + suffix)) is not None and len(parameter.bytes):
            found += [str(text).strip(" \0") for text in np.ravel(parameter.string_array)]
    return (found + [""] * count)[:count]


def read_c3d(file: BinaryIO, recording: Recording, progress: Progress) -> None:
    """The analog channels, then the joint angles and moments that a model stored as points."""
    c3d = limits.library("c3d", "c3d")
    recording.kind = "C3D"
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about optional parameters; a cut file is noticed below
        reader = c3d.Reader(file)
        count, frames = int(reader.analog_used), int(reader.frame_count)
        limits.check_channels(count)
        limits.check_values(frames * count * int(reader.analog_per_frame))
        labels = _strings(reader, "POINT:LABELS", int(reader.point_used))
        outputs = [
            (labels.index(label), _strings(reader, f"POINT:{kind}_UNITS", 1)[0])
            for kind in ("ANGLE", "MOMENT")
            for label in _strings(reader, f"POINT:{kind}S", len(labels))
            if label and label in labels
        ]
        chosen = [at for at, _ in outputs]
        analog, points = [], []
        for _, frame_points, frame_analog in reader.read_frames():
            analog.append(frame_analog)
            points.append(np.where(frame_points[chosen, 3:4] < 0, np.nan, frame_points[chosen, :3]))
            progress(len(analog) / frames)
    if not count or not analog:
        raise Unreadable("this C3D file holds no analog samples; export it again with the EMG device included")
    if len(analog) < frames:
        recording.notes.append(f"the file is cut short: {len(analog)} of its {frames} frames were read")
    names, units = _strings(reader, "ANALOG:LABELS", count), _strings(reader, "ANALOG:UNITS", count)
    for at, values in enumerate(np.hstack(analog).astype(float)):
        name = names[at] or f"column {at + 1}"
        recording.channels.append(Channel(name, units[at], values, _rate_hz(reader.analog_rate), number=at + 1))
    table = np.array(points, float)
    for index, (at, unit) in enumerate(outputs):
        for axis, letter in enumerate("XYZ"):
            number, rate_hz = len(recording.channels) + 1, _rate_hz(reader.point_rate)
            values = table[:, index, axis]
            recording.channels.append(Channel(f"{labels[at]}: {letter}", unit, values, rate_hz, number=number))


def _rate_hz(stored: float) -> float:
    return float(f"{stored:.7g}")  # it was a 32-bit float
