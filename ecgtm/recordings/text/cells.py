"""What a cell holds, as people and programs spell it: a number, a time or a word."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import lru_cache, partial
from typing import Literal

import numpy as np

from ecgtm.recordings.names import known_unit, says_ecg
from ecgtm.recordings.recording import SECONDS_PER_DAY, Floats

_MISSING = re.compile(
    r"|[-\u2013\u2014?.]+|[+-]?(nan|inf|infinity|∞)|n/?a|n\.a\.|null|none|nil|missing|ovf|<na>|\\n"
    r"|#[¡¿]?[\w/]+[!?]?|-?1\.#\w+|-?nan\(\w*\)",
    re.IGNORECASE,
)
_GROUPING = " '\u2019\u00a0\u202f\u2009"
_NUMBER = re.compile(
    r"(?:>?(?P<label>[^\W\d][\w ]{0,31})[:=]\s*)?"
    rf"(?P<number>[+-]?(?:\d{{1,3}}(?:[{_GROUPING}]\d{{3}})+(?:[.,]\d+)?"
    r"|\d{1,3}(?:,\d{3})+\.\d+|\d{1,3}(?:\.\d{3})+,\d+|\d{1,3}(?:,\d{3}){2,}|\d{1,3}(?:\.\d{3}){2,}"
    r"|\d+(?:\.\d*|,\d+)?|[.,]\d+)(?:[eE][+-]?\d+)?)"
    r"\s*(?P<unit>[^\W\d_]{1,6})?"
)
_QUOTED = re.compile(r"""=?".*"|'.*'""", re.DOTALL)
_HEXADECIMAL = re.compile(r"0[xX][0-9a-fA-F]{1,8}")
# Typeset minus signs, and the full-width signs of East Asian keyboards.
_PLAIN_SIGNS = str.maketrans("\u2212\u2013\u2010\uff0d\uff0b\uff0e\uff0c", "----+.,")
_UNGROUPED = str.maketrans("", "", _GROUPING)
_MAX_CELL_CHARS = 100
_OTHER_MARK = {".": ",", ",": "."}
# Only differences matter, so a date may be in any language, and the hours may be left out.
TIME = re.compile(
    r"\[?(?P<before>(?:[^:]{0,40}?[ T_])??)"
    r"(?:(?P<hours>\d{1,3}):)?(?P<minutes>\d{1,4}):(?P<seconds>\d\d?)(?:[.,:](?P<fraction>\d{1,12}))?"
    r"\s*(?P<half>[AaPp])?(?(half)\.?\s?[Mm]\.?)"
    r"\s*(?:Z|[A-Z]{3,4})?\s*(?:(?P<zone_hours>[+-]\d\d):?(?P<zone_minutes>\d\d)?)?"
    r"(?P<after> \d{1,4}[-/.]\d\d?[-/.]\d{1,4}| \d{4})?\]?"
)
_FRACTION = re.compile(r"(?m)^(?:([^:\n]*:\d\d(?::\d\d)?)(\.\d+))?(.*)")


def unquoted(cell: str) -> str:
    """A cell without its padding, and without the quotes that keep a spreadsheet off it."""
    cell = cell.strip()
    return cell.removeprefix("=")[1:-1].strip() if _QUOTED.fullmatch(cell) else cell


def match_number(cell: str) -> re.Match[str] | None:
    """The parts of a cell such as -0,35, 1 875, ecg:512 or 0.5 mV."""
    if len(cell) > _MAX_CELL_CHARS:
        return None
    cell = unquoted(cell).translate(_PLAIN_SIGNS).removeprefix("'")
    if _HEXADECIMAL.fullmatch(cell):
        cell = str(int(cell, 16))
    elif cell.startswith("(") and cell.endswith(")"):
        cell = f"-{cell[1:-1]}"
    elif cell.endswith("-"):
        cell = f"-{cell[:-1]}"
    match = _NUMBER.fullmatch(cell)
    return match if match and (not match["unit"] or known_unit(match["unit"])) else None


def usual_label(cells: Iterable[str]) -> str | None:
    """The ECG's label in a column of numbers, else the commonest. bpm:72 there is a message."""
    labels = Counter(match["label"] for match in map(match_number, cells) if match)
    of_ecg = [one for one, n in labels.items() if says_ecg(one or "") and n > labels.total() / 10]
    return max(of_ecg or labels, key=labels.__getitem__, default=None)


def kind_of(cell: str) -> Literal["number", "time", "missing", "text"]:
    if match_number(cell):
        return "number"
    if _MISSING.fullmatch(unquoted(cell)):
        return "missing"
    return "time" if TIME.fullmatch(unquoted(cell)) else "text"


def _looks_grouped(text: str, mark: str) -> bool:
    """Whether every `mark` in lines of numbers could separate thousands."""
    lines = (line.strip(" \"'") for line in text.split("\n") if mark in line)
    grouped = re.compile(rf"[-+]?[1-9]\d{{0,2}}([{mark}]\d{{3}})+([{_OTHER_MARK[mark]}]\d+)?")
    return all(grouped.fullmatch(line) for line in lines)


def decimal_mark(cells: Sequence[str]) -> str | None:
    """The decimal mark that the numbers of one column prove, if they prove one."""
    text = "\n".join(match["number"] for match in map(match_number, cells) if match)
    for mark, other in _OTHER_MARK.items():
        if mark not in text:
            continue
        if not _looks_grouped(text, mark):
            if text.count(mark) > text.count(other) or _looks_grouped(text, other):
                return mark
        # 998 beside 1,002 is a thousand and two; 1,998 beside 2 and 2,002 is not.
        elif other not in text and re.search(rf"(?m)^-?\d{{3}}$|[{mark}]\d+[{mark}]", text):
            return other if re.search(rf"(?m)^-?1[{mark}]|[{mark}]\d+[{mark}]", text) else mark
    return None


class Numbers:
    """Reads one column, chunk by chunk. `usual_mark` holds until the column proves another."""

    def __init__(self, usual_mark: str | None, label: str | None = None) -> None:
        self._label, self.mark, self.is_proven = label, usual_mark, False

    def parse(self, cells: Sequence[str]) -> Floats:
        """NaN for a cell that is no number."""
        text = "".join(cells)
        if not self.is_proven and (present := [mark for mark in _OTHER_MARK if mark in text]):
            proven = decimal_mark([*cells[:1000], *cells[:: len(cells) // 999 | 1]])
            self.mark, self.is_proven = proven or self.mark or present[0], proven is not None
        return np.array(list(map(self._parse_cell, cells)), dtype=np.float64)

    def _parse_cell(self, cell: str) -> float | None:
        if not (match := match_number(cell)) or match["label"] not in (None, self._label):
            return None
        number, grouping = match["number"].translate(_UNGROUPED), _OTHER_MARK[self.mark or "."]
        # A single mark that cannot separate thousands is a decimal mark, whatever the others are.
        if _looks_grouped(number, grouping):
            number = number.replace(grouping, "")
        try:
            return float(number.replace(",", "."))
        except ValueError:
            return None


class Words(dict[str, int]):
    """Reads a column of text, chunk by chunk, as the numbers that it gives to the words."""

    def parse(self, cells: Sequence[str]) -> Floats:
        return np.array([self.setdefault(unquoted(one), len(self)) for one in cells])


class Times:
    """Reads one column, chunk by chunk, as seconds that run on past midnight."""

    def __init__(self) -> None:
        self._days: dict[str, int] = {}
        self._origin_s = self._last_s = np.nan
        self._wrap_s, self._wraps = 3600, 0

    def parse(self, cells: Sequence[str]) -> Floats:
        """NaN for a cell that is no time."""
        # Hundreds of rows share all but the fraction, and are parsed once.
        parsed = lru_cache(self._seconds)
        parts = _FRACTION.findall("\n".join(cells))
        seconds = np.array([parsed(start + end) + float(part or 0) for start, part, end in parts])
        if not len(known := np.flatnonzero(np.isfinite(seconds))):
            return seconds
        if np.isnan(self._origin_s):
            is_duration = self._wrap_s == 3600 or (seconds[known[0]] < 3600 and not any(self._days))
            self._origin_s = 0 if is_duration else seconds[known[0]]
        # Without a date the clock wraps; a spreadsheet's mm:ss.0 does so every hour.
        steps = np.diff(seconds[known], prepend=self._last_s)
        wraps = self._wraps + np.cumsum(steps < -self._wrap_s / 2)
        self._last_s, self._wraps = seconds[known[-1]], wraps[-1]
        seconds[known] += self._wrap_s * wraps - self._origin_s
        return seconds

    def _seconds(self, cell: str) -> float:
        if not (match := TIME.fullmatch(cell.strip(" '\"\t="))):
            return np.nan
        if (date := match["before"] + (match["after"] or "")) not in self._days:
            last = next(reversed(self._days), None)
            self._days[date] = 0 if last is None else self._days[last] + _days_between(last, date)
        self._wrap_s = SECONDS_PER_DAY if match["hours"] else self._wrap_s
        hours, minutes = int(match["hours"] or 0), int(match["minutes"])
        if match["half"]:
            hours = hours % 12 + (12 if match["half"] in "Pp" else 0)
        if zone := match["zone_hours"]:
            hours -= int(zone)
            minutes -= int(zone[0] + (match["zone_minutes"] or "0"))
        seconds = float(f"{match['seconds']}.{match['fraction'] or 0}")
        return SECONDS_PER_DAY * self._days[date] + 3600 * hours + 60 * minutes + seconds


def _days_between(earlier: str, later: str) -> int:
    """The fewest that the day or the month coming first gives; 1 for dates that are not known."""
    import pandas as pd

    dates = [one.strip("T_, ") for one in (earlier, later)]
    parse = partial(pd.to_datetime, dates, format="mixed", errors="coerce", utc=True)
    readings = parse(dayfirst=True), parse(dayfirst=False)
    return min(((end - start).days for start, end in readings if end >= start), default=1)
