"""The figures that open a Holter report, from the beats and episodes of one lead."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ecgtm.beats.episodes import during
from ecgtm.beats.finding import FoundBeats
from ecgtm.model.arrhythmia import EPISODE_KINDS
from ecgtm.recordings.recording import Floats, Mask

HOUR_S = 3600
# The lowest and the highest rate are means over so many intervals.
RATE_INTERVALS = 8
# A supraventricular beat is premature if its interval is under this share of the recent median.
PREMATURE, RECENT_INTERVALS = 0.8, 9
# Over this share, a beat was blocked or missed, and one such interval would swamp the RMSSD.
DROPPED = 1.6
LEAST_NN_INTERVALS = 10


@dataclass(frozen=True)
class Extreme:
    """A rate in beats a minute or a length in seconds, and when it began."""

    value: float
    at_s: float


@dataclass(frozen=True)
class Period:
    """An hour, or the whole recording. None is what cannot be known."""

    start_s: float
    readable_s: int
    beats: int
    lowest_rate: Extreme | None
    mean_rate_bpm: float | None
    highest_rate: Extreme | None
    longest_interval: Extreme | None
    af_burden_percent: float | None  # of the readable time
    pvcs: int
    pvc_burden_percent: float | None  # of the beats in readable time
    couplets: int
    runs: int  # of three PVCs or more
    premature_supraventricular: int  # outside AF
    sdnn_ms: float | None  # these two are of sinus beats
    rmssd_ms: float | None
    episodes: dict[str, int]  # that began in it


class Holter:
    def __init__(self, found: FoundBeats) -> None:
        self._found, self._times_s = found, found.samples / found.fs
        self._intervals_s = np.diff(self._times_s)
        # A long VT becomes the beat template, and its beats are then labelled N.
        in_vt = during(found.episodes, self._times_s, "vt")
        is_beat = (found.labels != "Q") & ~during(found.episodes, self._times_s, "vf")
        self._is_v = is_beat & ((found.labels == "V") | in_vt)
        is_normal = is_beat & ~self._is_v & ~during(found.episodes, self._times_s, "af")
        between_normal = found.is_counted & is_normal[:-1] & is_normal[1:]
        shares = self._shares_of_usual(between_normal)
        self._is_premature = shares < PREMATURE
        after_premature = np.append(False, self._is_premature[:-1])[: len(between_normal)]
        in_pause = during(found.episodes, self._times_s[:-1] + self._intervals_s / 2, "pause")
        self._is_nn = (shares < DROPPED) & ~self._is_premature & ~after_premature & ~in_pause
        self._in_af = during(found.episodes, np.arange(len(found.unusable)) + 0.5, "af")

    def whole(self) -> Period:
        return self._period(0, len(self._found.unusable))

    def hours(self) -> list[Period]:
        return [self._period(at, at + HOUR_S) for at in range(0, len(self._found.unusable), HOUR_S)]

    def _shares_of_usual(self, between_normal: Mask) -> Floats:
        """Each interval between normal beats over the recent median, and NaN for the others."""
        own, shares = self._intervals_s[between_normal], np.full(len(between_normal), np.nan)
        if len(own):  # scipy's median filter reads past an array that is shorter than its window
            padded = np.pad(own, (RECENT_INTERVALS - 1, 0), "symmetric")
            usual = np.median(sliding_window_view(padded, RECENT_INTERVALS), axis=1)
            shares[between_normal] = own / usual
        return shares

    def _period(self, start_s: int, end_s: int) -> Period:
        found, (first, end) = self._found, np.searchsorted(self._times_s, (start_s, end_s))
        beats, intervals = slice(first, end), slice(max(first - 1, 0), max(end - 1, 0))
        is_readable, is_v = ~found.unusable[start_s:end_s], self._is_v[beats]
        lengths = np.diff(np.flatnonzero(np.diff(np.r_[False, is_v, False])))[::2]
        starts_s, counted = self._times_s[intervals], found.is_counted[intervals]
        own_s, is_nn = (
            np.where(counted, self._intervals_s[intervals], np.nan),
            self._is_nn[intervals],
        )
        padded = np.pad(own_s, (0, RATE_INTERVALS), constant_values=np.nan)
        rates = 60 / sliding_window_view(padded, RATE_INTERVALS).mean(axis=1)[: len(own_s)]
        began = [each for each in found.episodes if start_s <= each.start_s < end_s]
        pauses = [Extreme(each.duration_s, each.start_s) for each in began if each.kind == "pause"]
        longest = filter(None, [_highest(own_s, starts_s), *pauses])
        lowest, steps = _highest(-rates, starts_s), np.diff(own_s)[is_nn[1:] & is_nn[:-1]]
        has_hrv = len(steps) >= LEAST_NN_INTERVALS
        return Period(
            start_s=start_s,
            readable_s=int(is_readable.sum()),
            beats=len(is_v),
            lowest_rate=lowest and Extreme(-lowest.value, lowest.at_s),
            mean_rate_bpm=found.mean_rate_bpm(start_s, end_s),
            highest_rate=_highest(rates, starts_s),
            longest_interval=max(longest, key=lambda each: each.value, default=None),
            af_burden_percent=_percent(self._in_af[start_s:end_s][is_readable]),
            pvcs=int(is_v.sum()),
            pvc_burden_percent=_percent(is_v[found.is_in_burden[beats]]),
            couplets=int((lengths == 2).sum()),
            runs=int((lengths > 2).sum()),
            premature_supraventricular=int(self._is_premature[intervals].sum()),
            sdnn_ms=1000 * float(own_s[is_nn].std(ddof=1)) if has_hrv else None,
            rmssd_ms=1000 * float(np.sqrt(np.mean(steps**2))) if has_hrv else None,
            episodes={kind: sum(each.kind == kind for each in began) for kind in EPISODE_KINDS},
        )


def _highest(values: Floats, times_s: Floats) -> Extreme | None:
    if np.isnan(values).all():
        return None
    at = np.nanargmax(values)
    return Extreme(float(values[at]), float(times_s[at]))


def _percent(chosen: Mask) -> float | None:
    return 100 * float(chosen.mean()) if len(chosen) else None
