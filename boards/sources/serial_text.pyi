from boards.settings import Settings
from boards.sources.scaled import StreamSource

class SerialText(StreamSource):
    def __init__(self, settings: Settings) -> None: ...
