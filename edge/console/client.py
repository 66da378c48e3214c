"""The other end of the cable: a terminal program just large enough for the console."""

import contextlib
import os
import select
import sys
import time
from collections.abc import Iterable

from cext.errors import DeviceError
from edge.console.keys import CTRL_C, CTRL_D
from edge.console.ports import STDIN, SerialPort, keys_unprocessed

LEAVING_KEYS = (CTRL_D, 0x1D)  # and Ctrl-], as in telnet
RETRY_S = 0.25
SILENCE_S = 10.0
SHOWN = bytes([8, 10, 13, *range(32, 127)])
HIDDEN = bytes(set(range(256)) - set(SHOWN))  # a wrong baud rate must not reprogram the terminal


def _show(data: bytes) -> None:
    sys.stdout.buffer.write(data.translate(None, HIDDEN))
    sys.stdout.buffer.flush()


def converse(port: SerialPort) -> None:
    """Until Ctrl-D. Keys that are typed while the cable is out are dropped."""
    with keys_unprocessed(STDIN):
        while True:
            descriptors = [STDIN] if port.descriptor is None else [STDIN, port.descriptor]
            keys = b""
            if STDIN in select.select(descriptors, [], [], RETRY_S)[0]:
                keys = os.read(STDIN, 1024) or bytes([CTRL_D])
            end = min((keys.index(key) for key in LEAVING_KEYS if key in keys), default=None)
            if port.descriptor is None:
                with contextlib.suppress(DeviceError):
                    port.open()
                    print("* connected again", file=sys.stderr)
            else:
                try:
                    _send(port, keys[:end])
                    _show(port.read())
                except DeviceError as error:
                    port.close()
                    print(f"\n* {error}; `stop` cannot reach the motor until it is back", file=sys.stderr)
            if end is not None:
                return


def _send(port: SerialPort, data: bytes) -> None:
    while data:
        if not select.select([], [port.fileno()], [], SILENCE_S)[1]:
            raise DeviceError("the port takes no input; check that `myoedge run` is running")
        data = data[port.write(data) :]


def run_script(port: SerialPort, lines: Iterable[str]) -> str:
    """Sends each line after the reply to the last. Returns the first failure, or ""."""
    try:
        for line in filter(str.strip, lines):
            _send(port, line.strip().encode("ascii", "replace") + b"\r")
            if (last := _reply(port)) != "ok":
                return f"`{line.strip()}` failed: {last.removeprefix('error: ')}"
    except KeyboardInterrupt:
        _send(port, bytes([CTRL_C]))
        raise
    return ""


def _reply(port: SerialPort) -> str:
    """Shows a reply, and returns its last line."""
    rest, deadline = b"", time.monotonic() + SILENCE_S
    while select.select([port.fileno()], [], [], max(deadline - time.monotonic(), 0))[0]:
        *lines, rest = (rest + port.read()).split(b"\r\n")
        rest = rest[-4096:]
        for line in lines:
            deadline = time.monotonic() + SILENCE_S
            _show(line + b"\n")
            if line == b"ok" or line.startswith(b"error: "):
                return line.translate(None, HIDDEN).decode()
    raise DeviceError(f"no reply in {SILENCE_S:g} s; check the port, --baud, and that `myoedge run` is running")
