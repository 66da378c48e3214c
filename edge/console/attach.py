"""Gives a running session its console."""

import contextlib
import select
import threading
from collections.abc import Iterator

from cext.errors import MyoedgeError
from edge.console.commands import Log
from edge.console.core import Console
from edge.console.ports import SerialPort, TerminalPort
from edge.console.settings import ConsoleSettings
from edge.session import Session
from edge.supervisor import Ending

TURN_S = 0.02
IDLE_TURN_S = 0.2  # input ends the wait at once
BREATH_S = 0.002  # so that a flood of input leaves time for the threads that poll and log


@contextlib.contextmanager
def attached(session: Session, settings: ConsoleSettings, ending: Ending, log: Log | None = None) -> Iterator[Console]:
    """Restores the wearer in use. Enter it after the session, and before `arm_when_ready` and `start`."""
    port = TerminalPort() if settings.port is None else SerialPort(settings.port, settings.baud)
    console = Console(session, port, settings.wearers, log, ending.ask)
    leaving = threading.Event()
    failures: list[Exception] = []

    def serve() -> None:
        try:
            while not session.runner.realtime and not leaving.wait(BREATH_S):
                pass  # what is typed before the loop has started waits for it
            while not leaving.is_set():
                console.turn()
                inputs = [] if port.descriptor is None else [port.descriptor]
                with contextlib.suppress(OSError):
                    if not select.select(inputs, [], [], TURN_S if console.is_busy else IDLE_TURN_S)[0]:
                        continue
                leaving.wait(BREATH_S)
        except Exception as error:  # no motor may run on behind a console that no longer hears `stop`
            failures.append(error)
            ending.ask()

    with contextlib.closing(console):
        console.cal.in_use.restore()
        console.connect()
        thread = threading.Thread(target=serve, name="console", daemon=True)
        thread.start()
        try:
            yield console
        finally:
            leaving.set()
            thread.join()
    if failures:
        raise MyoedgeError(f"the console failed, so the run was ended; please report {failures[0]!r}")
