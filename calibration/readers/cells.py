"""What one cell of a table says."""

import csv
import math
import re
import unicodedata
from datetime import UTC, datetime

from calibration.readers import units

SPACES = " "  # as a separator, any run of white space
_PLAIN = re.compile(r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?")
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(?:[, '\u2019]\d{3})+(?:\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(?:(?:[ '\u2019]\d{3})+(?:,\d*)?|(?:\.\d{3})+,\d*)"),
}
COULD_BE_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_MISSING = re.compile(r"|[-+]?(?:nan|inf|infinity|∞)|n/?a|null|none|-+|\.|\?|#[a-z/0]+[!?]?|-?1\.#\w+|ovf", re.I)
_WITH_UNIT = re.compile(r"(.*\d)\s*([^\d\s.,]{1,8})")
_CLOCK = re.compile(
    r"(?:(\d{1,4}[-/.]\d\d?[-/.]\d{1,4})[T _])?(?:(\d\d?):)?(\d\d?):(\d\d(?:[.,]\d+)?)\s*([AP]M|Z|[-+]\d\d:?\d\d)?",
    re.I,
)
_TOKEN = re.compile(r'"([^"]*)"|(\S+)')


def split(line: str, separator: str) -> list[str]:
    if separator == SPACES:
        return [quoted or bare for quoted, bare in _TOKEN.findall(line)] if '"' in line else line.split()
    if '"' in line:
        try:
            return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]
        except csv.Error:
            pass
    return [cell.strip() for cell in line.split(separator)]


def is_missing(cell: str) -> bool:
    return _MISSING.fullmatch(cell) is not None


def number(cell: str, decimal: str = "") -> float | None:
    """The number as people and spreadsheets write it. With no `decimal` mark given, either is taken."""
    if len(cell) > 400:
        return None
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("\u2212", "-").replace("\u2013", "-")
    if cell.startswith("(") and cell.endswith(")"):
        cell = "-" + cell[1:-1]
    elif cell.endswith("-"):
        cell = "-" + cell[:-1]
    for mark in decimal or ".,":
        if _GROUPED[mark].fullmatch(cell):
            return float(re.sub(rf"[^-+\d{mark}]", "", cell).replace(",", "."))
    if not _PLAIN.fullmatch(cell) or (decimal == "," and "." in cell and COULD_BE_GROUPED.fullmatch(cell)):
        return None
    return float(cell.replace(",", "."))


def number_with_unit(cell: str, decimal: str = "") -> tuple[float, str] | None:
    match = _WITH_UNIT.fullmatch(cell) if len(cell) < 60 else None
    if match and units.quantity(match[2]) and (value := number(match[1], decimal)) is not None:
        return value, match[2]
    return None


def clock_s(cell: str) -> float:
    """Seconds into the day, or since the epoch where the date is in ISO order. NaN if it is no time."""
    match = _CLOCK.fullmatch(cell.strip())
    if not match:
        return math.nan
    date, hours, minutes, seconds, suffix = match.groups("")
    hour = int(hours or 0)
    if suffix.upper() in ("AM", "PM"):
        hour = hour % 12 + 12 * (suffix.upper() == "PM")
    total = hour * 3600 + int(minutes) * 60 + float(seconds.replace(",", "."))
    if suffix[:1] in ("+", "-"):
        total -= int(suffix[0] + "1") * (int(suffix[1:3]) * 3600 + int(suffix[-2:]) * 60)
    if date[:4].isdigit():
        try:
            year, month, day = map(int, re.split(r"[-/.]", date))
            total += datetime(year, month, day, tzinfo=UTC).timestamp()
        except ValueError:
            return math.nan
    return total


def kind(cell: str) -> str:
    if number(cell) is not None:
        return "number"
    if is_missing(cell):
        return "missing"
    if not math.isnan(clock_s(cell)):
        return "clock"
    return "measure" if number_with_unit(cell) else "text"
