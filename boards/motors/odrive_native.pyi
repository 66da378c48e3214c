from boards.motors.can_native import CanMotor

class NativeODrive(CanMotor):
    heartbeats: int
    state: int
    errors: int
    version: int
    def address_node(self, node: int, old: bool, nm_per_a: float) -> None: ...
