"""Finds a front end's test wave: square waves and calibration pulses, also behind its filters.

Their steps go up and down by the same height at a fixed period, and hold their level. A QRS or a
pacing spike returns at once, and VT and flutter have no steps.
"""

import numpy as np

from ecgtm.cleaning.intervals import Intervals
from ecgtm.recordings.recording import Channel, Floats, Indices, read_extended, spans

_WORKING_HZ = 120
# The level is read at these distances on both sides of a step.
_HOLD_S = np.array([0.017, 0.033, 0.05, 0.075])
# The share of the signal's range within that reach which the step must explain.
_MIN_STEP_SHARE = 0.55
# The share of the step that lies between the nearest two readings.
_MIN_ABRUPTNESS = 0.85
_AROUND_S, _MIN_SHARE_OF_AMPLITUDE = 0.1, 0.35
_MIN_STEPS, _HEIGHT_TOLERANCE, _PERIOD_TOLERANCE_S, _MAX_PERIOD_S = 6, 0.3, 0.03, 20


def find_test_waves(channel: Channel, amplitude: float) -> Intervals:
    parts = [_steps(channel, start, stop, amplitude) for start, stop in spans(channel.length)]
    places, heights = (np.concatenate(column) for column in zip(*parts, strict=True))
    periods_s = (places[2:] - places[:-2]) / channel.fs
    is_undone = np.abs(heights[1:] + heights[:-1]) < _HEIGHT_TOLERANCE * np.abs(heights[1:])
    # Entry k is about steps k to k + 3.
    is_regular = is_undone[:-2] & is_undone[1:-1] & is_undone[2:] & (periods_s[1:] < _MAX_PERIOD_S)
    runs = Intervals.of(is_regular & (np.abs(np.diff(periods_s)) <= _PERIOD_TOLERANCE_S))
    runs = runs.where(runs.lengths + 3 >= _MIN_STEPS)
    starts, stops = places[runs.starts], places[runs.stops + 2]
    # A wave that comes within two periods of an end of the lead fills it to that end.
    reach, margin = 2 * channel.fs * periods_s[runs.starts], round(_AROUND_S * channel.fs)
    starts = np.where(starts < reach, 0, starts - margin)
    stops = np.where(stops > channel.length - reach, channel.length, stops + margin)
    return Intervals.union([Intervals(starts, stops)])


def _steps(channel: Channel, start: int, stop: int, amplitude: float) -> tuple[Indices, Floats]:
    """The place and the signed height of each step in [start, stop)."""
    stride = max(round(channel.fs / _WORKING_HZ), 1)
    lags = np.rint(_HOLD_S * channel.fs / stride).astype(int)
    reach = 2 * lags[-1] * stride
    first = (start - reach) // stride * stride
    values = read_extended(channel.read, channel.length, first, stop + reach)[::stride]
    across = np.abs(values[2 * lags[0] :] - values[: -2 * lags[0]])
    at = lags[0] + np.flatnonzero(across > _MIN_SHARE_OF_AMPLITUDE * amplitude)
    before, after = (values.take(at + side * lags[:, None], mode="clip") for side in (-1, 1))
    held = np.maximum(after.min(0) - before.max(0), before.min(0) - after.max(0))
    is_step = held > _MIN_STEP_SHARE * np.ptp(np.r_[before, after, values[None, at]], axis=0)
    across = np.abs(after - before)
    is_step &= across[0] > _MIN_ABRUPTNESS * across.max(axis=0)
    at, heights = at[is_step], (after - before)[1, is_step]
    # One step passes at several neighbouring samples.
    is_first = np.diff(at, prepend=-lags[-1]) > lags[0]
    places = first + stride * at
    keep = is_first & (places >= start) & (places < stop)
    return places[keep], heights[keep]
