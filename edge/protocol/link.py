"""The laptop's end of the cable. A thread reads it, keeps it alive, and opens it again when it has been away."""

import contextlib
import itertools
import math
import queue
import secrets
import select
import threading
import time
from collections.abc import Callable, Iterator

from cext.errors import DeviceError
from edge.protocol import wire
from edge.protocol.messages import STOPPED, VERSION, Alive, Message, Refused, Reply, Request, Watch
from edge.protocol.ports import SerialPort

ERASE_LINE, CTRL_C = b"\x15", b"\x03"
STOP = ERASE_LINE + b"stop\r"  # as text, it is heard through any noise and by any version
TURN_S = 0.05
WATCH_S = 0.5
ANSWER_S = 3.0
SILENCE_S = 10.0


class Lost(DeviceError):
    """A request, or some of its reply, did not arrive."""


class Link:
    """On a port that is open. `on_text` gets a terminal's output and `on_message` what is watched, in that thread."""

    def __init__(
        self,
        port: SerialPort,
        topics: tuple[str, ...] = (),
        on_message: Callable[[Message], object] = lambda _: None,
        on_text: Callable[[bytes], object] = lambda _: None,
    ) -> None:
        self.port, self.topics, self._on_message, self._on_text = port, topics, on_message, on_text
        self.alive: Alive | None = None
        self.trouble = ""  # why the port is closed
        self._name, self._ids = secrets.token_hex(3), itertools.count(1)
        self._asked: dict[int, queue.SimpleQueue[Message | Exception]] = {}
        self._lock = threading.RLock()  # over writing, so that the IDs go out in order
        self._heard_at = self._watched_at = -math.inf
        self._has_bytes = self._is_caught_up = self._is_closing = self._is_closed = False
        self.wake()
        self._thread = threading.Thread(target=self._serve, name="cable", daemon=True)
        self._thread.start()

    @property
    def is_answering(self) -> bool:
        return time.monotonic() - self._heard_at < ANSWER_S

    @property
    def is_trying(self) -> bool:
        """A port that stays silent may be some other device, which is not to be pestered."""
        return time.monotonic() - self._woken_at < ANSWER_S

    def wake(self) -> None:
        self._woken_at = time.monotonic()

    def silence(self) -> str:
        if self.trouble:
            return self.trouble
        if self._has_bytes:
            cure = "check --baud, that it is the console, and that the board has this version of myoedge"
            return f"nothing answers on {self.port.path}, though bytes come; {cure}"
        cure = "check the cable, --baud, that the board has booted, and that `myoedge run` is running"
        return f"nothing answers on {self.port.path}; {cure}"

    def await_answer(self) -> None:
        """Until an `Alive`, ahead of which the board repeats the prompts that stood before we came."""
        until = time.monotonic() + SILENCE_S
        while not (self.is_answering and self._is_caught_up):
            if time.monotonic() > until or self._is_closed:
                raise DeviceError(self.silence())
            self.wake()
            time.sleep(0.002)
        if self.alive and self.alive.version != VERSION:
            raise DeviceError("the board has another version of myoedge", "install the same one on both")

    def write(self, data: bytes) -> None:
        with self._lock:
            if self.port.descriptor is None:
                raise Lost(self.trouble or "the connection is closed")
            try:
                self.port.write_all(data)
            except DeviceError as error:
                self._heard_at = -math.inf  # so the next request waits until the board is heard again
                raise Lost(str(error)) from error

    def watch(self) -> None:
        with self._lock:
            self._watched_at = time.monotonic()
            self.write(wire.encoded(self._name, next(self._ids), Watch(self.topics)))

    def ask(self, request: Request, meanwhile: Callable[[], object] = lambda: None) -> Iterator[Message]:
        """The messages of its reply. Nothing is sent to a silent board, since USB would deliver it later."""
        self.await_answer()
        coming = queue.SimpleQueue[Message | Exception]()
        with self._lock:
            self._asked[id := next(self._ids)] = coming
            self.write(wire.encoded(self._name, id, request))
        parts = 0
        while True:
            meanwhile()
            try:
                message = coming.get(timeout=TURN_S)
            except queue.Empty:
                self.await_answer()
                continue
            if isinstance(message, Exception):
                raise message
            if isinstance(message, Reply):
                break
            parts += 1
            yield message
        if message.problem:
            raise Refused.of(message.problem)
        if parts != message.parts:
            raise Lost(f"the reply to `{request.line}` came damaged", "check the cable and the baud rate")

    def insist(self, request: Request, tries: int = 3) -> list[Message]:
        """For one that can be repeated without harm. It is asked again if it was lost, or overtaken by a stop."""
        while True:
            try:
                return list(self.ask(request))
            except Lost:
                if not (tries := tries - 1):
                    raise
            except Refused as error:
                if error.name != STOPPED.name:
                    raise

    @contextlib.contextmanager
    def stopping_on_ctrl_c(self) -> Iterator[None]:
        """Makes Ctrl-C stop the motor, since nobody can type `stop` while this program has the cable."""
        try:
            yield
        except KeyboardInterrupt:
            self.write(CTRL_C)
            raise

    def close(self) -> None:
        """Once the board has stopped sending frames, which the next terminal would show as noise."""
        self._is_closing, self.topics = True, ()
        with contextlib.suppress(DeviceError):
            if self.is_answering:
                with self._lock:
                    self._asked[id := next(self._ids)] = coming = queue.SimpleQueue[Message | Exception]()
                    self.write(wire.encoded(self._name, id, Watch(())))
                with contextlib.suppress(queue.Empty):
                    coming.get(timeout=WATCH_S)
        self._is_closed = True
        self._thread.join()
        self._hang_up(DeviceError("the connection is closed"))

    def _serve(self) -> None:
        splitter = wire.Splitter()
        while not self._is_closed:
            try:
                if self.port.descriptor is None:
                    time.sleep(5 * TURN_S)
                    self.port.open()
                    self.wake()
                    self.trouble = ""
                is_due = time.monotonic() - self._watched_at > WATCH_S and not self._is_closing
                if is_due and (self.is_answering or self.is_trying):
                    self.watch()
                if select.select([self.port.fileno()], [], [], TURN_S)[0]:
                    for text, frame in splitter.take(self.port.read()):
                        self._take(text, wire.decoded(frame))
            except (DeviceError, OSError) as error:
                self._hang_up(error)

    def _take(self, text: bytes, letter: wire.Letter | None) -> None:
        if self.is_answering:
            self._on_text(text)
        elif text:
            self._has_bytes = True
            if b"* " in text:  # the mark of an event: a console has only now opened its port
                self.wake()
        if not letter or letter.client != self._name or isinstance(letter.message, Request | Watch):
            return
        message = letter.message
        if coming := self._asked.get(letter.id):
            coming.put(message)
        elif not letter.id:
            self._on_message(message)
        if isinstance(message, Reply):
            self._asked.pop(letter.id, None)
        elif isinstance(message, Alive):
            self.alive = message
            for id in [id for id in list(self._asked) if id < letter.id and id not in message.pending]:
                self._asked.pop(id).put(Lost("a request or its reply was lost", "check the cable, and the state"))
        self._is_caught_up = isinstance(message, Alive) or (self._is_caught_up and self.is_answering)
        self._heard_at, self._has_bytes = time.monotonic(), False

    def _hang_up(self, error: Exception) -> None:
        with self._lock:
            self.trouble, self._heard_at = self.trouble or str(error), -math.inf
            self.port.close()
            while self._asked:
                self._asked.popitem()[1].put(Lost(str(error)))
