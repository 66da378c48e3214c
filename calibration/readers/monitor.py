"""Turns what the Arduino serial monitor shows into plain rows."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator

from calibration.readers import cells

_STAMP = re.compile(r"^(?:(\d\d:\d\d:\d\d[.:]\d{3}) ?-?> ?|\[(\d\d:\d\d:\d\d\.\d{3})\] ?)", re.M)
_PAIR = re.compile(r"([^\W\d][\w.()\[\]/ ]{0,40}?) ?[:=]\s*(-?\d+\.?\d*(?:[eE][-+]?\d+)?|nan|inf|ovf)(?![\d.:-])")


def is_stamped(lines: list[str]) -> bool:
    filled = [line for line in lines if line.strip()]
    return 2 * sum(bool(_STAMP.match(line)) for line in filled) > len(filled)


def arrival_rate_hz(lines: list[str]) -> float | None:
    """Lines a second by the host's clock: a hint at the rate, which USB's bursts make too rough to use."""
    times_s = [cells.clock_s(match[1] or match[2]) for line in lines if (match := _STAMP.match(line))]
    span_s = times_s[-1] - times_s[0]
    return float(f"{len(times_s) / span_s:.2g}") if span_s > 0.5 else None


def without_stamps(chunks: Iterable[str]) -> Iterator[str]:
    return (_STAMP.sub("", chunk) for chunk in chunks)


def labels(lines: list[str]) -> list[str]:
    """The names in lines such as `emg:501,angle:-19.4`, in order, if most lines are like that."""
    filled = [line for line in lines if line.strip()][-300:]
    found = [
        [name for name, _ in _PAIR.findall(line)] for line in filled if len(line) < 2000 and re.search("[:=]", line)
    ]
    found = [names for names in found if names]
    counts = Counter(name for names in found for name in names)
    if 2 * len(found) <= len(filled) or max(counts.values()) < 2:
        return []
    common = {name for name, count in counts.items() if count >= max(2, max(counts.values()) / 20)}
    first = [[name for name, _ in _PAIR.findall(line) if name in common] for line in lines[:100] if len(line) < 2000]
    ordered = [max(first, key=len, default=[]), *first, *found]
    return list(dict.fromkeys(name for names in ordered for name in names if name in common))


def as_rows(chunks: Iterable[str], names: list[str]) -> Iterator[str]:
    """CSV with a header. A sample's values may share a line or have one each."""
    index = {name: at for at, name in enumerate(names)}
    rows = [",".join(names)]
    row, last, is_first, chunk = ["nan"] * len(names), -1, True, ""
    for chunk in chunks:
        for name, value in _PAIR.findall(chunk):
            if (at := index.get(name)) is None:
                continue
            if at <= last:
                if not is_first or row[0] != "nan":  # the capture may start in the middle of a sample
                    rows.append(",".join(row))
                row, is_first = ["nan"] * len(names), False
            row[at], last = value, at
        yield "".join(line + "\n" for line in rows)
        rows = []
    if last == len(names) - 1:
        yield ",".join(row) + ("" if chunk.endswith(row[-1]) else "\n")
