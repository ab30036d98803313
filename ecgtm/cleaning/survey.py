"""One pass over a lead, for what must be known before it is cleaned."""

import numpy as np

from ecgtm.cleaning.intervals import Intervals
from ecgtm.recordings.recording import BLOCK_SAMPLES, Channel, Floats, spans

# Long enough to hold a beat at 30 a minute.
WINDOW_S = 2.0
MIN_FLAT_S = 0.5
# Level and mean change are taken at about this rate, so that they mean the same at any.
_DECIMATED_HZ = 120
_STEP_SAMPLES = 8192
# A shorter run of zeros may be a clipped pacing spike; under the second length, a clipped S wave.
_MIN_DROPOUT_S, _LONG_DROPOUT_S = 0.01, 0.08
# A step to or from zero that is this many times the changes beside it is no part of a wave.
_ABRUPTNESS = 4
# Of the standard deviation. A monitor's filter rings by less as it settles on zero.
_NEGLIGIBLE_SHARE = 0.01


class Survey:
    """`lows`, `highs`, `levels` and `mean_changes` have an entry for each window, NaN in a gap.

    `step` is the smallest change between samples.
    """

    def __init__(self, channel: Channel) -> None:
        self.window = window = round(WINDOW_S * channel.fs)
        min_flat, stride = round(MIN_FLAT_S * channel.fs), max(round(channel.fs / _DECIMATED_HZ), 1)
        statistics = np.empty((4, -(-channel.length // window)))
        gaps, flats, dropouts, step = [], [], [], np.inf
        for start, stop in spans(channel.length, BLOCK_SAMPLES // window * window):
            # With this overlap, a flat line across two blocks is long enough in one of them.
            origin = max(start - 2 * min_flat, 0)
            values = channel.read(origin, stop)
            if (missing := np.isnan(values)).any():
                gaps.append(Intervals.of(missing, origin))
            flats += _flats(values, origin, min_flat)
            step = min(step, _smallest_change(values))
            dropouts.append(_dropouts(values, origin, channel.fs, step))
            own = _statistics(values[start - origin :], window, stride)
            statistics[:, start // window : -(-stop // window)] = own
        self.lows, self.highs, self.levels, self.mean_changes = statistics
        self.step = step if np.isfinite(step) else 0.0
        self.gaps, self.dropouts = Intervals.union(gaps), Intervals.union(dropouts)
        self.flats = Intervals.union(flats, join_touching=False)


def _flats(values: Floats, origin: int, min_length: int) -> list[Intervals]:
    same = values[1:] == values[:-1]
    # A flat line covers a whole piece of half its length, which is quick to rule out.
    piece = min_length // 2 - 1
    if not same[: len(same) // piece * piece].reshape(-1, piece).all(axis=1).any():
        return []
    runs = Intervals.of(same, origin)
    runs = Intervals(runs.starts, runs.stops + 1)
    return [runs.where(runs.lengths >= min_length)]


def _dropouts(values: Floats, origin: int, fs: float, step: float) -> Intervals:
    """Runs of exact zeros that a logger wrote for lost samples, and the signal did not reach."""
    runs = Intervals.of(values == 0)
    runs = runs.where(runs.lengths > _MIN_DROPOUT_S * fs)
    if not len(runs) or not values.any():
        return Intervals.union([])
    negligible = max(_NEGLIGIBLE_SHARE * np.nanstd(np.r_[values[values != 0], 0]), step)
    outward = np.arange(round(_LONG_DROPOUT_S * fs))
    places = [runs.starts[:, None] - 1 - outward, runs.stops[:, None] + outward]
    sides = values.take(places, mode="clip")  # [side, run, distance]
    changes = np.diff(sides)
    slopes = np.abs(changes[..., :3]).max(axis=2)
    # A test pulse is as abrupt, but is flat on top.
    is_abrupt = (slopes > 0) & (np.abs(sides[..., 0]) > _ABRUPTNESS * np.fmax(slopes, negligible))
    # A noisy signal cannot rest on one value, as a simulator's or a coarse converter's does.
    reversals = changes[..., 1:] * changes[..., :-1] < -2 * step**2
    is_noisy = (reversals.mean(axis=(0, 2)) > 0.2) & (slopes > negligible).all(axis=0)
    is_long = (runs.lengths >= _LONG_DROPOUT_S * fs) & (runs.lengths < MIN_FLAT_S * fs)
    runs = runs.where(is_abrupt.all(axis=0) | (is_long & (is_abrupt.any(axis=0) | is_noisy)))
    return Intervals(runs.starts + origin, runs.stops + origin)


def _smallest_change(values: Floats) -> float:
    for part in (values[:_STEP_SAMPLES], values):
        changes = np.abs(np.diff(part))
        if len(changes := changes[changes > 0]) > _STEP_SAMPLES // 8:
            break
    return float(changes.min(initial=np.inf))


def _statistics(values: Floats, window: int, stride: int) -> Floats:
    if missing := -len(values) % window:
        values = np.r_[values, np.full(missing, np.nan)]
    windows = values.reshape(-1, window)
    decimated = windows[:, ::stride]
    extremes = [np.fmin.reduce(windows, axis=1), np.fmax.reduce(windows, axis=1)]
    return np.array([*extremes, _means(decimated), _means(np.abs(np.diff(decimated)))])


def _means(rows: Floats) -> Floats:
    """As nanmean, which is slow and warns of empty rows."""
    means: Floats = rows.mean(axis=1)
    if (holed := np.isnan(means)).any():
        with np.errstate(invalid="ignore"):
            means[holed] = np.nansum(rows[holed], axis=1) / np.isfinite(rows[holed]).sum(axis=1)
    return means
