"""Each beat's timing, and its shape against the patient's running beat.

The running beat is the shape whose beats most often come on time. No label feeds back into these
features, so one wrong label cannot lead to another.
"""

from typing import NamedTuple

import numpy as np

from ecgtm.model.beats.features import PVC_FEATURES, RATIO_ONE
from ecgtm.model.schema import SignalPath
from ecgtm.reference.beats.beat_shape import QRS_POINTS, beat_offsets, ratio, shape_features
from ecgtm.reference.beats.qrs import FIRST_INTERVAL_HOPS, NOISE_FLOOR, Candidates, qrs_lag_hops
from ecgtm.reference.denoiser.features import FEATURE_MAX
from ecgtm.reference.denoiser.shapes import MEMBER_COUNT, SHAPES, Shapes, extremes, faded
from ecgtm.reference.fixed import Ints, ints, saturate
from ecgtm.reference.memory import Memory

# The R peak is sought this far to each side of the detector's peak.
ANCHOR_REACH_SIXTEENTHS = 24
BEAT_ALIKE = 24  #: percent: the mismatch up to which a beat belongs to a shape
BEAT_COUNT_BITS = 8  #: bits: the count of each shape fades by 2^-this a beat
SHARE_STEP_BITS = 7  #: bits: dropped from a count to give a share in 128ths
WAIT_HOPS = 45  #: hops: that a beat waits for the next one; no interval counts as longer
AVERAGE_BITS = 3  #: bits: a new beat has a weight of 2^-this in a running average
EARLINESS_MEMORY_BITS = 2  #: bits: a new beat counts for 2^-this of how early its shape comes
ON_TIME = 45  #: 50ths: of the usual and of the next interval, from which a beat is on time
RIVAL_BITS = 2  #: bits: a shape rivals the running one if it is on time 2^-this as often
NORMAL_RUN = 3  #: beats: that must be normal in a row for their intervals to be compared


class Measured(NamedTuple):
    """A row per beat whose features became complete in this block."""

    rows: Ints  # the hop of this block in which they did
    places: Ints  # the R peak's sample, counted from the first front hop
    qualities: Ints  # as the beat was detected
    features: Ints  # in the order of `PVC_FEATURES`


class _Waiting(NamedTuple):
    deadline: int
    slot: int
    interval: int
    quality: int
    features: list[int]


def pvc_lag_hops(path: SignalPath) -> int:
    """How long after the detector the classifier runs, so that no hop has to do both."""
    return int(bool(path.running_beat))


def wave_hops(path: SignalPath) -> int:
    """Reaches back to the first point of the earliest R peak."""
    return qrs_lag_hops(path) + 9


def _averaged(total: int, value: int) -> int:
    return total + value - (total >> AVERAGE_BITS)


class BeatFeatures:
    """A beat's features are complete when the next beat comes, or when it has waited too long."""

    def __init__(self, path: SignalPath) -> None:
        self._hop = path.hop
        self._offsets = beat_offsets(path)
        self._is_centred = bool(path.running_beat)
        self._wave_hops = wave_hops(path)
        self._wave = Memory(self._wave_hops)
        self._hops = 0
        self._shapes = Shapes(len(self._offsets), QRS_POINTS, BEAT_ALIKE, BEAT_COUNT_BITS)
        self._on_time = [0] * SHAPES
        self._running = 0
        self._waiting: _Waiting | None = None
        self._place = -(1 << 30)
        self._longest = WAIT_HOPS * path.hop
        self._earlier_interval = FIRST_INTERVAL_HOPS * path.hop
        self._earlier_mismatch = self._normal_run = 0
        self._done: list[list[int]] = []
        # Running averages, times 2**AVERAGE_BITS.
        self._usual_interval = self._earlier_interval << AVERAGE_BITS
        self._irregularity = self._usual_mismatch = 0
        self._earliness = [0] * SHAPES

    def process(self, wave: Ints, beats: Candidates, qualities: Ints) -> Measured:
        """Take the front hops' wave, the beats detected in them, and each hop's quality."""
        series = self._wave.extend(wave).ravel()
        origin = (self._hops - self._wave_hops) * self._hop
        reach = ANCHOR_REACH_SIXTEENTHS * self._hop >> 4
        firsts = beats.places - origin - reach
        anchors = extremes(series, firsts, 2 * reach, centred=self._is_centred)
        views = series[anchors[:, :, None] + self._offsets]
        self._done = []
        floors = beats.features[:, NOISE_FLOOR].tolist()
        for row, places, view, floor in zip(
            beats.rows.tolist(), (anchors + origin).tolist(), views, floors, strict=True
        ):
            self._give_up_before(self._hops + row)
            self._take(row, places, view, floor, int(qualities[row]))
        self._give_up_before(self._hops + len(wave))
        self._hops += len(wave)
        done = ints(self._done).reshape(-1, 3 + len(PVC_FEATURES))
        return Measured(done[:, 0], done[:, 1], done[:, 2], saturate(done[:, 3:], FEATURE_MAX))

    def _give_up_before(self, hop: int) -> None:
        if self._waiting and self._waiting.deadline < hop:
            self._finish(self._waiting, self._waiting.deadline - self._hops, self._longest, 0)

    def _take(self, row: int, places: list[int], views: Ints, floor: int, quality: int) -> None:
        shapes = self._shapes
        match = shapes.match(views, np.abs(views[:, :QRS_POINTS]).sum(axis=1))
        # Beats of one shape keep one R peak, even where their R and S waves are equally large.
        nearest = min(match.mismatches)
        anchor = match.anchors[match.mismatches.index(nearest)] if nearest <= BEAT_ALIKE else 0
        interval = min(places[anchor] - self._place, self._longest)
        if self._waiting:
            self._finish(self._waiting, row, interval, match.mismatches[self._running])

        running, mismatch = self._running, match.mismatches[self._running]
        rivals = zip(match.mismatches, self._on_time, strict=True)
        features = [
            mismatch,
            mismatch - (self._usual_mismatch >> AVERAGE_BITS),
            min(own for own, count in rivals if count >= self._on_time[running] >> RIVAL_BITS),
            *shape_features(
                views[0].tolist(),
                views[match.anchors[running]].tolist(),
                shapes.points[running].tolist(),
            ),
            floor,
        ]
        slot, is_new = shapes.learn(views, match)
        if is_new:
            self._on_time[slot] = 0
            self._earliness[slot] = RATIO_ONE << AVERAGE_BITS
        elif slot == running:
            self._usual_mismatch = _averaged(self._usual_mismatch, mismatch)
        self._place = places[anchor]
        self._waiting = _Waiting(self._hops + row + WAIT_HOPS, slot, interval, quality, features)

    def _finish(self, beat: _Waiting, row: int, after: int, next_mismatch: int) -> None:
        before, usual = beat.interval, self._usual_interval >> AVERAGE_BITS
        of_usual, of_after = ratio(before, usual), ratio(before, after)
        of_earlier, timing = ratio(before, self._earlier_interval), min(of_usual, of_after)
        step = (timing << AVERAGE_BITS) - self._earliness[beat.slot]
        self._earliness[beat.slot] += step >> EARLINESS_MEMORY_BITS
        features = [
            of_usual,
            ratio(after, usual),
            of_after,
            of_earlier,
            ratio(before + after, 2 * usual),
            self._irregularity >> AVERAGE_BITS,
            self._earlier_mismatch,
            next_mismatch,
            self._earliness[beat.slot] >> AVERAGE_BITS,
            self._shapes.counts[beat.slot] >> SHARE_STEP_BITS,
            self._on_time[self._running] >> SHARE_STEP_BITS,
        ]
        self._done.append([row, self._place, beat.quality, *beat.features, *features])

        mismatch = beat.features[0]
        self._normal_run = min(self._normal_run + 1, NORMAL_RUN) if mismatch <= BEAT_ALIKE else 0
        if self._normal_run == NORMAL_RUN:
            self._irregularity = _averaged(self._irregularity, abs(of_earlier - RATIO_ONE))
        self._on_time = faded(self._on_time, BEAT_COUNT_BITS)
        if timing >= ON_TIME:
            self._on_time[beat.slot] += MEMBER_COUNT
        self._running = self._on_time.index(max(self._on_time))
        self._usual_interval = _averaged(self._usual_interval, before)
        self._earlier_interval, self._earlier_mismatch = before, mismatch
        self._waiting = None
