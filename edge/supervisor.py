"""The main thread's part in a run: it keeps the session polled, shows how things stand, and decides when to end."""

import contextlib
import queue
import shutil
import signal
import sys
import threading
import time
from collections.abc import Iterator
from typing import Self

from edge import systemd
from edge.session import Listener, Session
from edge.summary import status_line

POLL_S = 0.05
POLLS_PER_STATUS = 4
ENDING_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT)


class Ending:
    """While entered, the signals that would kill us only ask for an orderly end, however many come."""

    def __init__(self) -> None:
        self.asked = False

    def __enter__(self) -> Self:
        self._before = {number: signal.signal(number, self._ask) for number in ENDING_SIGNALS}
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._before.items():
            signal.signal(number, handler)

    def _ask(self, *_: object) -> None:
        self.asked = True


class Display(Listener):
    """Events and a live line on stderr, from its own thread, so that a terminal that stops reading harms nothing."""

    def __init__(self, live: bool) -> None:
        self.live = live
        self._texts: queue.Queue[str | None] = queue.Queue(256)
        self._wipe = "\r\x1b[K" if live else ""
        self._thread = threading.Thread(target=self._write, name="display", daemon=True)
        self._thread.start()

    def _write(self) -> None:
        # Past sys.stderr and its lock, which the main thread needs at the end.
        with contextlib.suppress(OSError), open(2, "w", errors="replace", closefd=False) as stream:
            while (text := self._texts.get()) is not None:
                stream.write(text)
                stream.flush()

    def _put(self, text: str | None) -> None:
        with contextlib.suppress(queue.Full):
            self._texts.put_nowait(text)

    def on_event(self, text: str) -> None:
        self._put(f"{self._wipe}{text}\n")

    def show(self, line: str) -> None:
        if self._texts.empty():
            self._put(self._wipe + line[: shutil.get_terminal_size().columns - 1])

    def close(self) -> None:
        self._put(self._wipe)
        self._put(None)
        self._thread.join(1)


@contextlib.contextmanager
def displayed(session: Session) -> Iterator[Display]:
    display = Display(live=sys.stderr.isatty())
    session.subscribe(display)
    try:
        yield display
    finally:
        display.close()


def warnings(session: Session) -> Iterator[str]:
    for finding in session.runner.realtime:
        if finding.verdict != "ok":
            yield f"running without {finding.subject} ({finding.detail}), so deadlines may be missed; {finding.cure}"
    yield from session.runner.wires.notes
    if not session.config.guardian:
        yield "the guardian is off: if this process dies, a drive may hold its last torque"
    for joint in session.plan.joints:
        yield from joint.warnings()


def supervise(session: Session, ending: Ending, seconds: float | None, display: Display | None = None) -> None:
    """Starts the loop, and returns when the time is up, a signal came or a replay ended, with the motors released."""
    session.start()
    started = time.monotonic()
    for text in warnings(session):
        session.note(f"warning: {text}")
    systemd.notify("READY=1")
    loop, polls, beats = session.loop, 0, 0
    while not ending.asked and not loop.ended:
        elapsed = time.monotonic() - started
        if seconds is not None and elapsed >= seconds:
            break
        time.sleep(POLL_S if seconds is None else min(POLL_S, seconds - elapsed))
        session.poll()
        polls += 1
        if polls % POLLS_PER_STATUS == 0:
            if loop.beats() != beats or not session.runner.running:
                systemd.notify("WATCHDOG=1")
            beats = loop.beats()
            if display and display.live:
                counts = f"{elapsed:.0f} s, lost {loop.lost}, missed {loop.missed}"
                display.show(f"{status_line(session.status())} | {counts}")
    systemd.notify("STOPPING=1")
    session.finish()
