"""What in a lead is not signal: gaps, flat lines, and time spent at a rail.

Such a stretch is bridged before an engine sees it, so that its edges do not ring into the
neighbours, and nothing is taken from the stretch itself.
"""

import numpy as np

from ecgtm.cleaning.calibration import find_test_waves
from ecgtm.cleaning.intervals import Intervals, interpolated
from ecgtm.cleaning.lead_off import find_lead_off
from ecgtm.cleaning.scaling import Scaling
from ecgtm.cleaning.survey import Survey
from ecgtm.recordings.names import COUNTS
from ecgtm.recordings.recording import BLOCK_SAMPLES, Channel, Floats, spans

MIN_RAIL_S = 0.2
MAX_PAUSE_S = 30.0
# A gap on the R peak itself loses no beat and changes no label up to this length.
_HARMLESS_GAP_S = 0.02
# Up to this length a gap is bridged from sample to sample; beyond it, from baseline to baseline.
_SHORT_GAP_S = 0.05
_NEIGHBOURHOOD_S = 0.6
_BASELINE_SHARE = 1 / 3
_MIN_PLATEAU_SAMPLES = 2
# No wave of the heart climbs this many usual heights in this time.
_LEAP_AMPLITUDES, _EDGE_S = 2, 0.01
# An extreme that is nearer the centre than this share of the amplitude is a baseline, not a rail.
_RAIL_DISTANCE = 0.3
# How near a converter's limit, as a share of its span, a saturated amplifier comes to rest.
_RAIL_SLACK = 0.01
_CONVERTER_BITS = range(8, 25)


class Marks:
    """`missing` is what is `marked`, less the gaps that are too brief to hide a wave.

    `lost` is where no heartbeat can be read: that, and test waves and lead-off, which are cleaned.
    `plateaus` are clipped peaks: too short to be `marked`, but to be kept flat.
    """

    def __init__(self, channel: Channel, survey: Survey, scaling: Scaling) -> None:
        railed, fs = _railed(channel, survey, scaling), channel.fs
        is_brief = np.array([_is_peak(channel, *run, scaling.amplitude) for run in railed], bool)
        is_dead = [not _is_baseline(channel, *run, survey.step) for run in survey.flats]
        dead = survey.flats.where(np.array(is_dead, bool))
        stuck = Intervals.union([dead, railed.where(~is_brief)])
        self.channel, self.plateaus = channel, railed.where(is_brief)
        self.marked = marked = Intervals.union([survey.gaps, stuck])
        is_harmless = marked.lengths <= round(_HARMLESS_GAP_S * fs, 1)
        self.missing = marked.where(~is_harmless | stuck.overlap(marked.starts, marked.stops))
        self.long = marked.where(marked.lengths > _SHORT_GAP_S * fs)
        self._levels = [_levels(channel, marked, start, stop, scaling) for start, stop in self.long]
        causes = {
            "a front end's test wave": find_test_waves(channel, scaling.amplitude),
            "mains hum without a heartbeat, as off the body": find_lead_off(channel, survey.window),
        }
        self.notes = [
            f"shows {cause}, for {found.lengths.sum() / fs:.0f} s, which counts as unusable"
            for cause, found in causes.items()
            if len(found)
        ]
        self.lost = Intervals.union([self.missing, *causes.values()])

    def bridged(self, start: int, stop: int) -> Floats:
        """Samples [start, stop), with straight lines in place of each marked stretch."""
        if not len(self.marked.where(self.marked.touching(start, stop))):
            return self.channel.read(start, stop)
        margin = round(_SHORT_GAP_S * self.channel.fs) + 1
        first, last = max(start - margin, 0), min(stop + margin, self.channel.length)
        values = self.channel.read(first, last).copy()
        values[self.marked.mask(first, last)] = np.nan
        near, ease = self.long.touching(first, last), _SHORT_GAP_S * self.channel.fs / 2
        for (low, high), levels in zip(self.long.where(near), self._levels[near], strict=True):
            places = np.arange(max(low, first), min(high, last))
            corners = (low - 1, low - 1 + ease, high - ease, high)
            values[places - first] = np.interp(places, corners, levels)
        return interpolated(values, np.isnan(values))[start - first : stop - first]


def _is_peak(channel: Channel, start: int, stop: int, amplitude: float) -> bool:
    """Whether a run at a rail is the tip of a wave or a spike, and not a brief loss of contact."""
    edge = round(_EDGE_S * channel.fs)
    if not edge < stop - start < MIN_RAIL_S * channel.fs:
        return stop - start <= edge
    values = channel.read(start - edge, stop + edge)
    leap = np.abs(values[[0, -1]] - values[len(values) // 2]).min()
    return not leap > _LEAP_AMPLITUDES * amplitude


def _is_baseline(channel: Channel, start: int, stop: int, step: float) -> bool:
    """Whether a flat line is a pause: so it is where the signal around it rests on that level.

    A coarse converter or a simulator makes the baseline exactly flat between beats.
    """
    reach = round(_NEIGHBOURHOOD_S * channel.fs)
    if stop - start > min(MAX_PAUSE_S * channel.fs, channel.length - reach):
        return False
    before, after = channel.read(start - reach, start + 1), channel.read(stop, stop + reach)
    resting = np.abs(np.r_[before[:-1], after] - before[-1]) <= 1.5 * step
    return bool(resting.mean() >= _BASELINE_SHARE)


def _levels(channel: Channel, marked: Intervals, start: int, stop: int, scaling: Scaling) -> Floats:
    """A bridge's corners: the last sample, the baselines before and after, and the next sample."""
    reach, sides = round(_NEIGHBOURHOOD_S * channel.fs), []
    before, after = (max(start - reach, 0), start, -1), (stop, min(stop + reach, channel.length), 0)
    for first, last, nearest in (before, after):
        if first < last:
            values = channel.read(first, last)[~marked.mask(first, last)]
            baseline = np.median(values)
            # The nearest sample may be on its way to a rail already.
            wave = np.clip(values[nearest] - baseline, -scaling.amplitude, scaling.amplitude)
            sides.append((baseline + wave, baseline))
    if not sides:
        return np.full(4, scaling.centre)
    (left, low), (right, high) = sides[0], sides[-1]
    return np.array([left if start else low, low, high, right if stop < channel.length else high])


def _railed(channel: Channel, survey: Survey, scaling: Scaling) -> Intervals:
    """Runs at the highest or the lowest value of the whole lead."""
    runs = []
    for sign, extremes in ((1, survey.highs), (-1, survey.lows)):
        rail = sign * float(np.fmax.reduce(sign * extremes))
        if not sign * (rail - scaling.centre) > _RAIL_DISTANCE * scaling.amplitude:
            continue
        slack = _slack(rail, sign, scaling) if channel.unit == COUNTS else 0.0
        windows = Intervals.of(np.abs(extremes - rail) <= slack)
        for first, last in Intervals(windows.starts * survey.window, windows.stops * survey.window):
            for start, stop in spans(last - first, BLOCK_SAMPLES):
                values = channel.read(first + start, first + stop)
                runs.append(Intervals.of(np.abs(values - rail) <= slack, first + start))
    railed = Intervals.union(runs)
    return railed.where(railed.lengths >= _MIN_PLATEAU_SAMPLES)


def _slack(rail: float, sign: int, scaling: Scaling) -> float:
    """How far samples may stray from a rail that is a converter's limit; 0 from any other."""
    for bits in _CONVERTER_BITS:
        span = 2**bits
        for low in (0, -span // 2):
            is_centred = abs(scaling.centre - low - span / 2) < 0.3 * span
            inside = sign * (low + span * (sign > 0) - rail)
            if is_centred and 0 <= inside <= 2 * _RAIL_SLACK * span:
                return min(_RAIL_SLACK * span, 0.02 * scaling.amplitude)
    return 0.0
