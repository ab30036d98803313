"""Tell jumps of a clock from its jitter. Steps run from each time stamp to the next.

Jitter, whether from rounding, bursts or a packet stamped early, is soon made up for; a jump lasts.
The local period and the jumps are estimated in turn.
"""

import numpy as np
from scipy import ndimage

from ecgtm.recordings.recording import Floats, Indices, Mask

# Rows within which jitter is made up for, and stamps within which rounding is.
_JITTER_ROWS, _ROUNDING_STAMPS = 1024, 32
# In sample periods: the most that a steady clock is off, and the most that a last stamp is late.
STEADY_PERIODS, _MAX_LATE_PERIODS = 2.5, 100


def cumulative(steps: Floats | Indices) -> Floats:
    return np.cumsum(np.append(0.0, steps))


def stretches(steps: Floats | Indices, size: int) -> Floats:
    """The running total, in rows of `size`."""
    return cumulative(steps)[: (len(steps) + 1) // size * size].reshape(-1, size)


def catch_up(late: Floats) -> float:
    """The most periods that a run of short steps makes up for."""
    total = np.cumsum(np.where(late < -0.3, -late, 0))
    return float(np.max(total - np.maximum.accumulate(np.where(late < -0.3, 0, total))))


def find_jumps(
    samples: Indices, elapsed: Floats, is_counter: bool
) -> tuple[Floats, Floats, int] | None:
    """For each step between stamps, the period and its jump in periods; and the jitter's reach."""
    # A garbled stamp is far from both neighbours, which agree with each other.
    pairs, sizes = elapsed[:-1] + elapsed[1:], np.abs(elapsed[:-1])
    is_far = sizes > _MAX_LATE_PERIODS * np.median(np.abs(elapsed))
    outliers = np.flatnonzero(is_far & (np.abs(pairs) < sizes / 10))
    elapsed[outliers] = elapsed[outliers + 1] = pairs[outliers] / 2
    is_wrap = elapsed < -np.ptp(cumulative(elapsed)) / 2
    if not 0 < (period := _rough_period(samples, np.where(is_wrap, 0, elapsed))) < np.inf:
        return None
    is_wrap |= elapsed < -4 * _JITTER_ROWS * period
    # Packets that are stamped early, which shows in a step back, may follow one another for longer.
    rows = _JITTER_ROWS * (4 if np.any(~is_wrap & (elapsed < -STEADY_PERIODS * period)) else 1)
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
        if is_rough and catch_up(late) <= STEADY_PERIODS:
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
    numbers, times = cumulative(samples), cumulative(elapsed)
    short, long = (
        float(np.median((times[span:] - times[:-span]) / (numbers[span:] - numbers[:-span])))
        for span in np.clip(len(numbers) // 8, 1, [_JITTER_ROWS // 4, 2 * _JITTER_ROWS])
    )
    return short if short > long / 4 else long


def _local_slopes(late: Floats, samples: Indices, size: int, around: int) -> Floats:
    """The running median of the slope from the earliest stamp of each stretch to the next one's."""
    slopes = np.diff(stretches(late, size).min(1)) / np.diff(stretches(samples, size).mean(1))
    slopes = np.maximum(1 + ndimage.median_filter(slopes, 2 * around + 1, mode="mirror"), 0.01)
    return np.take(slopes, (np.arange(len(late)) - size // 2) // size, mode="clip")


def _persistent_shifts(late: Floats, samples: Indices, reach: int, is_rough: bool) -> Floats:
    """By how many periods each step leaves all stamps within `reach` late. Most steps give 0."""
    # A stamp is late far more often than early, so the earliest one ahead shows the true clock.
    offset = cumulative(late)
    floor = ndimage.minimum_filter1d(offset, reach, origin=-(reach // 2), mode="nearest")
    steps = np.flatnonzero(np.minimum(late, late - ndimage.median_filter(late, 15).clip(0)) > 0.5)
    breaks = np.cumsum(samples)[np.union1d(steps, np.flatnonzero(late < -1.5 * samples))]
    packet = np.gcd.reduce(np.diff(breaks)) if len(breaks) > 8 else 1
    noise = np.quantile((offset - floor)[steps], 0.9) if len(steps) else 0
    threshold = max(0.55 * samples.mean(), 2 * noise, packet / 4 * (noise > 0.5))
    rise = np.minimum(floor[steps + 1] - floor[(steps - 3).clip(0)], late[steps])
    is_large = rise > np.maximum(threshold, late[steps] / 8)
    steps = steps[is_large & (np.diff(floor)[steps] > threshold / 3)]
    shifts, jitter, bounds = np.zeros(len(late)), catch_up(late), np.r_[0, steps + 1, len(offset)]
    shifts[steps] = late[steps]
    if not jitter > 0.9:
        return shifts
    for first, step, last in zip(bounds, steps + 1, bounds[2:], strict=False):
        before = offset[max(first, step - max(reach // 2, 1)) : step]
        after = offset[step : min(last, step + reach // 2 + 1)]
        shift = np.median(np.quantile(after, (0, 0.5, 0.95)) - np.quantile(before, (0, 0.5, 0.95)))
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
