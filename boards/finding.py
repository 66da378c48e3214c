"""One result of checking a device or this machine."""

from typing import Literal, NamedTuple


class Finding(NamedTuple):
    verdict: Literal["ok", "warning", "failed"]
    subject: str
    detail: str
    cure: str = ""  # the command or wiring that mends it


def failure(subject: str, error: Exception) -> Finding:
    """An error's message gives the cause, a semicolon and the cure."""
    cause, _, cure = str(error).partition("; ")
    return Finding("failed", subject, cause, cure)
