"""One result of checking a device or this machine."""

from typing import Literal, NamedTuple


class Finding(NamedTuple):
    verdict: Literal["ok", "warning", "failed"]
    subject: str
    detail: str
    cure: str = ""  # the command or wiring that mends it
