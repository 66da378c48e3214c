"""Errors as findings."""

from boards.finding import Finding


def failure(subject: str, error: Exception) -> Finding:
    """An error's message gives the cause, a semicolon and the cure."""
    cause, _, cure = str(error).partition("; ")
    return Finding("failed", subject, cause, cure)
