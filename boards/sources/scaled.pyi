from boards.buses.wire import Wire
from boards.sources.base import Source
from boards.sources.channels import Channels

class ScaledSource(Source):
    def __init__(self, channels: Channels, rate_hz: float, address: str) -> None: ...

class StreamSource(ScaledSource):
    def attach(self, wire: Wire) -> None: ...
