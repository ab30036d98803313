"""The offset and the scale that put a lead into 16 bits.

Both follow from the lead's own windows, so that neither its unit, its sign nor its offset matters,
and from medians of them, so that artefacts and lead-off do not.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ecgtm.cleaning.intervals import interpolated
from ecgtm.cleaning.survey import Survey
from ecgtm.recordings.names import MILLIVOLTS_PER_UNIT, known_unit
from ecgtm.recordings.recording import Floats, Mask, spans

# The peak-to-peak height of a usual window: as a rule, and at least, where drift needs the room.
AMPLITUDE_COUNTS, MIN_AMPLITUDE_COUNTS = 2500, 800
# A baseline that strays further than this from the centre is followed by the offset.
LEVEL_COUNTS = 20_000
# Where most of a lead is asystole, its beats or its VF are the tall windows, and must not be cut.
_TALL_SHARE, _TALL_COUNTS, _LEAST_COUNTS = 0.85, 30_000, 200
# White noise spans 6 of its mean changes, a sine at 50 Hz 2, and an ECG more than 20.
_WAVE_SPAN = 12
_WAVE_STEPS = 4
_NOISE_WEIGHT = 0.03
# Fewer could be one artefact in a humming record.
_MIN_WAVE_WINDOWS = 3
_MIN_WAVE_SHARE = 0.1
# A day's worth is as good as all for a median, and bounds the memory.
_MAX_WINDOWS = 50_000
# Flat in any unit. The inverse of a smaller height might not be a float.
_MIN_HEIGHT = 1e-30
# A stated unit that puts a signal's height outside this range is not believed.
_ECG_MV = (0.05, 20)


@dataclass(frozen=True)
class Scaling:
    """`wander` is how far the offset is from `centre` at each window; None if never."""

    centre: float
    amplitude: float
    counts_per_unit: float
    window: int
    wander: Floats | None = None

    def offset(self, start: int, count: int) -> Floats | float:
        """The value that becomes 0, for `count` input samples."""
        if self.wander is None:
            return self.centre
        positions = np.arange(start, start + count) / self.window - 0.5
        return self.centre + np.interp(positions, np.arange(len(self.wander)), self.wander)

    def to_counts(self, values: Floats, start: int) -> Floats:
        """Not yet rounded or limited."""
        counts = values - self.offset(start, len(values))
        counts *= self.counts_per_unit
        return counts


def millivolts_per_unit(
    unit: str | float, height: float | None = None, range_mv: tuple[float, float] = _ECG_MV
) -> float | None:
    """From a unit's name or its size in mV. None if that puts the signal's height out of range."""
    size = MILLIVOLTS_PER_UNIT.get(known_unit(unit) or "") if isinstance(unit, str) else unit
    is_believed = size and (height is None or range_mv[0] <= height * size <= range_mv[1])
    return size if is_believed else None


def choose_scaling(survey: Survey) -> Scaling:
    moving = (survey.highs - survey.lows > _MIN_HEIGHT) & np.isfinite(survey.levels)
    usable = moving.copy()
    for start, stop in survey.flats:
        usable[start // survey.window : (stop - 1) // survey.window + 1] = False
    if not usable.any():
        usable = moving
    if not usable.any():
        known = survey.lows[np.isfinite(survey.lows)]
        return Scaling(float(np.median(known)) if len(known) else 0.0, 1.0, 1.0, survey.window)
    sampled = np.flatnonzero(usable)[:: np.count_nonzero(usable) // _MAX_WINDOWS + 1].copy()
    heights, levels = survey.highs[sampled] - survey.lows[sampled], survey.levels[sampled]
    # Lead-off is often noise or hum, of any size, and may fill most of a record.
    noise = np.fmax(_WAVE_SPAN * survey.mean_changes[sampled], (_WAVE_STEPS + 0.5) * survey.step)
    has_waves = heights > noise
    is_enough = np.count_nonzero(has_waves) >= _MIN_WAVE_WINDOWS
    weights = np.where(has_waves & is_enough, 1.0, _NOISE_WEIGHT)
    # A baseline that climbs steadily adds as much to a window's height as to the next one's level.
    before, after = (survey.levels.take(sampled + step, mode="clip") for step in (-1, 1))
    climbs = np.nan_to_num(np.minimum(np.abs(levels - before), np.abs(after - levels)))
    waves = np.maximum(heights - climbs, _MIN_WAVE_SHARE * heights)
    amplitude = _quantile(waves, weights, 0.5)
    # Taken from both sides, so that inverting the lead inverts the centre exactly.
    centre = (_quantile(levels, weights, 0.5) - _quantile(-levels, weights, 0.5)) / 2
    reach = _quantile(np.abs(levels - centre), weights, 0.8) + amplitude
    height = np.clip(LEVEL_COUNTS * amplitude / reach, MIN_AMPLITUDE_COUNTS, AMPLITUDE_COUNTS)
    tall = _quantile(waves, weights * (weights == weights.max()), _TALL_SHARE)
    height = min(height, max(_TALL_COUNTS * amplitude / tall, _LEAST_COUNTS))
    counts_per_unit = float(height / amplitude)
    wander = _wander(survey.levels - centre, usable, LEVEL_COUNTS / counts_per_unit)
    return Scaling(centre, amplitude, counts_per_unit, survey.window, wander)


def _quantile(values: Floats, weights: Floats, share: float) -> float:
    order = np.argsort(values)
    total = np.cumsum(weights[order])
    return float(values[order[np.searchsorted(total, (share - 1e-9) * total[-1])]])


def _wander(levels: Floats, usable: Mask, limit: float) -> Floats | None:
    """What lies beyond the limit, but for an artefact of a window or two."""
    if not np.any(usable & ((levels > limit) | (levels < -limit))):
        return None
    padded = np.pad(interpolated(levels, ~usable), 2, mode="edge")
    for start, stop in spans(len(levels), _MAX_WINDOWS):
        median = np.median(sliding_window_view(padded[start : stop + 4], 5), axis=1)
        levels[start:stop] = median - np.clip(median, -limit, limit)
    return levels if levels.any() else None
