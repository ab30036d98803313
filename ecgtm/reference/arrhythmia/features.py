"""Collects the features of each beat and each group. No decision feeds back into them."""

from collections.abc import Mapping
from typing import NamedTuple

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
from ecgtm.reference.memory import Memory

# The denoiser and the quality do their own work of a group in other hops.
GROUP_PHASE = 7  #: hops: the place in a group at which VT and VF that last are voted on
# The two hops before are busy with classifying it and studying the next.
BEAT_DELAY_HOPS = 2  #: hops: after a beat is classified, at which it is voted on
NO_BEAT_AGE = 30000  #: samples: the age of the last beat stops here
LOST_MEMORY_BITS = 5  #: bits: a group has a weight of 2^-this in the share of time with noise
STALE_HOPS = 450  #: hops: without a readable beat, after which the last ones say nothing of AF


class Ticks(NamedTuple):
    """A row per hop of this block in which a beat is voted on, or a group ended."""

    rows: Ints
    is_beat: Ints
    beat_age: Ints  # hops before the front, of the newest classified beat
    run_hops: Ints  # that the last four beats lasted, or 0 if they are not fast
    af_hops: Ints  # that the last RR intervals lasted, or 0 if they are too few for a verdict
    atrial: Ints  # `AF_FEATURES`
    ventricular: Ints  # `VENTRICULAR_FEATURES`


class RhythmFeatures:
    def __init__(self, path: SignalPath) -> None:
        self._path = path
        self._atrial, self._last = AtrialFeatures(path.fs), LastBeats(path.fs)
        self._of_af = [0] * len(AF_FEATURES)
        self._hops = self._readable_hop = 0
        self._classified_hop = -FEATURE_MAX
        # The R peak and the interval of the newest detected beat, and the R peak of the classified.
        self._place = self._classified_place = -NO_BEAT_AGE
        self._interval = self._classified_interval = 0
        self._late = Memory(BEAT_DELAY_HOPS)
        self._lost = [0, 0]  # percent of the time with the shape lost and unusable, in Q8

    def process(self, status: Mapping[str, Ints]) -> Ticks:
        hop, count = self._path.hop, len(status["beat"])
        ends_group = (self._hops + np.arange(count)) % GROUP_HOPS == GROUP_PHASE
        beats, grades = self._late.delay(
            np.column_stack([status["beat"], status["beat_quality"]])
        ).T
        is_tick, ticks = ends_group | (beats > 0), []
        for row in np.flatnonzero(is_tick | (status["beat"] + status["detected age"] > 0)).tolist():
            now, is_beat = self._hops + row, bool(beats[row])
            if now - self._readable_hop > STALE_HOPS:
                self._atrial = AtrialFeatures(self._path.fs)
            if is_beat:
                of_beat = (status[name][row].tolist() for name in ("beat features", "class votes"))
                self._add(now, bool(grades[row] == UNUSABLE), *of_beat)
            if status["beat"][row]:
                self._classified_place, self._classified_interval = self._place, self._interval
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
        _, are_beats, beat_age, run_hops, af_hops = facts.T
        return Ticks(rows, are_beats, beat_age, run_hops, af_hops, atrial, ventricular)

    def _follow_noise(self, shape_lost: int, beats_lost: int, ventricular: int) -> None:
        """Motion that gives false runs has mostly lasted. VT sets in on a clean lead."""
        for at, is_lost in enumerate((shape_lost > 0, beats_lost > 0 >= ventricular)):
            step = (PERCENT * is_lost << MEAN_FRACTION_BITS) - self._lost[at]
            self._lost[at] += step >> LOST_MEMORY_BITS

    def _add(self, now: int, is_unreadable: bool, features: list[int], votes: list[int]) -> None:
        lead, longest = max(votes[1:]) - votes[0], WAIT_HOPS * self._path.hop
        interval = min(max(self._classified_interval, 0), longest)
        p_wave = PWave(*features[P_MISMATCH : P_MISMATCH + 3])
        self._of_af = self._atrial.add(interval % longest, lead > 0, is_unreadable, p_wave)
        self._last.add(features, interval, lead, is_unreadable)
        self._classified_hop = now
        if not is_unreadable:
            self._readable_hop = now
