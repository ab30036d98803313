"""Repairs two faults of a converter or its logger: zeros for lost samples, and values that wrap.

Negative numbers printed as unsigned are the same fault as an overflow: a jump of 2**bits.
"""

from dataclasses import dataclass, replace

import numpy as np

from ecgtm.cleaning.intervals import Intervals
from ecgtm.cleaning.survey import Survey
from ecgtm.recordings.recording import Channel, Floats, Indices, spans

_MIN_BITS, _MAX_BITS = 8, 32
_JUDGED_WINDOWS = 32
# Once unwrapped, a jump is at most this many times the median change around it.
_CONTINUITY = 4
# As shares of the converter's range. A ringing pacing spike exceeds the first, loud hum the second.
_MAX_CURVATURE, _MAX_MEAN_CHANGE = 1 / 3, 1 / 20


@dataclass(frozen=True)
class Repairs:
    """`offsets[k]` is added to the samples from `jumps[k]` on. The first jump is at sample 0."""

    dropouts: Intervals
    jumps: Indices
    offsets: Floats
    notes: list[str]

    def offset(self, start: int, stop: int) -> Floats | float:
        """What unwraps samples [start, stop). The zeros of a dropout stay zero."""
        if len(self.jumps) == 1:
            return 0.0
        offsets = self.offsets[np.searchsorted(self.jumps, np.arange(start, stop), "right") - 1]
        return np.where(self.dropouts.mask(start, stop), 0.0, offsets)

    def applied_to(self, channel: Channel) -> Channel:
        """The channel unwrapped, with a gap for each dropout."""

        def read(start: int, stop: int) -> Floats:
            values = channel.read(start, stop) + self.offset(start, stop)
            values[self.dropouts.mask(start, stop)] = np.nan
            return values

        return replace(channel, reader=read)


def find_repairs(channel: Channel, survey: Survey) -> Repairs:
    repairs = Repairs(survey.dropouts, np.zeros(1, np.int64), np.zeros(1), [])
    if count := len(survey.dropouts):
        repairs.notes.append(f"has {count} run(s) of exact zeros, taken for lost samples")
    channel = repairs.applied_to(channel)
    if not (period := _wrap_period(channel, survey)):
        return repairs
    jumps, offsets = _unwrapping(channel, period)
    # The baseline goes into the signed range.
    repairs = replace(repairs, jumps=jumps, offsets=offsets)
    start = int(np.nanargmax(survey.highs - survey.lows)) * survey.window
    level = np.nanmedian(repairs.applied_to(channel).read(start, start + survey.window))
    offsets -= period * np.rint(level / period)
    bits = round(np.log2(period / _count_size(survey)))
    is_unsigned = np.nanmin(survey.lows) >= 0
    cause = "negatives stored as unsigned, or an overflow" if is_unsigned else "an overflow"
    repairs.notes.append(f"wraps around at {bits} bits ({cause}), and was unwrapped")
    return repairs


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
        # A jump by the full range also fits a signal that swings from rail to rail.
        evidence += np.sum(is_continuous & (sizes > 1.5 * survey.step)) - 3 * np.sum(~is_continuous)
    return period if evidence > 0 else None


def _unwrapping(channel: Channel, period: float) -> tuple[Indices, Floats]:
    jumps, turns, previous = [np.zeros(1, np.int64)], [np.zeros(1)], np.empty(0)
    for start, stop in spans(channel.length):
        values = channel.read(start, stop)
        known = np.flatnonzero(np.isfinite(values))
        joined = np.r_[previous if len(previous) else values[known[:1]], values[known]]
        changes = np.rint(np.diff(joined) / period)
        jumps.append(start + known[changes != 0])
        turns.append(changes[changes != 0])
        previous = joined[-1:]
    return np.concatenate(jumps), -period * np.cumsum(np.concatenate(turns))
