"""What the emulated amplifiers on a network share: they gather samples at their own rate, and send them in bursts."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from boards.emulators.sources.adc import AdcEmulator
from boards.emulators.sources.amplifier import Amplifier
from boards.settings import Settings
from boards.sources.channels import Channels


class NetworkedEmulator(AdcEmulator):
    def __init__(self, address: str, channels: Channels, rate_hz: float, burst_s: float) -> None:
        super().__init__(Settings({"port": address}), channels)
        self.address, self.rate_hz = address, rate_hz
        self.burst_samples = max(round(rate_hz * burst_s), 1)
        self.streaming = False
        self.dropped_out: int | None = None  # the channel whose sensor is out of reach, so that zeros stand for it
        self._amplifier = Amplifier(len(self.names), rate_hz)
        self._rows: list[list[float]] = []

    def feed(self, values: Sequence[float], now_ns: int) -> None:
        for row in self._amplifier.sample(values).tolist():
            self._rows.append([0.0 if at == self.dropped_out else value for at, value in enumerate(self.on_wire(row))])
        if not self.streaming:
            self._rows = []

    def transmit(self, now_ns: int) -> list[bytes]:
        whole = len(self._rows) - len(self._rows) % self.burst_samples
        rows, self._rows = self._rows[:whole], self._rows[whole:]
        return self.pack(np.array(rows)) if rows else []

    @abstractmethod
    def pack(self, rows: NDArray[Any]) -> list[bytes]: ...
