from boards.settings import Settings
from boards.sources.scaled import StreamSource

class Bitalino(StreamSource):
    def __init__(self, settings: Settings) -> None: ...
