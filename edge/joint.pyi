from collections.abc import Sequence

from cext.limiter import Limiter
from edge.plan import JointPlan

class Joint:
    limiter: Limiter
    assist: float
    def __init__(
        self, index: int, plan: JointPlan, rails: Sequence[tuple[float, float]], rate_hz: float, stale_ns: int
    ) -> None: ...
