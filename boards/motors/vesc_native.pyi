from boards.buses.wire import Wire
from boards.motors.base import Motor
from boards.motors.common import Gearing

ZERO_CURRENT: bytes
GREETING: bytes

class NativeVesc(Motor):
    wire: Wire
    major: int
    minor: int
    selects: bool
    cut: bool
    def __init__(
        self, gearing: Gearing, nm_per_a: float, pole_pairs: int, use_encoder: bool, poll_period_ns: int
    ) -> None: ...
    def attach(self, wire: Wire) -> None: ...
    def hear(self) -> None: ...
    def drop_backlog(self, full: bool) -> None: ...
