"""The child process that finds an LSL stream and passes its samples to the loop, as a plug-in's host does.

It is asked in JSON for a stream and its channels, and answers with their rate and units, or with an error.
"""

import json
import select
import socket
import time
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from boards.buses.lsl import LslChild, library
from boards.sources.plugin_host import ROWS_A_MESSAGE, be_prompt
from cext.errors import DeviceError

SEARCHES_S = (1.0, 3.0)  # a stream that is there answers the first, unless Wi-Fi drops the multicast
ANSWER_S = 3.0
LONGEST_LIST = 600  # characters
EVEN_STAMPS = 250
EVEN_WITHIN_S = 1e-6  # no stamp that is read off a clock keeps this close, sample after sample


def listed(texts: Sequence[str]) -> str:
    """Strangers' texts, made fit for one line."""
    text = ", ".join(map(repr, texts)).replace(";", ",")
    return text if len(text) <= LONGEST_LIST else text[:LONGEST_LIST] + "..."


def find_stream(name: str) -> Any:
    for seconds in SEARCHES_S:
        seen = library().resolve_streams(seconds)
        found = [stream for stream in seen if stream.name() == name]
        if len(found) == 1:
            return found[0]
        if found:
            hosts = listed([stream.hostname() for stream in found])
            raise DeviceError(f"{len(found)} LSL streams are named {name!r}, on {hosts}; give each its own name")
    names = listed(sorted({stream.name() for stream in seen})) or "none"
    raise DeviceError(
        f"no LSL stream is named {name!r} (seen: {names}); "
        "start the amplifier's LSL program on this network, or change source.name"
    )


def choose_columns(labels: Sequence[str], names: Sequence[str]) -> list[int]:
    """All the stream's channels in its order, or some of them by label."""
    if len(names) == len(labels):
        if swapped := [name for name, label in zip(names, labels, strict=True) if name != label and name in labels]:
            raise DeviceError(
                f"the stream has {swapped[0]} in another place than source.channels; use its order: {listed(labels)}"
            )
        return list(range(len(names)))
    if all(labels.count(name) == 1 for name in names):
        return [labels.index(name) for name in names]
    raise DeviceError(
        f"the stream has {len(labels)} channels and source.channels has {len(names)}; "
        f"name them all, or choose by their labels: {listed(labels)}"
    )


class Gaps:
    """Counts lost samples where a sender stamps them by its converter's count. Other stamps jitter like gaps."""

    def __init__(self) -> None:
        self._first_s = self._last_s = 0.0  # of the run of stamps that keep to one grid
        self._periods = 0

    def before(self, stamp_s: float) -> int:
        step_s = stamp_s - self._last_s
        period_s = (self._last_s - self._first_s) / max(self._periods, 1)
        periods = round(step_s / period_s, 0) if self._periods >= EVEN_STAMPS and period_s > 0 else 1
        if periods >= 1 and abs(step_s - periods * period_s) < EVEN_WITHIN_S:
            self._last_s, self._periods = stamp_s, self._periods + int(periods)
            return int(periods) - 1
        self._first_s, self._last_s, self._periods = self._last_s, stamp_s, 1
        return 0


class Inlet(LslChild):
    def serve(self, link: socket.socket) -> None:
        request = json.loads(link.recv(1 << 16))
        try:
            answer = self._open(request["name"], request["channels"])
            if request["timed"]:
                answer["age_ms"] = self._age_ms()
        except DeviceError as error:
            answer = {"error": str(error)[:1000]}
        except (RuntimeError, UnicodeError) as error:
            cure = "check that its program runs, and that no firewall closes its ports"
            answer = {"error": f"the LSL stream {request['name']!r} does not open: {error}; {cure}"}
        link.send(json.dumps(answer, ensure_ascii=False).encode())
        if "error" not in answer and link.recv(64):
            self._pump(link)

    def _open(self, name: str, names: Sequence[str]) -> dict[str, Any]:
        pylsl, stream = library(), find_stream(name)
        if stream.channel_format() == pylsl.cf_string:
            raise DeviceError(f"the LSL stream {name!r} holds text, as markers do; name the amplifier's stream")
        # A millisecond to a packet, whatever the sender would gather. A stream that comes back needs a `clear`.
        samples = max(round(stream.nominal_srate() / 1000), 1)
        self._inlet = pylsl.StreamInlet(stream, max_buflen=10, max_chunklen=samples, recover=False, as_numpy=True)
        info = self._inlet.info(ANSWER_S)
        entry, labels, units = info.desc().child("channels").child("channel"), [], []
        for number in range(1, stream.channel_count() + 1):
            labels.append(entry.child_value("label").strip() or str(number))
            units.append("".join(filter(str.isprintable, entry.child_value("unit")))[:20])
            entry = entry.next_sibling("channel")
        self._columns = choose_columns(labels, names)
        self._inlet.open_stream(ANSWER_S)
        units = [units[column] for column in self._columns]
        return {"rate_hz": stream.nominal_srate(), "units": units, "host": listed([stream.hostname()])}

    def _pull(self) -> tuple[NDArray[Any], NDArray[Any]]:
        return self._inlet.pull_chunk(0.1, max_samples=256, min_samples=1)

    def _age_ms(self) -> float | None:
        """Of a sample when it arrives, by its stamp: the median over a second."""
        offset_s, ages_s, end = self._inlet.time_correction(ANSWER_S), [], time.monotonic() + 1
        self._inlet.flush()
        while time.monotonic() < end:
            stamps_s = self._pull()[1]
            ages_s += list(library().local_clock() - offset_s - stamps_s)
        return 1000 * float(np.median(ages_s)) if ages_s else None

    def _pump(self, link: socket.socket) -> None:
        gaps, lost_error = Gaps(), library().util.LostError
        be_prompt()
        self._inlet.flush()
        while True:
            try:
                values, stamps_s = self._pull()
            except lost_error:
                return
            if not len(stamps_s) and select.select([link], [], [], 0)[0]:
                return  # after its first word the loop says nothing, so it has hung up
            rows = np.empty((len(stamps_s), 1 + len(self._columns)))
            rows[:, 0], rows[:, 1:] = list(map(gaps.before, stamps_s.tolist())), values[:, self._columns]
            for start in range(0, len(rows), ROWS_A_MESSAGE):
                link.send(rows[start : start + ROWS_A_MESSAGE].tobytes())
