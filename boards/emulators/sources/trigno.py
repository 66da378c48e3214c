"""A Delsys Trigno Control Utility, after its SDK guide as the clients of other labs quote it."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from boards.emulators.base import Emulator
from boards.emulators.sources.networked import NetworkedEmulator
from boards.settings import Settings
from boards.sources.channels import read_channels
from boards.sources.stated_units import in_units

SLOTS, FRAME_S = 16, 0.0135
REACH_V = {"HIGH": 0.011, "LOW": 0.0055}
COMMAND_PORT, EMG_PORT = 50040, 50043
USUAL_RATE_HZ = 26 / FRAME_S
END = b"\r\n\r\n"


class Port(Emulator):
    """One that takes clients and sends nothing, as that of the motion sensors does here."""

    link = "tcp"

    def __init__(self, address: str) -> None:
        self.address = address

    def receive(self, message: bytes, now_ns: int) -> None:
        pass

    def transmit(self, now_ns: int) -> list[bytes]:
        return []


class CommandPort(Port):
    greeting = b"Delsys Trigno System Digital Protocol Version 3.6.0 (emulated)" + END

    def __init__(self, address: str, base: "TrignoEmulator") -> None:
        super().__init__(address)
        self.base = base
        self.answers = {
            "ENDIANNESS?": "LITTLE",
            "ENDIAN LITTLE": "OK",
            "BACKWARDS COMPATIBILITY?": "NO",
            "UPSAMPLING?": "UPSAMPLING OFF",
            "FRAME INTERVAL?": f"{base.burst_samples / base.rate_hz:.6g}",
            "MAX SAMPLES EMG?": str(base.burst_samples),
            "MASTER?": "YES",  # unless another client came first
            "MASTER": "NEW MASTER",
            "START": "OK",
            "STOP": "OK",
            "QUIT": "BYE",
        }
        for sensor in range(1, SLOTS + 1):
            for question in ("PAIRED?", "ACTIVE?"):
                self.answers[f"SENSOR {sensor} {question}"] = "YES" if sensor in base.sensors else "NO"
            self.answers[f"SENSOR {sensor} STARTINDEX?"] = str(sensor)
            self.answers[f"SENSOR {sensor} EMGCHANNELCOUNT?"] = "1"
            self.answers[f"SENSOR {sensor} CHANNEL 1 UNITS?"] = "Volts"
            self.answers[f"SENSOR {sensor} RANGE?"] = "HIGH"
        self._heard = b""
        self._said: list[bytes] = []

    def receive(self, message: bytes, now_ns: int) -> None:
        packets, _, self._heard = (self._heard[-4096:] + message).rpartition(END)
        for command in re.findall(r"[^\r\n]+", packets.decode("latin-1")):
            answer = self.answers.get(command, "INVALID COMMAND")
            if command == "MASTER":
                self.answers["MASTER?"] = "YES"
            elif command in ("START", "STOP") and self.answers["MASTER?"] == "NO":
                answer = "CANNOT COMPLETE"
            elif command in ("START", "STOP", "QUIT"):
                self.base.streaming = (command, answer) == ("START", "OK")
            self._said.append(answer.encode() + END)

    def transmit(self, now_ns: int) -> list[bytes]:
        said, self._said = self._said, []
        return said


class TrignoEmulator(NetworkedEmulator):
    link = "tcp"

    def __init__(self, settings: Settings) -> None:
        host = settings.text("host")
        command_port, data_port = (
            settings.integer("command_port", COMMAND_PORT),
            settings.integer("data_port", EMG_PORT),
        )
        channels = read_channels(settings, rails=[(-REACH_V["HIGH"], REACH_V["HIGH"])] * SLOTS, volts_per_count=1.0)
        channels = in_units(channels, ["V"] * len(channels.names), {})
        super().__init__(f"{host}:{data_port}", channels, settings.number("rate_hz", USUAL_RATE_HZ), FRAME_S)
        self.sensors = [int(sensor) for sensor in settings.numbers("sensors", count=len(channels.names))]
        self.columns = [sensor - 1 for sensor in self.sensors]
        self.commands = CommandPort(f"{host}:{command_port}", self)
        motion_ports = {data_port + 1} - {command_port, 65536}
        self._reach_v = np.full(len(self.sensors), np.inf)
        self.other_ports = [self.commands, *(Port(f"{host}:{port}") for port in motion_ports)]

    def choose_range(self, sensor: int, name: str) -> None:
        """As a person does in the Control Utility."""
        self.commands.answers[f"SENSOR {sensor} RANGE?"] = name
        self._reach_v[self.sensors.index(sensor)] = REACH_V[name]

    def receive(self, message: bytes, now_ns: int) -> None:
        """The data port only sends."""

    def pack(self, rows: NDArray[Any]) -> list[bytes]:
        frame = np.zeros((len(rows), SLOTS), "<f4")
        frame[:, self.columns] = np.clip(rows, -self._reach_v, self._reach_v)
        return [frame.tobytes()]
