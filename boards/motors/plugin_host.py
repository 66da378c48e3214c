"""Runs a lab's motor object in the plug-in's child process, and keeps it limp unless fresh torques keep coming."""

import contextlib
import math
import select
import socket
import struct
import time
from collections.abc import Mapping
from typing import Any

from cext.errors import suggestion

# These are the structs of plugin_native.pyx.
ORDER = struct.Struct("=qqd")
REPORT = struct.Struct("=4d2I120s")
RELEASE, DRIVE, CLEAR = range(3)

READINGS = ("angle_deg", "speed_deg_per_s", "torque_nm", "temperature_c")
REPORT_PERIOD_NS = 5_000_000
QUIET_NS = 60_000_000


class Keeper:
    """The calls that the lab's object gets for each batch of orders."""

    def __init__(self, device: Any) -> None:
        self.device = device
        self.enabled = False
        self.gave_up = False  # until the next release, so that a controller that wakes again cannot kick
        self.ordered_ns = 0

    def obey(self, orders: list[tuple[int, int, float]], now_ns: int) -> None:
        """Of the torques only the newest counts."""
        kinds = {kind for _, kind, _ in orders}
        if kinds - {DRIVE}:
            self.rest()
            self.gave_up = False
        if CLEAR in kinds and hasattr(self.device, "clear"):
            self.device.clear()
        driven = bool(orders) and orders[-1][1] == DRIVE and not self.gave_up
        if driven:
            self.ordered_ns = orders[-1][0]
        if (driven or self.enabled) and now_ns - self.ordered_ns > QUIET_NS:
            self.rest()
            self.gave_up = True
        elif driven:
            self._enable()
            self.device.set_torque(orders[-1][2])

    def _enable(self) -> None:
        if not self.enabled:
            self.enabled = True
            self.device.set_torque(0.0)
            self.device.enable()

    def rest(self, always: bool = False) -> None:
        if self.enabled or always:
            self.enabled = False
            try:
                self.device.set_torque(0.0)
            finally:
                self.device.disable()

    def report(self) -> bytes:
        told = self.device.read()
        if not isinstance(told, Mapping):
            raise TypeError(f"read() must return a dict, not {type(told).__name__}")
        for key in told.keys() - {*READINGS, "fault"}:
            raise ValueError(f"read() returned the unknown key {key}; {suggestion(str(key), [*READINGS, 'fault'])}")
        readings = [math.nan if told.get(key) is None else float(told[key]) for key in READINGS]
        fault = " ".join(str(told.get("fault") or "").split())
        return REPORT.pack(*readings, bool(told.get("fault")), self.gave_up, fault.encode(errors="replace"))


def _take_orders(link: socket.socket) -> list[tuple[int, int, float]] | None:
    """All that wait, or None once the controller has gone."""
    orders = []
    with contextlib.suppress(BlockingIOError):
        while True:
            message = link.recv(ORDER.size)
            if not message:
                return None
            orders.append(ORDER.unpack(message))
    return orders


def pump(device: Any, link: socket.socket) -> None:
    keeper = Keeper(device)
    link.setblocking(False)
    report_due_ns = 0
    try:
        keeper.rest(always=True)
        while True:
            select.select([link], [], [], max(report_due_ns - time.monotonic_ns(), 0) / 1e9)
            orders = _take_orders(link)
            if orders is None:
                return
            now_ns = time.monotonic_ns()
            keeper.obey(orders, now_ns)
            if now_ns >= report_due_ns:
                report_due_ns = now_ns + REPORT_PERIOD_NS
                report = keeper.report()
                with contextlib.suppress(BlockingIOError):
                    link.send(report)
    finally:
        keeper.rest(always=True)
