"""Where the rows of a file stand among evenly spaced samples, when its clock jumps or drifts."""

from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np

from ecgtm.recordings.recording import Channel, Floats, Indices, Reader, within

_SPLINE_MARGIN = 8


@dataclass(frozen=True)
class SampleGrid:
    """`missing[k]` samples are not in the file before row `jump_rows[k]`.

    A row's number counts the missing samples before it. If the rate changes, the two rows of
    `breakpoints` map such numbers linearly to positions on the grid, and the signal is resampled.
    """

    rows: int
    jump_rows: Indices = field(default_factory=lambda: np.empty(0, np.int64))
    missing: Indices = field(default_factory=lambda: np.empty(0, np.int64))
    breakpoints: Floats | None = None

    @cached_property
    def _missing_before(self) -> Indices:
        return np.cumsum(np.append(0, self.missing))

    def numbers(self, rows: Indices) -> Indices:
        return rows + self._missing_before[np.searchsorted(self.jump_rows, rows, side="right")]

    def positions(self, start: int, stop: int) -> Floats | Indices:
        """Those of rows [start, stop), in sample periods."""
        numbers = self.numbers(np.arange(start, stop))
        return numbers if self.breakpoints is None else np.interp(numbers, *self.breakpoints)

    def channel(self, name: str, unit: str, fs: float, rows: Reader, sensor: str = "") -> Channel:
        """A channel that has NaN where the clock jumps."""
        read = partial(self._with_gaps, rows) if len(self.jump_rows) else rows
        length = self.rows + int(self.missing.sum())
        if self.breakpoints is not None:
            read = partial(_resampled, read, self.breakpoints[::-1])
            length = int(self.breakpoints[1, -1]) + 1
        return Channel(name, unit, fs, length, read, skipped=length - self.rows, sensor=sensor)

    def _with_gaps(self, read_rows: Reader, start: int, stop: int) -> Floats:
        gap_starts = self.jump_rows + self._missing_before[:-1]
        first, last = (n - int((n - gap_starts).clip(0, self.missing).sum()) for n in (start, stop))
        values = np.full(stop - start, np.nan)
        if first < last:
            values[self.numbers(np.arange(first, last)) - start] = read_rows(first, last)
        return values

    def by_row(self, read: Reader, start: int, stop: int) -> Floats:
        """Rows [start, stop) of a signal that `read` gives on the grid."""
        if self.breakpoints is not None:
            read = partial(_resampled, read, self.breakpoints)
        if not len(self.jump_rows):
            return read(start, stop)
        numbers = self.numbers(np.arange(start, stop))
        # Long jumps are stepped over, so that memory follows the rows and not the time.
        pieces = np.split(numbers, np.flatnonzero(np.diff(numbers // (stop - start))) + 1)
        return np.concatenate([read(int(one[0]), int(one[-1]) + 1)[one - one[0]] for one in pieces])

    def note_jumps(self, fs: float, notes: list[str]) -> None:
        if len(self.jump_rows):
            jumps = f"{len(self.jump_rows)}, the first after {self.jump_rows[0] / fs:.2f} s"
            gaps = f"{self.missing.sum() / fs:.2f} s in all count as gaps"
            notes.append(f"jumps in its clock: {jumps}; {gaps}")


def _resampled(read: Reader, breakpoints: Floats, start: int, stop: int) -> Floats:
    """By cubic spline, since a straight line between samples would weaken the mains hum."""
    from scipy.ndimage import map_coordinates

    at, length = np.interp(np.arange(start, stop), *breakpoints), int(breakpoints[1, -1]) + 1
    first, last = within(at[0] - _SPLINE_MARGIN, at[-1] + _SPLINE_MARGIN, length)
    values, at = read(first, last), at - first
    if not len(known := np.flatnonzero(np.isfinite(values))):
        return np.full(stop - start, np.nan)
    bridged = np.interp(np.arange(len(values)), known, values[known])
    is_gap = np.isnan(values.take(np.rint(at).astype(np.int64), mode="clip"))
    return np.where(is_gap, np.nan, map_coordinates(bridged, [at], mode="nearest"))
