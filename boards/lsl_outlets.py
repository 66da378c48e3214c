"""LSL outlets in a child process, so that no network or recorder can hold their owner up."""

import os
import socket
import time
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from boards.buses.lsl import LslChild, library
from boards.buses.native import Wire
from boards.buses.wires import Wires
from boards.plugin import Plugin
from boards.settings import Settings
from cext.errors import DeviceError

STEPS, EVENT = b"steps...", b"event..."  # then doubles: a time and a text, or rows of a time and the channels
LARGEST_MESSAGE = 1 << 15
BUFFERED_S = 60  # that an outlet keeps for a recorder that has fallen behind
LINGER_S = 0.3  # liblsl drops what an outlet has not sent when it ends


def start_outlets(
    wires: Wires, name: str, labels: Sequence[str], units: Sequence[str], rate_hz: float, *, markers: bool
) -> Wire:
    """Closing `wires` ends them. Those with markers are a record, and first send what they still hold."""
    child = f"{__name__}:Outlets"
    options = {"name": name, "labels": labels, "units": units, "rate_hz": rate_hz, "markers": markers}
    try:
        return Plugin(Settings({"driver": child, "options": options})).start(wires, f"{child}.serve")
    except DeviceError as error:
        raise DeviceError(str(error).removesuffix("; mend that driver").rpartition("DeviceError: ")[2]) from None


def send_rows(wire: Wire, rows: NDArray[np.float64]) -> int:
    """Each row is a time and the channels. Gives the number that the child did not take."""
    count = (LARGEST_MESSAGE - len(STEPS)) // rows[0].nbytes
    parts = np.split(rows, range(count, len(rows), count))
    return sum(len(part) for part in parts if not wire.write(STEPS + part.tobytes()))


def make_outlet(name: str, kind: str, labels: Sequence[str], units: Sequence[str], rate_hz: float) -> Any:
    """Of numbers at this rate, or of texts at rate 0. A recorder finds it again after a restart, by host and name."""
    pylsl = library()
    info = pylsl.StreamInfo(
        name, kind, len(labels), rate_hz, "double64" if rate_hz else "string", f"myoedge {os.uname().nodename} {name}"
    )
    channels = info.desc().append_child("channels")
    for label, unit in zip(labels, units, strict=True):
        channels.append_child("channel").append_child_value("label", label).append_child_value("unit", unit)
    try:
        return pylsl.StreamOutlet(info, max_buffered=BUFFERED_S)
    except RuntimeError:
        raise DeviceError(f"LSL cannot open a port for {name}; check that the network is up") from None


class Outlets(LslChild):
    def __init__(self, name: str, labels: Sequence[str], units: Sequence[str], rate_hz: float, markers: bool) -> None:
        super().__init__()
        self._steps = make_outlet(name, "EMG", labels, units, rate_hz)
        self._events: Any = make_outlet(f"{name}-markers", "Markers", ["event"], [""], 0) if markers else None

    def serve(self, link: socket.socket) -> None:
        """LSL's clock is the loop's, the monotonic one, so the times pass as they are."""
        while message := link.recv(LARGEST_MESSAGE):
            kind, body = message[: len(STEPS)], message[len(STEPS) :]
            if kind == STEPS:
                rows = np.frombuffer(body).reshape(-1, 1 + self._steps.channel_count)
                self._steps.push_chunk(rows[:, 1:], rows[:, 0].tolist())
            else:
                self._events.push_sample([body[8:].decode(errors="replace")], float(np.frombuffer(body[:8])[0]))
        if self._events:
            time.sleep(LINGER_S)
