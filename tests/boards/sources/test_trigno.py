import importlib.util
import random
import socket
import struct
import sys
import types
from pathlib import Path

import numpy as np
import pytest

from boards.buses.wires import Wires
from boards.emulators.sources import emulate_source
from boards.emulators.virtual import VirtualWiring
from boards.settings import Settings
from cext.errors import DeviceError, InputError
from tests.boards.sources.live import collect, served, until
from tests.rigs.network import free_ports, table_for
from tests.rigs.sources import drain, make_source, samples


class Bench(VirtualWiring):
    """The driver and the emulator on virtual time. The sensors are fed whenever time passes."""

    def __init__(self, answers=(), server_hz=None, **keys):
        self.source = make_source(table_for("trigno", 2, **keys))
        self.emulator = emulate_source(Settings(table_for("trigno", 2, rate_hz=server_hz)))
        self.emulator.commands.answers.update(answers)
        super().__init__([self.emulator])
        self._fed_ns = self.now_ns

    def exchange(self):
        while self._fed_ns < self.now_ns:
            self._fed_ns += 1_000_000
            self.emulator.feed([0.001, -0.002], self._fed_ns)
        super().exchange()

    def open(self):
        self.source.open(self.wires)
        return self.source


def test_frames_that_are_cut_anywhere_give_the_chosen_sensors():
    bench, lot = Bench(), random.Random(0)
    source, wire = bench.open(), bench.wire_at["127.0.0.1:50043"]
    drain(source, 0)
    rows = [[(16 * row + slot) / 2**22 for slot in range(16)] for row in range(2000)]
    data, readings = b"".join(struct.pack("<16f", *row) for row in rows), []
    while data:
        size = lot.choice((1, 3, 63, 64, 65, 1664, 9000))
        wire.feed(data[:size])
        data, readings = data[size:], readings + drain(source, len(data))
    assert samples(readings) == [[row[3], row[0]] for row in rows]


@pytest.mark.parametrize(
    ("keys", "calibrated_in", "unit", "factor"),
    [
        ({}, "", "V", 1),
        ({}, "mV", "mV", 1e3),
        ({"unit": "uV"}, "mV", "uV", 1e6),
        ({"scale": 50}, "mV", "", 50),
    ],
)
def test_volts_come_in_the_configs_unit_or_else_the_calibrations(keys, calibrated_in, unit, factor):
    bench = Bench(**keys)
    bench.source.prefer_units({"a": calibrated_in})
    source = bench.open()
    bench.wait(0.05)
    assert samples(drain(source, 0))[-1][0] == pytest.approx(0.001 * factor, rel=1e-3)
    assert (source.units[0], source.rails[0]) == (unit, pytest.approx((-0.011 * factor, 0.011 * factor)))


@pytest.mark.parametrize(
    ("answer", "keys", "reach_mv"),
    [("LOW", {}, 5.5), ("HIGH", {}, 11), ("INVALID COMMAND", {}, 11), ("LOW", {"range": [-5, 5]}, 5000)],
)
def test_a_sensors_range_is_the_configs_or_else_the_servers(answer, keys, reach_mv):
    bench = Bench({"SENSOR 4 RANGE?": answer}, **keys)
    bench.source.prefer_units({"a": "mV"})
    first, second = bench.open().rails
    assert (first, second[1]) == (pytest.approx((-reach_mv, reach_mv)), 5 if keys else 0.011)


def test_a_calibration_in_counts_is_not_fed_volts():
    with pytest.raises(DeviceError, match="comes in V, but its calibration"):
        Bench().source.prefer_units({"a": "counts"})


UNKNOWN = {"MAX SAMPLES EMG?": "INVALID COMMAND"}
SILENT = {"ENDIANNESS?": ""}
COMPATIBLE = {"BACKWARDS COMPATIBILITY?": "YES", "MAX SAMPLES EMG?": "17"}


@pytest.mark.parametrize("rate_hz", [2000, 1925.926, 1259.259, 1111.111])
@pytest.mark.parametrize("answers", [{}, UNKNOWN, SILENT, COMPATIBLE])
def test_the_rate_is_the_servers_word_or_else_is_counted(answers, rate_hz):
    assert Bench(answers, rate_hz).open().rate_hz == pytest.approx(rate_hz, abs=0.01)


def test_counting_the_rate_keeps_its_place_though_no_frame_ends_with_a_sample():
    bench, unsent = Bench(UNKNOWN), bytearray()
    whole = bench.emulator.pack

    def cut(rows):
        unsent.extend(*whole(rows))
        piece, unsent[:] = bytes(unsent[:-50]), unsent[-50:]
        return [piece]

    bench.emulator.pack = cut
    source = bench.open()
    bench.wait(0.05)
    assert np.allclose(samples(drain(source, 0)), [0.001, -0.002], rtol=1e-3)


def test_an_upsampling_server_is_not_believed_on_its_sensors_rate_and_the_config_comes_first():
    assert Bench(COMPATIBLE | {"UPSAMPLING?": "UPSAMPLING ON"}).open().rate_hz == 2000
    assert Bench(rate_hz=1930).open().rate_hz == 1930


@pytest.mark.parametrize(
    ("answers", "cause"),
    [
        ({"START": "CANNOT COMPLETE"}, "answers START with CANNOT COMPLETE"),
        ({"START": ""}, "answers START with nothing"),
        ({"ENDIANNESS?": "BIG"}, "big-endian"),
        ({"SENSOR 4 PAIRED?": "NO"}, "sensor 4 is not paired"),
        ({"SENSOR 4 ACTIVE?": "NO"}, "sensor 4 is off"),
        ({"SENSOR 4 EMGCHANNELCOUNT?": "0"}, "sensor 4 sends no EMG"),
        ({"SENSOR 4 CHANNEL 1 UNITS?": "deg"}, "sensor 4 measures in DEG"),
        *(({"SENSOR 4 STARTINDEX?": place}, "no column for each sensor") for place in ("0", "1", "17")),
    ],
)
def test_a_server_that_cannot_serve_is_named(answers, cause):
    with pytest.raises(DeviceError, match=cause):
        Bench(answers).open()


@pytest.mark.parametrize(("first", "fourth", "column"), [("1", "7", 6), ("1", "3", 2), ("0", "3", 3), ("?", "?", 3)])
def test_a_sensor_is_read_in_the_column_that_the_server_names(first, fourth, column):
    bench = Bench({"SENSOR 1 STARTINDEX?": first, "SENSOR 4 STARTINDEX?": fourth})
    bench.emulator.columns[0] = column
    source = bench.open()
    bench.wait(0.05)
    assert samples(drain(source, 0))[-1] == pytest.approx([0.001, -0.002], rel=1e-3)


def test_a_shifted_sensor_is_not_read_from_the_legacy_port():
    bench = Bench({"SENSOR 4 STARTINDEX?": "7"}, data_port=50041)
    bench.wires.substitute("127.0.0.1:50041", bench.wire_at["127.0.0.1:50043"])
    with pytest.raises(DeviceError, match=r"another muscle.*; remove source.data_port"):
        bench.open()


def test_it_starts_behind_another_client_and_takes_any_unit_for_what_is_no_muscle():
    bench = Bench({"MASTER?": "NO", "SENSOR 4 CHANNEL 1 UNITS?": "deg"})
    bench.source.set_emg({"b"})
    bench.open()
    assert bench.emulator.streaming


def test_a_server_that_starts_and_sends_nothing_is_named_and_stopped():
    bench = Bench(UNKNOWN)
    bench.wire_at["127.0.0.1:50043"].muted = True
    with pytest.raises(DeviceError, match="too few samples"):
        bench.open()
    assert not bench.emulator.streaming


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"host": None}, "host is missing"),
        ({"sensors": [1]}, "a list of 2"),
        *(({"sensors": wrong}, "from 1 to 16") for wrong in ([0, 1], [1, 17], [2, 2], [1, 2.5])),
        ({"data_port": 50040}, "its own"),
        ({"rate_hz": 148}, "too low"),
    ],
)
def test_a_wrong_key_is_refused(keys, cause):
    with pytest.raises(InputError, match=cause):
        make_source(table_for("trigno", 2, **keys))


def test_an_absent_server_is_named_with_the_cure():
    with socket.socket() as ours:  # bound and not listening, so it refuses
        ours.bind(("127.0.0.1", 0))
        source = make_source(
            table_for("trigno", command_port=ours.getsockname()[1], data_port=free_ports()["data_port"])
        )
        with pytest.raises(DeviceError, match="refused; start the Trigno Control Utility"):
            source.open(Wires())
    source.close()


@pytest.mark.realtime
def test_it_works_over_tcp_through_a_closed_socket():
    table = table_for("trigno", 2, **free_ports())
    source, emulator, wires, closed = make_source(table), emulate_source(Settings(table)), Wires(), False

    def each_tick(server, now_ns):
        server.wire_at[emulator.address].unplugged = closed
        emulator.feed([0.001, -0.002], now_ns)

    with served([emulator], each_tick) as server:
        assert "Delsys Trigno" in source.examine(wires)[0].detail
        for _ in range(2):
            wires.close()
            closed = False
            until(lambda: not server.wire_at[emulator.address].unplugged)
            source.open(wires)
            assert samples(collect(source, 100))[-1] == pytest.approx([0.001, -0.002], rel=1e-3)
            closed = True
            assert collect(source, 10**6)[-1][0] == "unplugged"
            source.close()
            until(lambda: not emulator.streaming)
        wires.close()


@pytest.mark.realtime
def test_libemgs_client_takes_the_emulator_for_a_trigno(monkeypatch, capsys):
    spec = importlib.util.find_spec("libemg")
    if spec is None:
        pytest.skip("needs `pip install --no-deps libemg`")
    for name, folder in (("libemg", ""), ("libemg._streamers", "_streamers")):  # whose own imports need much more
        monkeypatch.setitem(sys.modules, name, types.ModuleType(name))
        sys.modules[name].__path__ = [str(Path(spec.origin).parent / folder)]
    streamer = importlib.import_module("libemg._streamers._delsys_streamer")
    monkeypatch.setattr(streamer.SharedMemoryManager, "modify_variable", lambda *_: None)
    ports, rows = free_ports(), []
    emulator = emulate_source(Settings(table_for("trigno", 2, **ports)))
    client = streamer.DelsysEMGStreamer(
        recv_ip="127.0.0.1",
        cmd_port=ports["command_port"],
        data_port=ports["data_port"],
        aux_port=ports["data_port"] + 1,
        channel_list=[3, 0, 1],
    )
    client.add_emg_handler(lambda row: (rows.append(row[0]), len(rows) == 200 and client.signal.set()))
    with served([emulator], lambda _, now_ns: emulator.feed([0.001, -0.002], now_ns)):
        client.run()
        assert not emulator.streaming
    assert np.allclose(rows[100:], [0.001, -0.002, 0], rtol=1e-3, atol=0)
    assert "warning" not in capsys.readouterr().out
