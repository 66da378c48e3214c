"""The Delsys Trigno Control Utility: its keys in the config, and the talk on its command port."""

import re
from collections.abc import Collection

from boards.buses.native import Wire
from boards.buses.tcp import open_tcp
from boards.buses.wires import Wires
from boards.settings import Settings
from boards.sources.channels import Channels, Span, read_channels
from cext.errors import DeviceError

SLOTS = 16
SAMPLE_BYTES = 4 * SLOTS
HIGH_RANGE_V, LOW_RANGE_V = (-0.011, 0.011), (-0.0055, 0.0055)  # a legacy sensor has only the high one
FRAME_S = 0.0135
UPSAMPLED_HZ = 2000.0
ANSWER_S = 1.0
START_S = 5.0  # the base station wakes its sensors first
MEASURED_FRAMES = 60
LEGACY_PORT = 50041  # it has a column for each sensor, whatever the layout of the newer port
VOLTS, UNANSWERED = ("V", "VOLTS"), ("", "COMMAND", "COMPLETE")  # as in INVALID COMMAND and CANNOT COMPLETE
ABSENT_CURE = "start the Trigno Control Utility there, and let it through that computer's firewall"


class TrignoServer:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self.host = settings.text("host")
        self.command_port = settings.integer("command_port", 50040, minimum=1, maximum=65535)
        self.data_port = settings.integer("data_port", 50043, minimum=1, maximum=65535)
        if self.data_port == self.command_port:
            raise settings.error("data_port", "is the command port too; each needs its own")
        count = len(settings.names("channels"))
        sensors = settings.numbers("sensors", count=count)
        if len(set(sensors) & set(range(1, SLOTS + 1))) < count:
            raise settings.error("sensors", f"must be a different number from 1 to {SLOTS} for each channel")
        self.sensors = [int(sensor) for sensor in sensors]
        self.columns = [sensor - 1 for sensor in self.sensors]  # until the server has told
        self._ranges = [HIGH_RANGE_V] * count
        self.on_muscles: Collection[int] = self.sensors
        self.address = f"{self.host}:{self.data_port}"
        self.greeting = ""
        self.cut_sample = b""  # the start of one, which was read in measuring the rate
        self._commands = Wire()
        self._heard = b""
        self._answers = self._started = False

    def channels(self) -> Channels:
        """With the range that each sensor had at the last start, unless the config gives one."""
        return read_channels(self._settings, rails=self._ranges, volts_per_count=1.0)

    def start(self, wires: Wires, rate_hz: float) -> tuple[Wire, float]:
        """The wire of the samples, and their rate: this one, or else the server's."""
        self._commands = open_tcp(wires, self.host, self.command_port, ABSENT_CURE)
        data = open_tcp(wires, self.host, self.data_port, "check source.data_port, which is 50041 on older servers")
        self._heard, self._answers, self.cut_sample = b"", True, b""
        self.greeting = self._line(ANSWER_S)
        self._check_layout()
        rate_hz = rate_hz or self._stated_rate_hz()
        if self._ask("MASTER") == "NO":  # the first client is, and only it may start
            self._commands.write(b"MASTER\r\n\r\n")
            self._line(ANSWER_S)
        self._commands.write(b"START\r\n\r\n")
        answer = self._line(START_S, ".*" if self._answers else "OK|CANNOT.*")  # a late answer may come first
        self._started = answer == "OK"
        if not self._started:
            raise DeviceError(
                f"the Trigno server on {self.host} answers START with {answer or 'nothing'}; "
                "stop any other program that records from it, and switch its start trigger off"
            )
        try:
            return data, rate_hz or self._measured_rate_hz(data)
        except BaseException:
            self.stop()
            raise

    def stop(self) -> None:
        if self._started and self._commands.write(b"STOP\r\n\r\n"):
            self._line(ANSWER_S / 5)  # a socket that is closed with an answer unread is reset
        self._commands, self._started = Wire(), False

    def _line(self, timeout_s: float, pattern: str = ".*") -> str:
        """The next line of this pattern, or else nothing."""
        deadline_ns = self._commands.now_ns() + timeout_s * 1e9
        while self._commands.now_ns() < deadline_ns:
            while b"\n" in self._heard:
                raw, _, self._heard = self._heard.partition(b"\n")
                line = re.sub(r"[^ -~]", "", raw.decode("latin-1")).strip()[:100]
                if line and line != "STOPPED" and re.fullmatch(pattern, line):
                    return line
            self._commands.pause(0.001)
            self._heard = self._heard[-1000:] + self._commands.read(0)
        return ""

    def _ask(self, question: str) -> str:
        """The answer's last word. After one silence it asks no more, since a late answer would pass for the next."""
        if self._answers:
            self._commands.write(f"{question}?\r\n\r\n".encode())
            words = self._line(ANSWER_S, "(?!.*Delsys).*").upper().split()
            self._answers = bool(words)
        return words[-1] if self._answers else ""

    def _check_layout(self) -> None:
        if self._ask("ENDIANNESS") == "BIG":
            raise DeviceError(f"the Trigno server on {self.host} was set to big-endian numbers; restart it")
        for sensor in self.sensors:
            self._check_sensor(sensor)
        self._ranges = [self._range(sensor) for sensor in self.sensors]
        # Servers count from 1. The SDK guide also shows one that counts from 0, which its first sensor gives away.
        first = 0 if self._ask("SENSOR 1 PAIRED") == "YES" and self._ask("SENSOR 1 STARTINDEX") == "0" else 1
        self.columns = [self._column(sensor, first) for sensor in self.sensors]
        if len(set(self.columns) & set(range(SLOTS))) < len(self.sensors):
            raise DeviceError(f"the Trigno server on {self.host} has no column for each sensor; pair them all again")

    def _check_sensor(self, sensor: int) -> None:
        subject, asking = f"Trigno sensor {sensor}", f"SENSOR {sensor}"
        if self._ask(f"{asking} PAIRED") == "NO":
            raise DeviceError(f"{subject} is not paired; pair it, or change source.sensors")
        if self._ask(f"{asking} ACTIVE") == "NO":
            raise DeviceError(f"{subject} is off or out of reach; switch it on, and check its battery")
        if self._ask(f"{asking} EMGCHANNELCOUNT") == "0":
            raise DeviceError(f"{subject} sends no EMG; choose a mode with EMG for it, or change source.sensors")
        if sensor in self.on_muscles and (unit := self._ask(f"{asking} CHANNEL 1 UNITS")) not in VOLTS + UNANSWERED:
            raise DeviceError(f"{subject} measures in {unit}, so it is no EMG sensor; change source.sensors")

    def _range(self, sensor: int) -> Span:
        is_low = sensor in self.on_muscles and self._ask(f"SENSOR {sensor} RANGE") == "LOW"
        return LOW_RANGE_V if is_low else HIGH_RANGE_V

    def _column(self, sensor: int, first: int) -> int:
        """A sensor with several channels can shift those after it."""
        place = self._ask(f"SENSOR {sensor} STARTINDEX")
        column = int(place) - first if place.isdigit() else sensor - 1
        if self.data_port == LEGACY_PORT and column != sensor - 1:
            raise DeviceError(
                f"port {LEGACY_PORT} would give another muscle for Trigno sensor {sensor}; remove source.data_port"
            )
        return column

    def _stated_rate_hz(self) -> float:
        """Or 0. With backwards compatibility on, the server gives its sensors' rate and not the port's."""
        if self._ask("BACKWARDS COMPATIBILITY") in ("YES", "ON"):
            return UPSAMPLED_HZ if self._ask("UPSAMPLING") in ("YES", "ON") else 0.0
        try:
            return int(self._ask("MAX SAMPLES EMG")) / float(self._ask("FRAME INTERVAL").replace(",", "."))
        except (ValueError, ZeroDivisionError):
            return 0.0

    def _measured_rate_hz(self, data: Wire) -> float:
        """A frame holds a whole number of samples: the number for which the promptest early and late ones agree."""
        times_s: list[float] = []
        counts: list[float] = []
        size, deadline_ns = 0, data.now_ns() + START_S * 1e9
        while not times_s or times_s[-1] - times_s[0] < MEASURED_FRAMES * FRAME_S:
            if not (piece := data.read(max(deadline_ns - data.now_ns(), 0) / 1e9)) or data.now_ns() > deadline_ns:
                raise DeviceError(f"too few samples come from {self.address}; check source.data_port and the sensors")
            size += len(piece)
            unread = self.cut_sample + piece
            self.cut_sample = unread[len(unread) - size % SAMPLE_BYTES :]
            times_s.append(data.now_ns() / 1e9)
            counts.append(size / SAMPLE_BYTES)

        def drift_s(rate_hz: float) -> float:
            lateness = [time_s - count / rate_hz for time_s, count in zip(times_s, counts, strict=True)]
            third = -(-len(lateness) // 3)
            return abs(min(lateness[:third]) - min(lateness[-third:]))

        return min((samples / FRAME_S for samples in range(1, 200)), key=drift_s)
