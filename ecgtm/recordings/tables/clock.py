"""One robust fit of time against row, for a column of time stamps or of running numbers.

Time is piecewise linear in the row, plus jumps, plus jitter. The jumps are found block by block,
and the line is then fitted to the earliest or the latest stamps of what remains.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ecgtm.recordings.grid import SampleGrid
from ecgtm.recordings.recording import Floats, Indices, spans
from ecgtm.recordings.tables import jumps
from ecgtm.recordings.tables.column import Column

# A shorter gap is a whole number of samples, and knowing so gives a finer rate.
_MAX_COUNTED_PERIODS = 256


@dataclass(frozen=True)
class Clock:
    """Times are in the column's own unit. `tolerance` is the relative uncertainty of `period`.

    From each of `break_rows` on, the period is the one in `periods`. `missing` is in periods.
    A clock that is not steady gives the times at which rows arrived, not when they were sampled.
    A counter has a `modulus`, one more than the range of its values, and no `fs` or `unit`.
    """

    column: Column
    modulus: float
    period: float
    tolerance: float
    break_rows: Indices
    periods: Floats
    jump_rows: Indices
    missing: Floats
    resets: int
    is_steady: bool
    fs: float | None = None
    unit: str = ""


def fit_clock(column: Column, known: SampleGrid, modulus: float = 0) -> Clock | None:
    """Finds jumps beyond the `known` ones. None if nothing fits."""
    envelopes, found, origin = [], [], np.zeros((3, 1))
    resets, is_steady, earliest = 0, True, 0.0
    for rows, elapsed in _stamps(column):
        # A small step back in a counter of few cycles is a misplaced row.
        elapsed[elapsed < -modulus / 2 * (modulus > len(column) / 2)] += modulus
        samples = np.diff(known.numbers(rows))
        if not (fit := jumps.find_jumps(samples, elapsed, is_counter=modulus > 0)):
            return None
        periods, shifts, size = fit
        is_counted = (shifts > 0) & ((shifts < _MAX_COUNTED_PERIODS) | (shifts == np.rint(shifts)))
        counted = np.where(is_counted, np.rint(shifts), 0)
        samples, elapsed = samples + counted, elapsed - np.where(counted, 0, shifts * periods)
        line = origin + np.array([jumps.cumulative(samples), jumps.cumulative(elapsed), rows])
        # The earliest and the latest stamp of each stretch stand for all of it.
        offsets = jumps.stretches(elapsed / periods - samples, size)
        extremes = size * np.arange(len(offsets)) + [offsets.argmin(1), offsets.argmax(1)]
        envelopes.append(line[:, extremes])
        origin[:2] = line[:2, -1:]
        found.append(np.array([rows[1:], counted, shifts * periods])[:, shifts > 0])
        resets += int(np.count_nonzero(shifts < 0))
        earliest = max(earliest, np.max(samples - elapsed / periods, where=elapsed < 0, initial=0))
        is_steady &= jumps.catch_up(elapsed / periods - samples) <= jumps.STEADY_PERIODS
    if not envelopes:
        return None
    period, _, break_rows, periods = fitted = _piecewise_linear(np.dstack(envelopes), earliest)
    rows, counted, lost = np.hstack(found)
    missing = np.where(counted, counted, lost / periods[np.searchsorted(break_rows[1:], rows)])
    clock = Clock(column, modulus, *fitted, rows.astype(np.int64), missing, resets, is_steady)
    return clock if 0 < period < np.inf else None


def _stamps(column: Column) -> Iterator[tuple[Indices, Floats]]:
    """Block by block, the rows on which the stamp changes, and the time from each to the next."""
    rows, times = np.empty(0, np.int64), np.empty(0)
    for start, stop in spans(len(column), len(column) // (len(column) // 2**19 + 1) + 1):
        stamps = column.read(start, stop)
        own = np.flatnonzero(np.isfinite(stamps))
        rows, times = np.append(rows[-1:], start + own), np.append(times[-1:], stamps[own])
        changes = np.diff(times, prepend=np.nan) != 0
        # Where rows share a stamp, the file begins somewhere in the middle of the first one's.
        changes[:1] = start > 0 or 2 * np.count_nonzero(changes) > len(rows)
        rows, times = rows[changes], times[changes]
        if len(rows) > 1:
            yield rows, np.diff(times)


def _piecewise_linear(envelopes: Floats, earliest: float) -> tuple[float, float, Indices, Floats]:
    """The period, its tolerance, and the row and period at each breakpoint of the line.

    The line follows the smoother of the two envelopes, simplified by the Ramer-Douglas-Peucker
    method. It does not bend for stamps that are up to `earliest` periods early.
    """
    (numbers, times, rows), half = envelopes, envelopes.shape[2] // 2
    over_half = (times[:, half:] - times[:, :-half]) / (numbers[:, half:] - numbers[:, :-half])
    periods = np.median(over_half, axis=1)
    offsets = times / periods.mean() - numbers
    slopes = np.diff(offsets) / np.diff(numbers)
    bends = np.abs(np.diff(slopes, prepend=slopes[:, :1])) / (2 / np.diff(numbers) + 1e-9)
    side = int(bends.mean(axis=1).argmin())
    period, along, offset = float(periods[side]), numbers[side], offsets[side]
    breakpoints, pending = [0], [len(along) - 1]
    tolerance = jumps.STEADY_PERIODS + 1.5 * earliest + 6 * np.median(bends[side])
    while pending:
        ends, part = [breakpoints[-1], pending[-1]], slice(breakpoints[-1], pending[-1] + 1)
        errors = np.abs(offset[part] - np.interp(along[part], along[ends], offset[ends]))
        if errors.max() > tolerance:
            pending.append(ends[0] + int(errors.argmax()))
        else:
            breakpoints.append(pending.pop())
    periods = np.diff(times[side, breakpoints]) / np.diff(along[breakpoints])
    periods = periods.clip(period / 100) if breakpoints[2:] else np.array([period])
    scatter = float(np.ptp(times / period - numbers) / numbers.max())
    return period, scatter, rows[side, breakpoints[:-1]].astype(np.int64), periods
