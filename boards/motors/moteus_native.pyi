from boards.motors.can_native import CanMotor

class NativeMoteus(CanMotor):
    replies: int
    def address_servo(self, servo: int, frames: bytes) -> None: ...
