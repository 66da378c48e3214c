"""`myoedge console` at the far end of a cable, in real time. Nothing here asserts on a duration."""

import contextlib
import os
import select
import subprocess
import threading

import pytest

from cext.errors import DeviceError
from edge.cli import main
from edge.console import terminal
from edge.protocol import link, wire
from edge.protocol.ports import SerialPort
from tests.rigs.desk import assist, desk_at
from tests.rigs.talking import as_text, read_until, served, until

pytestmark = pytest.mark.realtime


@pytest.fixture
def desk(tmp_path):
    with desk_at(tmp_path) as desk:
        yield desk


@pytest.fixture
def screen(laptop, myoedge):
    """The terminal of a `myoedge console` on the laptop's port."""
    far, near = os.openpty()
    program = myoedge("console", laptop.path, stdin=near, stdout=near, stderr=near)
    yield far
    os.write(far, b"\4")
    assert program.wait(60) == 0
    os.close(far)
    os.close(near)


def script(laptop, *lines):
    with contextlib.closing(SerialPort(laptop.path, 115200)) as port:
        port.open()
        terminal.run_script(port, lines)


def test_a_script_runs_up_to_its_first_error(desk, laptop, myoedge):
    with served(desk, laptop):
        streams = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        program = myoedge("console", laptop.path, **streams)
        out, err = program.communicate(b"get assist\n\nset assist 9\narm\n", timeout=60)
    assert out.startswith(b"get assist\nassist = 0.5\nok\nset assist 9\nerror: ")
    assert err.startswith(b"myoedge: `set assist 9` failed: ")
    assert (program.returncode, desk.session.ever_armed) == (1, False)


@pytest.mark.parametrize("echoed", [3, 40, 78, 10_000])
def test_the_first_commands_work_after_a_fresh_port_has_echoed_the_greeting(desk, laptop, capsys, echoed):
    """The kernel switches the echo off somewhere within the greeting."""
    os.write(desk.cable.far, desk.heard[:echoed].encode())
    with served(desk, laptop):
        script(laptop, "set assist 0.3", "set assist 0.2", "cal list")
    assert desk.session.get(0)["assist"] == 0.2
    assert capsys.readouterr().out.count("\nok\n") == 3


def test_old_replies_and_a_half_typed_line_spoil_no_script(desk, laptop, capsys):
    desk.send("arn\rstatus\rset assist 0.")
    with served(desk, laptop, ahead=b"ok\r\nerror: an old one\r\n"):
        script(laptop, "get assist")
    assert capsys.readouterr().out == "get assist\nassist = 0.5\nok\n"


def test_connecting_answers_no_question_and_stops_nothing(desk, laptop):
    assist(desk)
    with served(desk, laptop):
        script(laptop, "status")
    assert desk.session.is_armed
    desk.ok("stop")
    desk.type("cal", until="in Nm?")
    unsent = bytearray()

    def slowly(data):
        """So the open question comes well after the board's first frame."""
        unsent.extend(data)
        piece, unsent[:16] = bytes(unsent[:16]), b""
        return piece

    with served(desk, laptop, spoil=slowly):
        script(laptop, "status")
    assert desk.app.context.question.name == "strength"


@pytest.mark.parametrize(("noise", "cure"), [(b"", "has booted"), (b"512\r\n\xf8" * 9, "bytes come")])
def test_a_script_says_that_nothing_answers_and_sends_only_its_stop(laptop, monkeypatch, noise, cure):
    monkeypatch.setattr(link, "SILENCE_S", 0.4)
    threading.Timer(0.1, os.write, [laptop.far, noise]).start()
    with pytest.raises(DeviceError, match=f"nothing answers.*{cure}"):
        script(laptop, "stop", "arm")
    sent = as_text(laptop.read())
    assert sent.startswith(b"\x15stop\r")
    assert b"arm" not in sent


def test_a_person_is_told_that_nothing_answers_and_an_arm_is_not_kept_for_later(desk, laptop, screen):
    read_until(screen, b"nothing answers")
    os.write(screen, b"arm\r")
    read_until(screen, b"not sent")
    os.write(screen, b"\3")
    early = read_until(laptop.far, b"\3")
    assert b"arm" not in as_text(early)
    os.write(desk.cable.far, early)
    with served(desk, laptop):
        read_until(screen, b"the state is idle")
        os.write(screen, b"get assist\r")
        read_until(screen, b"assist = 0.5")
    assert not desk.session.ever_armed


def test_a_person_outlives_the_cable_sees_the_state_and_stops_with_ctrl_c(desk, laptop, screen):
    assist(desk)
    read_until(screen, b"Ctrl-D")
    laptop.pull()
    read_until(screen, b"unplugged")
    laptop.plug()
    with served(desk, laptop):
        read_until(screen, rb"(?s)connected again.*the state is armed.*\* ARMED")
        os.write(screen, b"\3")
        read_until(screen, rb"\nok")
    assert not desk.session.is_armed


def test_an_armed_board_that_falls_silent_is_not_shown_as_armed_for_ever(desk, laptop, screen):
    assist(desk)
    with served(desk, laptop):
        read_until(screen, rb"\* ARMED.*\r")
        while select.select([screen], [], [], 0.25)[0]:
            os.read(screen, 4096)
    read_until(screen, b"state is unknown")


def test_a_port_that_is_not_there_is_named(tmp_path, capsys):
    assert main(["console", str(tmp_path / "absent")]) == 2
    assert "does not exist" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("out", "back", "then", "stops"),
    [
        (b"stop\r", b"", b"", True),
        (b"ow\r", b"", b"", True),
        (b"", b"\3", b"", True),
        (b"st", b"o", b"p\r", True),
        (b"arm\r", b"arm\r", b"", False),
    ],
)
def test_a_stop_that_is_typed_as_the_cable_comes_back_is_sent_and_nothing_else_is(laptop, out, back, then, stops):
    with contextlib.closing(SerialPort(laptop.path, 115200)) as port:
        port.open()
        program = terminal.Terminal(port)
        with contextlib.closing(program.link):
            laptop.pull()
            until(lambda: program.link.trouble)
            program.turn(out)
            program.turn(back)
            laptop.plug()
            until(lambda: not program.link.trouble)
            program.turn(then)
            sent = read_until(laptop.far, wire.FRAME) + laptop.read()
    assert (b"\x15stop\r" in sent, b"arm" in as_text(sent) + program._typed_ahead) == (stops, False)
