"""Collects the features of each beat and each group. No decision feeds back into them."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ecgtm.model.arrhythmia.features import (
    AF_FEATURES,
    P_MISMATCH,
    VENTRICULAR_FEATURES,
    VOTE_BITS,
)
from ecgtm.model.quality.features import QUALITY_FEATURES, UNUSABLE
from ecgtm.model.schema import GROUP_HOPS, SignalPath
from ecgtm.reference.arrhythmia.atrial import MEAN_FRACTION_BITS, AtrialFeatures, PWave
from ecgtm.reference.arrhythmia.ventricular import LastBeats
from ecgtm.reference.beats.pvc import WAIT_HOPS
from ecgtm.reference.denoiser.features import FEATURE_MAX
from ecgtm.reference.denoiser.shapes import PERCENT
from ecgtm.reference.fixed import Ints, ints, saturate

# The denoiser and the quality do their own work of a group in other hops.
GROUP_PHASE = 7  #: hops: the place in a group at which VT and VF that last are voted on
NO_BEAT_AGE = 30000  #: samples: the age of the last beat stops here
LOST_MEMORY_BITS = 5  #: bits: a group has a weight of 2^-this in the share of time with noise
STALE_HOPS = 450  #: hops: without a readable beat, after which the last ones say nothing of AF


class Ticks(NamedTuple):
    """A row per hop of this block in which a beat was classified, or a group ended."""

    rows: Ints
    is_beat: Ints
    beat_age: Ints  # hops before the front, of the newest classified beat
    run_hops: Ints  # that the last four beats lasted, or 0 if they are not fast
    af_hops: Ints  # that the last RR intervals lasted, or 0 if they are too few for a verdict
    atrial: Ints  # `AF_FEATURES`
    ventricular: Ints  # `VENTRICULAR_FEATURES`


class Features:
    def __init__(self, path: SignalPath) -> None:
        self._path = path
        self._atrial, self._last = AtrialFeatures(path.fs), LastBeats(path.fs)
        self._of_af = [0] * len(AF_FEATURES)
        self._hops = self._readable_hop = 0
        self._classified_hop = -FEATURE_MAX
        # The R peak and the interval of the newest detected beat, and the R peak of the classified.
        self._place = self._classified_place = -NO_BEAT_AGE
        self._interval = 0
        self._lost = [0, 0]  # percent of the time with the shape lost and unusable, in Q8

    def process(self, status: Mapping[str, Ints]) -> Ticks:
        hop, count = self._path.hop, len(status["beat"])
        ends_group = (self._hops + np.arange(count)) % GROUP_HOPS == GROUP_PHASE
        is_tick, ticks = ends_group | (status["beat"] > 0), []
        for row in np.flatnonzero(is_tick | (status["detected age"] > 0)).tolist():
            now, is_beat = self._hops + row, bool(status["beat"][row])
            if now - self._readable_hop > STALE_HOPS:
                self._atrial = AtrialFeatures(self._path.fs)
            if is_beat:
                self._add(now, {name: status[name][row].tolist() for name in _OF_BEAT})
            if age := int(status["detected age"][row]):
                self._interval, self._place = now * hop - age - self._place, now * hop - age
            if ends_group[row]:
                self._follow_noise(*status["quality tallies"][row].tolist())
            if is_tick[row]:
                times = [
                    min(now * hop - self._classified_place, NO_BEAT_AGE) // hop,
                    self._last.are_fast * self._last.samples // hop,
                    self._atrial.has_verdict * self._atrial.recent_samples // hop,
                ]
                since = min(now - self._classified_hop, FEATURE_MAX)
                own = [
                    *self._last.features,
                    since,
                    *(q8 >> MEAN_FRACTION_BITS for q8 in self._lost),
                ]
                ticks.append([row, is_beat, *times, *self._of_af, *own])
        self._hops += count
        width = 5 + len(AF_FEATURES) + len(self._last.features) + 1 + len(self._lost)
        facts, atrial, runs = np.hsplit(ints(ticks).reshape(-1, width), [5, 5 + len(AF_FEATURES)])
        rows = facts[:, 0]
        tallies = saturate(status["quality tallies"][rows] >> VOTE_BITS + 1, FEATURE_MAX)
        of_quality = status["quality features"][rows, : len(QUALITY_FEATURES)]
        ventricular = np.hstack([runs, tallies, of_quality]).reshape(-1, len(VENTRICULAR_FEATURES))
        return Ticks(
            rows,
            facts[:, 1],
            facts[:, 2],
            facts[:, 3],
            facts[:, 4],
            atrial,
            ventricular,
        )

    def _follow_noise(self, shape_lost: int, beats_lost: int, ventricular: int) -> None:
        """Motion that gives false runs has mostly lasted. VT sets in on a clean lead."""
        for at, is_lost in enumerate((shape_lost > 0, beats_lost > 0 >= ventricular)):
            step = (PERCENT * is_lost << MEAN_FRACTION_BITS) - self._lost[at]
            self._lost[at] += step >> LOST_MEMORY_BITS

    def _add(self, now: int, beat: Mapping[str, Any]) -> None:
        features, (other, *of_pvc) = beat["beat features"], beat["class votes"]
        lead, is_unreadable = max(of_pvc) - other, beat["beat_quality"] == UNUSABLE
        longest = WAIT_HOPS * self._path.hop
        interval = min(max(self._interval, 0), longest)
        p_wave = PWave(*features[P_MISMATCH : P_MISMATCH + 3])
        self._of_af = self._atrial.add(interval % longest, lead > 0, is_unreadable, p_wave)
        self._last.add(features, interval, lead, is_unreadable)
        self._classified_hop, self._classified_place = now, self._place
        if not is_unreadable:
            self._readable_hop = now


_OF_BEAT = ("beat features", "class votes", "beat_quality")
