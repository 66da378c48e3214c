"""Endpoints for the emulators that are reached over a network."""

import contextlib
import socket
import time
from typing import Any

import numpy as np

from boards.buses.wires import Wires
from boards.emulators.endpoints import Endpoint
from boards.lsl_outlets import send_rows, start_outlets
from cext.errors import InputError

LOOPBACK = "127.0.0.1"


class PathlessEndpoint(Endpoint):
    _is_up = False

    @property
    def unplugged(self) -> bool:
        return not self._is_up

    @unplugged.setter
    def unplugged(self, unplugged: bool) -> None:
        if unplugged != self.unplugged:
            (self._destroy if unplugged else self._create)()
            self._is_up = not unplugged


class TcpEndpoint(PathlessEndpoint):
    """A port on loopback, whatever host its address names. A slow client misses whole messages, never part of one."""

    def _create(self) -> None:
        port = int(self.emulators[0].address.rpartition(":")[2])
        try:
            self._listener = socket.create_server((LOOPBACK, port))
        except OSError as error:
            raise InputError(f"an emulated device cannot have port {port}, which is taken; give it another") from error
        self._listener.setblocking(False)
        self._unsent: dict[socket.socket, bytes] = {}

    def _destroy(self) -> None:
        for connection in (self._listener, *self._unsent):
            connection.close()

    def _descriptors(self) -> list[int]:
        return [connection.fileno() for connection in (*self._unsent, self._listener)]

    def _read(self, fd: int) -> list[bytes]:
        if fd == self._listener.fileno():
            with contextlib.suppress(BlockingIOError, ConnectionError):
                client = self._listener.accept()[0]
                client.setblocking(False)
                client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self._unsent[client] = b""
                self._send(client, getattr(self.emulators[0], "greeting", b""))
            return []
        client = next(client for client in self._unsent if client.fileno() == fd)
        with contextlib.suppress(ConnectionError):
            if message := client.recv(4096):
                return [message]
        del self._unsent[client]
        client.close()
        return []

    def _write(self, messages: list[bytes]) -> None:
        for client in self._unsent:
            self._send(client, b"".join(messages))

    def _send(self, client: socket.socket, data: bytes) -> None:
        with contextlib.suppress(BlockingIOError, ConnectionError):
            for piece in (self._unsent[client], data):
                self._unsent[client] = piece[client.send(piece, socket.MSG_NOSIGNAL) :] if piece else b""
                if self._unsent[client]:
                    break


class LslEndpoint(PathlessEndpoint):
    """A real outlet, which LSL shows to the whole network."""

    def _create(self) -> None:
        device: Any = self.emulators[0]
        device.receive(b"go", 0)
        self._wires, self._rate_hz, self._width = Wires(), device.rate_hz, 1 + len(device.names)
        units = device.channels.units
        self._wire = start_outlets(self._wires, device.name, device.names, units, device.rate_hz, markers=False)

    def _destroy(self) -> None:
        self._wires.close()

    def _descriptors(self) -> list[int]:
        return []

    def _read(self, fd: int) -> list[bytes]:
        return []

    def _write(self, messages: list[bytes]) -> None:
        rows = np.frombuffer(b"".join(messages)).reshape(-1, self._width).copy()
        rows[:, 0] = time.monotonic() - np.arange(len(rows))[::-1] / self._rate_hz
        send_rows(self._wire, rows)
