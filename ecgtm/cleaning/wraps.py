"""Finds and undoes the wrapping of values around a converter's range.

Negative numbers printed as unsigned are the same fault as an overflow: a jump of 2**bits.
"""

from dataclasses import dataclass

import numpy as np

from ecgtm.cleaning.survey import Survey
from ecgtm.recordings.recording import Channel, Floats, Indices, spans

_MIN_BITS, _MAX_BITS = 8, 32
_JUDGED_WINDOWS, _MIN_STEPS = 32, 8
# Once unwrapped, a jump is at most this many times the median change around it.
_CONTINUITY = 4
# As shares of the converter's range. A ringing pacing spike exceeds the first, loud hum the second.
_MAX_CURVATURE, _MAX_MEAN_CHANGE = 1 / 3, 1 / 20


@dataclass(frozen=True)
class Wraps:
    """`offsets[k]` is added to the samples from `jumps[k]` on. The first jump is at sample 0."""

    jumps: Indices
    offsets: Floats
    note: str

    def unwrap(self, values: Floats, start: int) -> Floats:
        places = np.arange(start, start + len(values))
        return values + self.offsets[np.searchsorted(self.jumps, places, "right") - 1]


def find_wraps(channel: Channel, survey: Survey) -> Wraps | None:
    if not (period := _wrap_period(channel, survey)):
        return None
    bits = round(np.log2(period / _count_size(survey)))
    is_unsigned = np.nanmin(survey.lows) >= 0
    cause = "negatives stored as unsigned, or an overflow" if is_unsigned else "an overflow"
    note = f"wraps around at {bits} bits ({cause}), and was unwrapped"
    jumps, turns, previous = [np.zeros(1, np.int64)], [np.zeros(1)], np.empty(0)
    for start, stop in spans(channel.length):
        values = channel.read(start, stop)
        known = np.flatnonzero(np.isfinite(values))
        joined = np.r_[previous if len(previous) else values[known[:1]], values[known]]
        changes = np.rint(np.diff(joined) / period)
        jumps.append(start + known[changes != 0])
        turns.append(changes[changes != 0])
        previous = joined[-1:]
    wraps = Wraps(np.concatenate(jumps), -period * np.cumsum(np.concatenate(turns)), note)
    # The baseline goes into the signed range.
    start = int(np.nanargmax(survey.highs - survey.lows)) * survey.window
    level = np.nanmedian(wraps.unwrap(channel.read(start, start + survey.window), start))
    return Wraps(wraps.jumps, wraps.offsets - period * np.rint(level / period), note)


def _count_size(survey: Survey) -> float:
    """One count of the converter, in the lead's unit."""
    return 1.0 if survey.step.is_integer() else survey.step


def _wrap_period(channel: Channel, survey: Survey) -> float | None:
    """The power of two that spans the values, if most jumps across it continue the signal."""
    span = np.fmax.reduce(survey.highs) - np.fmin.reduce(survey.lows)
    if not survey.step * 2 ** (_MIN_BITS - 1) < span < survey.step * 2**_MAX_BITS:
        return None
    period = float(_count_size(survey) * 2 ** np.ceil(np.log2(span / _count_size(survey) + 0.5)))
    tall = np.flatnonzero(survey.highs - survey.lows > period / 2)
    evidence = 0
    for start in tall[:: len(tall) // _JUDGED_WINDOWS + 1] * survey.window:
        changes = np.diff(channel.read(start, start + survey.window))
        at = np.flatnonzero(np.abs(changes) > period / 2)
        changes[at] -= period * np.sign(changes[at])
        near = changes.take(at[:, None] + np.arange(-2, 3), mode="wrap")
        sizes = np.abs(changes[at])
        is_continuous = (
            (sizes <= _CONTINUITY * np.median(np.abs(near), axis=1) + 2 * survey.step)
            & (np.abs(np.diff(near)).max(axis=1) < _MAX_CURVATURE * period)
            & (np.nansum(np.abs(changes)) < _MAX_MEAN_CHANGE * period * len(changes))
        )
        # A jump by the full range also fits a swing from rail to rail, unless a small wave does it.
        is_small_wave = _MIN_STEPS * survey.step < np.ptp(np.nancumsum(changes)) < period / 4
        evidence += np.sum(is_continuous & ((sizes > 1.5 * survey.step) | is_small_wave))
        evidence -= 3 * np.sum(~is_continuous)
    return period if evidence > 0 else None
