"""One robust fit of time against row, for a column of time stamps or of running numbers.

Time is piecewise linear in the row, plus jumps, plus jitter. The jumps are found block by block,
and the line is then fitted to the earliest or the latest stamps of what remains. Steps run from
each stamp to the next. Jitter, whether from rounding, bursts or a packet stamped early, is soon
made up for; a jump lasts. The local period and the jumps are estimated in turn.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ecgtm.recordings.grid import SampleGrid
from ecgtm.recordings.recording import Floats, Indices, Mask, spans
from ecgtm.recordings.tables.column import Column

# A shorter gap is a whole number of samples, and knowing so gives a finer rate.
_MAX_COUNTED_PERIODS = 256
# Rows within which jitter is made up for, and stamps within which rounding is.
_JITTER_ROWS, _ROUNDING_STAMPS = 1024, 32
_QUANTILES = (0, 0.5, 0.95)
# In sample periods: the most that a steady clock is off, and the most that a last stamp is late.
_STEADY_PERIODS, _MAX_LATE_PERIODS = 2.5, 100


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
        if not (fit := _find_jumps(samples, elapsed, is_counter=modulus > 0)):
            return None
        periods, shifts, size = fit
        is_counted = (shifts > 0) & ((shifts < _MAX_COUNTED_PERIODS) | (shifts == np.rint(shifts)))
        counted = np.where(is_counted, np.rint(shifts), 0)
        samples, elapsed = samples + counted, elapsed - np.where(counted, 0, shifts * periods)
        line = origin + np.array([_cumulative(samples), _cumulative(elapsed), rows])
        # The earliest and the latest stamp of each stretch stand for all of it.
        offsets = _stretches(elapsed / periods - samples, size)
        extremes = size * np.arange(len(offsets)) + [offsets.argmin(1), offsets.argmax(1)]
        envelopes.append(line[:, extremes])
        origin[:2] = line[:2, -1:]
        found.append(np.array([rows[1:], counted, shifts * periods])[:, shifts > 0])
        resets += int(np.count_nonzero(shifts < 0))
        earliest = max(earliest, np.max(samples - elapsed / periods, where=elapsed < 0, initial=0))
        is_steady &= _catch_up(elapsed / periods - samples) <= _STEADY_PERIODS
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
    tolerance = _STEADY_PERIODS + 1.5 * earliest + 6 * np.median(bends[side])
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


def _cumulative(steps: Floats | Indices) -> Floats:
    return np.cumsum(np.append(0.0, steps))


def _stretches(steps: Floats | Indices, size: int) -> Floats:
    """The running total, in rows of `size`."""
    return _cumulative(steps)[: (len(steps) + 1) // size * size].reshape(-1, size)


def _catch_up(late: Floats) -> float:
    """The most periods that a run of short steps makes up for."""
    total = np.cumsum(np.where(late < -0.3, -late, 0))
    return float(np.max(total - np.maximum.accumulate(np.where(late < -0.3, 0, total))))


def _find_jumps(
    samples: Indices, elapsed: Floats, is_counter: bool
) -> tuple[Floats, Floats, int] | None:
    """For each step between stamps, the period and its jump in periods; and the jitter's reach."""
    # A garbled stamp is far from both neighbours, which agree with each other.
    pairs, sizes = elapsed[:-1] + elapsed[1:], np.abs(elapsed[:-1])
    is_far = sizes > _MAX_LATE_PERIODS * np.median(np.abs(elapsed))
    outliers = np.flatnonzero(is_far & (np.abs(pairs) < sizes / 10))
    elapsed[outliers] = elapsed[outliers + 1] = pairs[outliers] / 2
    is_wrap = elapsed < -np.ptp(_cumulative(elapsed)) / 2
    if not 0 < (period := _rough_period(samples, np.where(is_wrap, 0, elapsed))) < np.inf:
        return None
    is_wrap |= elapsed < -4 * _JITTER_ROWS * period
    # Packets that are stamped early, which shows in a step back, may follow one another for longer.
    rows = _JITTER_ROWS * (4 if np.any(~is_wrap & (elapsed < -_STEADY_PERIODS * period)) else 1)
    stamps = [_ROUNDING_STAMPS, max(int(rows / samples.mean()), _ROUNDING_STAMPS)]
    short, long = np.clip(len(samples) // 8, 1, stamps).tolist()
    periods = np.full(len(samples), period)
    shifts = is_wrap * (elapsed / period - samples)
    if np.abs(elapsed / period - samples - shifts).max() < 0.4:
        return periods, shifts, short
    # Short stretches give the period between frequent gaps, but not that of rows in bursts.
    size, reach = short // 8 + 1, long
    if np.median(elapsed / samples) < 0.6 * period:
        bursts = np.count_nonzero(elapsed > 1.5 * period * samples) + 1
        size, reach = (min(n * len(samples) // bursts, long) + 1 for n in (2, 6))
    for is_rough in (True, False, False):
        steps = (elapsed - shifts * periods) / period - samples
        periods = period * _local_slopes(steps, samples, size, max(long // size, 4))
        late = np.where(is_wrap, 0, elapsed / periods - samples)
        if is_rough and _catch_up(late) <= _STEADY_PERIODS:
            reach = long = short
        shifts = _persistent_shifts(late, samples, reach, is_rough)
        shifts[_is_rounding(elapsed, shifts * periods) & (not is_counter)] = 0
        if np.any(is_back := (elapsed < 0) & ~is_wrap):
            shifts -= is_back * _persistent_shifts(-late, samples, reach, is_rough)
        shifts += is_wrap * (elapsed / periods - samples)
        size, reach = max(long // 2, short), long
    return periods, shifts, long


def _rough_period(samples: Indices, elapsed: Floats) -> float:
    """The median over short spans, which few gaps upset, unless they lie within single bursts."""
    numbers, times = _cumulative(samples), _cumulative(elapsed)
    short, long = (
        float(np.median((times[span:] - times[:-span]) / (numbers[span:] - numbers[:-span])))
        for span in np.clip(len(numbers) // 8, 1, [_JITTER_ROWS // 4, 2 * _JITTER_ROWS])
    )
    return short if short > long / 4 else long


def _local_slopes(late: Floats, samples: Indices, size: int, around: int) -> Floats:
    """The running median of the slope from the earliest stamp of each stretch to the next one's."""
    slopes = np.diff(_stretches(late, size).min(1)) / np.diff(_stretches(samples, size).mean(1))
    slopes = np.maximum(1 + ndimage.median_filter(slopes, 2 * around + 1, mode="mirror"), 0.01)
    return np.take(slopes, (np.arange(len(late)) - size // 2) // size, mode="clip")


def _persistent_shifts(late: Floats, samples: Indices, reach: int, is_rough: bool) -> Floats:
    """By how many periods each step leaves all stamps within `reach` late. Most steps give 0."""
    # A stamp is late far more often than early, so the earliest one ahead shows the true clock.
    offset = _cumulative(late)
    floor = ndimage.minimum_filter1d(offset, reach, origin=-(reach // 2), mode="nearest")
    steps = np.flatnonzero(np.minimum(late, late - ndimage.median_filter(late, 15).clip(0)) > 0.5)
    breaks = np.cumsum(samples)[np.union1d(steps, np.flatnonzero(late < -1.5 * samples))]
    packet = np.gcd.reduce(np.diff(breaks)) if len(breaks) > 8 else 1
    noise = np.quantile((offset - floor)[steps], 0.9) if len(steps) else 0
    threshold = max(0.55 * samples.mean(), 2 * noise, packet / 4 * (noise > 0.5))
    rise = np.minimum(floor[steps + 1] - floor[(steps - 3).clip(0)], late[steps])
    is_large = rise > np.maximum(threshold, late[steps] / 8)
    steps = steps[is_large & (np.diff(floor)[steps] > threshold / 3)]
    shifts, jitter, bounds = np.zeros(len(late)), _catch_up(late), np.r_[0, steps + 1, len(offset)]
    shifts[steps] = late[steps]
    if not jitter > 0.9:
        return shifts
    for first, step, last in zip(bounds, steps + 1, bounds[2:], strict=False):
        before = offset[max(first, step - max(reach // 2, 1)) : step]
        after = offset[step : min(last, step + reach // 2 + 1)]
        shift: float = np.median(np.quantile(after, _QUANTILES) - np.quantile(before, _QUANTILES))
        shift = min(shift, late[step - 1]) if is_rough else shift
        # Rows that come in packets are lost in packets.
        whole = round(shift / packet) * packet
        if abs(whole - shift) < min(2 * noise + jitter / 4, packet / 3):
            shift = whole if whole < 4 * _JITTER_ROWS else shift
        # Near the end there has been no time to catch up.
        has_time = len(offset) - step > min(reach, max(64, 4 * shift / samples.mean()))
        is_settled = has_time or shift > _MAX_LATE_PERIODS + jitter
        shifts[step - 1] = shift if is_settled and shift > threshold else 0
    return shifts


def _is_rounding(elapsed: Floats, lost: Floats) -> Mask:
    """A clock of whole ticks, a little faster than the rows, skips a tick often or regularly."""
    ticks = elapsed / (tick := 10 ** np.rint(np.log10(np.median(elapsed))))
    skips = np.diff(np.flatnonzero(np.abs(ticks - 2) < 0.01))
    if len(skips) < 2 or not np.abs(np.median(ticks) - 1) < 0.01:
        return np.zeros(len(lost), bool)
    is_regular = np.median(np.abs(np.diff(skips)) - 1 - skips[1:] / 3) <= 0
    return np.less(lost, 2.1 * float(tick)) & bool(is_regular or len(skips) > len(lost) / 30)
