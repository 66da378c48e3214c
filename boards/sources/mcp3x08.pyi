from boards.settings import Settings
from boards.sources.scaled import ScaledSource

class Mcp3x08(ScaledSource):
    def __init__(self, settings: Settings) -> None: ...
