"""A microcontroller that prints one line a sample."""

from collections.abc import Sequence

from boards.emulators.sources.adc import AdcEmulator
from boards.emulators.sources.amplifier import Amplifier
from boards.settings import Settings
from boards.sources.channels import read_channels, read_rate
from boards.sources.serial_link import holds_counts
from cext.rate import LOOP_RATE_HZ


class Sketch(AdcEmulator):
    link = "serial"

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings, read_channels(settings))
        formats = ("%.0f" if holds_counts(rails) else "%.6g" for rails in self.channels.wire_rails)
        self._format = ",".join(formats) + "\r\n"
        self.sample_at(read_rate(settings))
        self._lines = [b"myoedge emulated sketch\r\n"]

    def sample_at(self, rate_hz: float) -> None:
        """At the loop's rate, the wearer's values are the samples already."""
        self._amplifier = None if rate_hz == LOOP_RATE_HZ else Amplifier(len(self.names), rate_hz)

    def feed(self, values: Sequence[float], now_ns: int) -> None:
        for row in self._amplifier.sample(values).tolist() if self._amplifier else [values]:
            self._lines.append((self._format % tuple(self.on_wire(row))).encode())

    def receive(self, message: bytes, now_ns: int) -> None:
        """A sketch that only prints never reads."""

    def transmit(self, now_ns: int) -> list[bytes]:
        lines, self._lines = self._lines, []
        return lines
