from boards.settings import Settings
from boards.sources.scaled import ScaledSource

class Ads129x(ScaledSource):
    def __init__(self, settings: Settings) -> None: ...
