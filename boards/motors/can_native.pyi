from boards.buses.can_bus import CanBus
from boards.motors.base import Motor
from boards.motors.common import Gearing

class CanMotor(Motor):
    bus: CanBus
    repeat_from: int
    driving: bool
    def configure(
        self,
        gearing: Gearing,
        start: list[bytes],
        stop: list[bytes],
        poll_period_ns: int,
        stop_period_ns: int,
        repeat_from: int = 0,
    ) -> None: ...
    def attach(self, bus: CanBus) -> None: ...
    def hear(self) -> None: ...
