from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from boards.motors.base import Motor
from boards.sources.base import Source
from boards.switch import Switch
from cext.histogram import Histogram
from cext.ring import Ring
from edge.controller import Controller

class Loop:
    controller: Controller
    ring: Ring
    compute: Histogram
    lateness: Histogram
    samples: int
    lost: int
    garbled: int
    missed: int
    commands: int
    ended: bool
    def __init__(
        self,
        controller: Controller,
        source: Source,
        motors: Sequence[Motor],
        switch: Switch,
        shared: NDArray[np.uint32],
    ) -> None: ...
    def run(self) -> None: ...
    def tick(self, now_ns: int) -> None: ...
    def tick_many(self, now_ns: int, count: int, cpu_time: Histogram | None = None) -> int: ...
    def post(self, request: int, joint: int = 0, value: float = 0, staged: Controller | None = None) -> None: ...
    def install(self, controller: Controller) -> None: ...
    def settled(self) -> bool: ...
    def supervise(self) -> None: ...
    def quit(self) -> None: ...
    def rate_hz(self) -> float: ...
    def beats(self) -> int: ...
