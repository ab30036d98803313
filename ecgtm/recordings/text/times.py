"""Times of day, durations and dates, as seconds."""

import re
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from ecgtm.recordings.recording import SECONDS_PER_DAY, Floats

# Only differences matter, so a date may be in any language, and the hours may be left out.
TIME = re.compile(
    r"\[?(?P<before>(?:[^:]{0,40}?[ T_])??)"
    r"(?:(?P<hours>\d{1,3}):)?(?P<minutes>\d{1,4}):(?P<seconds>\d\d?)(?:[.,:](?P<fraction>\d{1,12}))?"
    r"\s*(?P<half>[AaPp])?(?(half)\.?\s?[Mm]\.?)"
    r"\s*(?:Z|[A-Z]{3,4})?\s*(?:(?P<zone_hours>[+-]\d\d):?(?P<zone_minutes>\d\d)?)?"
    r"(?P<after> \d{1,4}[-/.]\d\d?[-/.]\d{1,4}| \d{4})?\]?"
)
_FRACTION = re.compile(r"(?m)^(?:([^:\n]*:\d\d(?::\d\d)?)(\.\d+))?(.*)")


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
    readings = (
        pd.to_datetime(dates, format="mixed", dayfirst=first, errors="coerce", utc=True)
        for first in (True, False)
    )
    return min(((end - start).days for start, end in readings if end >= start), default=1)
