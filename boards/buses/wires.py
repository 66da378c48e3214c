"""The open connections of one run, by address, so that devices can share a bus and a simulation can stand in."""

from collections.abc import Callable
from typing import Any, TypeVar

Connection = TypeVar("Connection")


class Wires:
    def __init__(self) -> None:
        self._stand_ins: dict[str, Any] = {}
        self._open: dict[str, Any] = {}
        self.notes: list[str] = []  # what the user should know about a connection, such as a refused low latency

    def substitute(self, address: str, connection: Any) -> None:
        """From now on, whoever opens this address gets this connection, which stays the caller's to close."""
        self._stand_ins[address] = connection

    def branch(self) -> "Wires":
        """Connections that are opened and closed apart from these, with the same stand-ins and notes."""
        branch = Wires()
        branch._stand_ins, branch.notes = self._stand_ins, self.notes
        return branch

    def open(self, address: str, opener: Callable[[], Connection]) -> Connection:
        """The connection at this address, made by `opener` on the first call. It needs a close()."""
        if address in self._stand_ins:
            return self._stand_ins[address]
        if address not in self._open:
            self._open[address] = opener()
        return self._open[address]

    def close(self) -> None:
        while self._open:
            self._open.popitem()[1].close()
