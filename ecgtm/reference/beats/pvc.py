"""Each beat's timing, and its shape against the patient's beat template.

No label feeds back into these features, so one wrong label cannot lead to another.
"""

from typing import NamedTuple

from ecgtm.model.beats.features import MISMATCH, PVC_FEATURES, RATIO_ONE, VERSION2_QRS_FEATURES
from ecgtm.model.schema import SignalPath
from ecgtm.model.versions import versioned
from ecgtm.reference.beats.beat_shape import (
    AVERAGE_BITS,
    BEAT_ALIKE,
    ShapeAnalysis,
    averaged,
    beat_offsets,
    ratio,
)
from ecgtm.reference.beats.dominant_template import DominantTemplate
from ecgtm.reference.beats.qrs import FIRST_INTERVAL_HOPS, KNOWN_MISMATCH, Candidates, qrs_lag_hops
from ecgtm.reference.beats.sequence import BeatSequence
from ecgtm.reference.denoiser.features import FEATURE_MAX
from ecgtm.reference.denoiser.shapes import PERCENT, extremes
from ecgtm.reference.fixed import Ints, ints, saturate
from ecgtm.reference.memory import Memory

# The R peak is sought this far to each side of the detector's peak.
ANCHOR_REACH_SIXTEENTHS = 24
WAIT_HOPS = 45  #: hops: that a beat waits for the next one; no interval counts as longer
EARLINESS_MEMORY_BITS = 2  #: bits: a new beat counts for 2^-this of how early its shape comes
ON_TIME = 45  #: 50ths: of the usual and of the next interval, from which a beat is on time
# How often a patient has PVCs is the prior for the next. It is estimated without the classifier.
ODD_MISMATCH = 28  #: percent: the mismatch with the beat template from which a beat is odd
PLAIN_BEAT_VOTES = 10  #: steps: of the detector's votes, over which an odd beat is no artifact
ODD_MEMORY_BITS = 8  #: bits: the share of odd, early beats fades by 2^-this a beat
ODD_BEAT_STEPS = 128  #: steps: that one such beat adds to their share
ODD_SHARE_BITS = 6  #: bits: dropped from that share to make a feature
NORMAL_RUN = 3  #: beats: that must be normal in a row for their intervals to be compared


class Measured(NamedTuple):
    """A row per beat whose features became complete in this block."""

    rows: Ints  # the hop of this block in which they did
    places: Ints  # the R peak's sample, counted from the first front hop
    qualities: Ints  # as the beat was detected
    features: Ints  # in the order of `PVC_FEATURES`
    detections: Ints  # [beat, (hop of this block, R peak's sample)], of those detected in it


class _Waiting(NamedTuple):
    deadline: int
    interval: int
    quality: int
    analysis: ShapeAnalysis
    context: list[int]  # the features of `Beats.extended` that are known so far


@versioned
def pvc_lag_hops(path: SignalPath) -> int:
    """How long after the detector the classifier runs, so that no hop has to do both."""
    return 1


@versioned
def centres_r_peak(path: SignalPath) -> bool:
    """Whether the R peak is the centre of its crest, and not its extreme."""
    return True


@versioned
def beat_bank(path: SignalPath, points: int) -> DominantTemplate:
    """What each beat is compared with."""
    return DominantTemplate(points)


def wave_hops(path: SignalPath) -> int:
    """Reaches back to the first point of the earliest R peak."""
    return qrs_lag_hops(path) + 9


class BeatFeatures:
    """A beat's features are complete when the next beat comes, or when it has waited too long."""

    def __init__(self, path: SignalPath, *, extended: bool = True) -> None:
        self._hop = path.hop
        self._is_extended = extended
        self._sequence = BeatSequence(path.hop)
        self._offsets = beat_offsets(path)
        self._is_centred = centres_r_peak(path)
        self._wave_hops = wave_hops(path)
        self._wave = Memory(self._wave_hops)
        self._hops = 0
        self._shapes = beat_bank(path, len(self._offsets))
        self._waiting: _Waiting | None = None
        self._place = -(1 << 30)
        self._longest = WAIT_HOPS * path.hop
        self._earlier_interval = FIRST_INTERVAL_HOPS * path.hop
        self._earlier_mismatch = self._normal_run = 0
        self._done: list[list[int]] = []
        # Running averages, times 2**AVERAGE_BITS.
        self._usual_interval = self._earlier_interval << AVERAGE_BITS
        self._irregularity = 0
        self._odd_share = 0

    def process(self, wave: Ints, beats: Candidates, qualities: Ints) -> Measured:
        """Take the front hops' wave, the beats detected in them, and each hop's quality."""
        series = self._wave.extend(wave).ravel()
        origin = (self._hops - self._wave_hops) * self._hop
        reach = ANCHOR_REACH_SIXTEENTHS * self._hop >> 4
        firsts = beats.places - origin - reach
        anchors = extremes(series, firsts, 2 * reach, centred=self._is_centred)
        views = series[anchors[:, :, None] + self._offsets]
        self._done, detections = [], []
        facts = (beats.rows, anchors + origin, beats.features, beats.names)
        for view, row, places, peak, name in zip(views, *(f.tolist() for f in facts), strict=True):
            self._give_up_before(self._hops + row)
            fit = self._shapes.fit(view)
            anchor = self._sequence.anchor(view, fit, peak) if self._is_extended else fit.anchor
            interval = min(places[anchor] - self._place, self._longest)
            between = [
                self._sequence.mismatch_with_previous(view, anchor),
                2 * interval // self._hop,
            ]
            if self._waiting:
                self._finish(self._waiting, row, interval, fit.mismatch, between)
            self._place = places[anchor]
            detections.append((row, self._place))
            p_wave = self._sequence.p_wave(series, self._place - origin, fit.mismatch <= BEAT_ALIKE)
            of_peak = [peak[-1], peak[KNOWN_MISMATCH], *peak[VERSION2_QRS_FEATURES + 1 : -1]]
            self._waiting = _Waiting(
                self._hops + row + WAIT_HOPS,
                interval,
                int(qualities[row]),
                self._shapes.analyse(view, peak, name),
                [*of_peak, *p_wave, *between],
            )
        self._give_up_before(self._hops + len(wave))
        self._hops += len(wave)
        done = ints(self._done).reshape(-1, 3 + len(PVC_FEATURES))
        rows, places, grades = done[:, :3].T
        features = saturate(done[:, 3:], FEATURE_MAX)
        return Measured(rows, places, grades, features, ints(detections).reshape(-1, 2))

    def _give_up_before(self, hop: int) -> None:
        if self._waiting and self._waiting.deadline < hop:
            row = self._waiting.deadline - self._hops
            self._finish(self._waiting, row, self._longest, 0, [PERCENT, 2 * WAIT_HOPS])

    def _finish(
        self, beat: _Waiting, row: int, after: int, next_mismatch: int, to_next: list[int]
    ) -> None:
        slot, first, last = beat.analysis
        before, usual = beat.interval, self._usual_interval >> AVERAGE_BITS
        of_usual, of_after = ratio(before, usual), ratio(before, after)
        of_earlier, timing = ratio(before, self._earlier_interval), min(of_usual, of_after)
        earliness = self._shapes.earliness
        earliness[slot] += ((timing << AVERAGE_BITS) - earliness[slot]) >> EARLINESS_MEMORY_BITS
        features = [
            of_usual,
            ratio(after, usual),
            of_after,
            of_earlier,
            ratio(before + after, 2 * usual),
            self._irregularity >> AVERAGE_BITS,
            self._earlier_mismatch,
            next_mismatch,
            earliness[slot] >> AVERAGE_BITS,
            *self._shapes.count(slot, timing >= ON_TIME),
        ]
        self._done.append(
            [row, self._place, beat.quality, *first, *features, *last, *beat.context, *to_next]
        )

        self._done[-1].append(self._odd_share >> ODD_SHARE_BITS)

        mismatch = first[MISMATCH]
        is_odd = mismatch >= ODD_MISMATCH and self._earlier_mismatch <= BEAT_ALIKE
        is_odd = is_odd and of_usual < ON_TIME and beat.context[0] > PLAIN_BEAT_VOTES
        self._odd_share += ODD_BEAT_STEPS * is_odd + (-self._odd_share >> ODD_MEMORY_BITS)
        self._normal_run = min(self._normal_run + 1, NORMAL_RUN) if mismatch <= BEAT_ALIKE else 0
        if self._normal_run == NORMAL_RUN:
            self._irregularity = averaged(self._irregularity, abs(of_earlier - RATIO_ONE))
        self._usual_interval = averaged(self._usual_interval, before)
        self._earlier_interval, self._earlier_mismatch = before, mismatch
        self._waiting = None
