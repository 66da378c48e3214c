"""Runs in a plug-in's child process: calls the lab's `read`, and sends the samples to the loop."""

import contextlib
import os
import resource
import select
import signal
import socket
import struct
import time
from typing import Any

ROWS_A_MESSAGE = 15  # of up to 136 bytes, within half of the loop's buffer
IDLE_S = 0.0002
RESET = os.SCHED_RESET_ON_FORK
BUSY_US = (20_000, 200_000)  # with no sleep, until it loses its priority; or is killed, if stuck in compiled code


def be_prompt() -> None:
    """Takes the lowest real-time priority where that is allowed: above other programs, and below the loop."""
    signal.signal(signal.SIGXCPU, lambda *_: os.sched_setscheduler(0, os.SCHED_OTHER | RESET, os.sched_param(0)))
    with contextlib.suppress(OSError, ValueError):
        resource.setrlimit(resource.RLIMIT_RTTIME, BUSY_US)
        os.sched_setscheduler(0, os.SCHED_FIFO | RESET, os.sched_param(1))


def rows_of(result: Any, count: int) -> list[Any]:
    """`read` may give None, a number, one sample, or a block of samples x channels."""
    if result is None:
        return []
    if not hasattr(result, "__len__"):
        result = [result]
    rows = list(result) if len(result) == 0 or hasattr(result[0], "__len__") else [result]
    for row in rows:
        if len(row) != count:
            raise ValueError(f"read() gave a sample of {len(row)} values, but channels names {count}")
    return rows


def pump(device: Any, link: socket.socket) -> None:
    go = link.recv(64)
    if not go:
        return
    count, period_ns = struct.unpack("=Iq", go)
    row_format = struct.Struct(f"={1 + count}d")
    be_prompt()
    due_ns, lost = time.monotonic_ns(), 0
    while True:
        if period_ns:
            time.sleep(max(due_ns - time.monotonic_ns(), 0) / 1e9)
            missed = max(time.monotonic_ns() - due_ns, 0) // period_ns
            due_ns += (missed + 1) * period_ns
            lost += missed
        rows = rows_of(device.read(), count)
        if not rows and select.select([link], [], [], 0 if period_ns else IDLE_S)[0]:
            return  # after its first word the loop says nothing, so it has hung up
        lost += bool(period_ns and not rows)
        packed = [row_format.pack(0 if index else lost, *row) for index, row in enumerate(rows)]
        for start in range(0, len(packed), ROWS_A_MESSAGE):
            link.send(b"".join(packed[start : start + ROWS_A_MESSAGE]))
            lost = 0
