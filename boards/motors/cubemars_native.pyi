from boards.motors.can_native import CanMotor

class NativeCubeMars(CanMotor):
    def address_motor(self, motor_id: int, v3: bool, zero_frame: bytes, scales: dict[str, float]) -> None: ...
