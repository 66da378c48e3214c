from boards.motors.base import Motor
from boards.settings import Settings

class SimulatedMotor(Motor):
    torque_nm: float
    enabled: bool
    angle_deg: float
    speed_deg_per_s: float
    temperature_c: float
    fault: int
    silent: bool
    disconnected: bool
    def __init__(
        self, settings: Settings | None = None, max_torque_nm: float | None = None, rate_hz: float | None = None
    ) -> None: ...
