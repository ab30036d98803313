"""The peaks of the newest input, and their features, a fifth of a second after each.

The denoiser's components come seconds too late for that, so this has a short filter of its own.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecgtm.model.beats.features import RATIO_ONE
from ecgtm.reference.denoiser.features import FEATURE_MAX
from ecgtm.reference.denoiser.iir import TAP_BITS
from ecgtm.reference.denoiser.shapes import MEMBER_COUNT, PERCENT, Shapes, extremes
from ecgtm.reference.fixed import Ints, ints, level, round_shift, saturate
from ecgtm.reference.memory import Memory, Smoother

HOP_POINTS = 8  #: points: at which the band-pass is worked out in each hop
TRIGGER_POINTS = 11  #: points: in the shape of a peak, every other one of the band-pass's
AFTER_HOPS = 4  #: hops: that are known after a peak when it is judged
BEFORE_HOPS = 16  #: hops: of levels that are kept before it
BAND_HOPS = 8  #: hops: of the band-pass's points that are kept
# The highest level is sought so many hops after a peak (-), and before it.
NEIGHBOURS = ((-AFTER_HOPS, -2), (2, 4), (5, 8), (9, BEFORE_HOPS))
FAINTEST = 24  #: levels: the least that is a peak at all, a QRS of about 12 counts
TWIN_SLACK = 4  #: levels: by which a peak may be under the level two hops off
TOP_BITS = 3  #: bits: of fraction in the highest level lately, which sinks one step a hop
TOP_RANGE = 32  #: levels: how far under that highest a peak may be
HIGH_RANGE = 14  #: levels: how far under that highest a peak is high, and shapes the averages
MEAN_BITS = 4  #: bits: the mean level moves 2^-this of the way a hop
USUAL_BITS = 4  #: bits: of fraction in the level of the usual QRS, and in its pace
LIVE_HEIGHT = 48  #: levels: above this, how high a peak is in counts says nothing
TRIGGER_ALIKE = 18  #: percent: the mismatch up to which a peak belongs to a shape
TRUSTED_MISMATCH = 27  #: percent: the mismatch up to which a QRS vouches for the heart rate
TRIGGER_COUNT_BITS = 5  #: bits: the count of each shape fades by 2^-this a high peak
KNOWN_COUNT = 2 * MEMBER_COUNT  #: steps: the count from which a shape is known
#: percent: the most that a likely beat has of mismatch plus levels off the usual QRS
LIKELY_COST = 34
STRAY_BITS = 3  #: bits: the share of high peaks that are no likely beat moves 2^-this a peak
SINCE_MAX = 63  #: hops: at which a time since stops counting
START_PACE = 18  #: hops: between likely beats, as assumed at first


class TriggerCandidates(NamedTuple):
    """A row per peak that was judged in this block."""

    rows: Ints  # the hop in which it was
    ages: Ints  # samples from its R peak to the end of that hop
    features: Ints  # in the order of `TRIGGER_FEATURES`
    is_usual: NDArray[np.bool_]  # high, and of the commonest shape
    is_known: NDArray[np.bool_]  # of any known shape


def band_taps(hop: int) -> Ints:
    """Two means and a second difference: 9 to 27 Hz, with nulls at 0, 50 and 60 Hz."""
    of_50_hz, of_60_hz = (9 * hop + 10) // 20, (3 * hop + 4) // 8
    difference = np.zeros(2 * of_50_hz + 1, np.int64)
    difference[::of_50_hz] = -1, 2, -1
    taps = np.convolve(np.convolve(ints([1] * of_50_hz), ints([1] * of_60_hz)), difference)
    return taps * ((1 << TAP_BITS) // (2 * of_50_hz * of_60_hz))


def padded_taps(hop: int) -> Ints:
    """An even number of them, oldest first."""
    taps = band_taps(hop)
    return np.pad(taps, (len(taps) % 2, 0))


def point_ends(hop: int) -> Ints:
    """How many samples of its hop each point has seen."""
    return -(-np.arange(1, HOP_POINTS + 1) * hop // HOP_POINTS)


def point_ages(hop: int) -> Ints:
    """Samples from the middle of each point's taps to the end of the hop that judges it."""
    return (AFTER_HOPS + 1) * hop - point_ends(hop) + 1 + len(band_taps(hop)) // 2


def shape_offsets() -> Ints:
    return 2 * (np.arange(TRIGGER_POINTS) - TRIGGER_POINTS // 2)


class NewestPeaks:
    def __init__(self, hop: int) -> None:
        self._hop, self._taps = hop, padded_taps(hop)
        self._input: Memory | None = None
        self._band, self._levels = Memory(BAND_HOPS - 1), Memory(AFTER_HOPS + BEFORE_HOPS)
        self._mean = Smoother(MEAN_BITS)
        self._shapes = Shapes(TRIGGER_POINTS, TRIGGER_POINTS, TRIGGER_ALIKE, TRIGGER_COUNT_BITS)
        self._hops = self._top = self._usual = self._strays = 0
        self._likely_at = self._high_at = -SINCE_MAX - 1
        self._pace = START_PACE << USUAL_BITS

    def process(self, hops: Ints) -> TriggerCandidates:
        band = self._band_pass(hops)
        levels = level(np.abs(band).max(axis=1) ** 2)
        means, tops = self._mean.process(levels[:, None])[:, 0], self._tops(levels)
        around = self._levels.windows(levels)[:, ::-1]  # by age
        later2, later, here, earlier, earlier2 = around[:, AFTER_HOPS - 2 : AFTER_HOPS + 3].T
        rows = np.flatnonzero(
            (here > earlier)
            & (here >= later)
            & (here + TWIN_SLACK >= np.maximum(later2, earlier2))
            & (here >= np.maximum(tops - TOP_RANGE, FAINTEST))
        )
        around, here, means, tops = around[rows], here[rows], means[rows], tops[rows]
        points = self._band.extend(band).ravel()
        firsts = (rows + BAND_HOPS - 1 - AFTER_HOPS) * HOP_POINTS
        # The first anchor lies in the peak's own hop, and the other within a hop of that.
        highest = extremes(points, firsts, HOP_POINTS)[:, 0]
        anchors = extremes(points, highest - HOP_POINTS + 2, 2 * HOP_POINTS - 3)
        views = points[anchors[:, :, None] + shape_offsets()]
        sizes = np.abs(views).sum(axis=2)
        slopes = np.abs(np.diff(views[:, 0])).sum(axis=1)
        is_high = here >= tops - HIGH_RANGE
        each = zip((self._hops + rows).tolist(), here.tolist(), is_high, views, sizes, strict=True)
        judged = ints([self._judge(*peak) for peak in each]).reshape(-1, 10)
        is_usual, usual, shapes, timing = np.hsplit(judged, [1, 2, 6])
        neighbours = (around[:, AFTER_HOPS + a : AFTER_HOPS + z + 1] for a, z in NEIGHBOURS)
        features = [
            here - usual[:, 0],
            here - tops,
            here - means,
            here - around[:, :AFTER_HOPS].min(axis=1),
            here - around[:, AFTER_HOPS + 1 : 2 * AFTER_HOPS + 1].min(axis=1),
            *(side.max(axis=1) - here for side in neighbours),
            usual[:, 0] - means,
            np.minimum(here, LIVE_HEIGHT),
            shapes,
            PERCENT * slopes // (sizes[:, 0] + 1),
            timing,
        ]
        self._hops += len(hops)
        return TriggerCandidates(
            rows,
            point_ages(self._hop)[highest - firsts],
            saturate(np.column_stack(features), FEATURE_MAX),
            is_usual[:, 0] > 0,
            shapes[:, 0] <= TRUSTED_MISMATCH,
        )

    def _band_pass(self, hops: Ints) -> Ints:
        """[hop, point]"""
        self._input = self._input or Memory(2, int(hops[0, 0]))
        samples = self._input.extend(hops).ravel()
        sums = np.convolve(samples, self._taps[::-1])[2 * self._hop : len(samples)]
        at_points = sums.reshape(hops.shape)[:, point_ends(self._hop) - 1]
        return saturate(round_shift(at_points, TAP_BITS))

    def _tops(self, levels: Ints) -> Ints:
        sinking = np.arange(len(levels) + 1)
        tops = np.maximum.accumulate(np.append(self._top, levels << TOP_BITS) + sinking) - sinking
        self._top = int(tops[-1])
        return ints(tops[1:] >> TOP_BITS)

    def _judge(self, now: int, here: int, is_high: bool, views: Ints, sizes: Ints) -> list[int]:
        """The features that depend on earlier peaks, after whether this is a usual one."""
        match, counts = self._shapes.match(views, sizes), self._shapes.counts
        mismatch, count = self._shapes.nearest_known(match, KNOWN_COUNT)
        main_mismatch, usual = (
            match.mismatches[counts.index(max(counts))],
            self._usual >> USUAL_BITS,
        )
        since = min(now - self._likely_at, SINCE_MAX)
        is_usual = is_high and main_mismatch <= TRIGGER_ALIKE
        figures = [
            *(is_usual, usual, mismatch, count >> TRIGGER_COUNT_BITS),
            *(main_mismatch, max(counts) >> TRIGGER_COUNT_BITS),
            *(since, (RATIO_ONE * since << USUAL_BITS) // self._pace),
            *(min(now - self._high_at, SINCE_MAX), self._strays >> STRAY_BITS),
        ]
        is_likely = main_mismatch + abs(here - usual) <= LIKELY_COST or (
            is_high and mismatch <= TRIGGER_ALIKE and here >= usual - TWIN_SLACK
        )
        if is_likely:
            if since < SINCE_MAX:
                # Limited steps, as a median's.
                step, limit = ((since << USUAL_BITS) - self._pace) >> 2, self._pace >> 3
                self._pace += min(max(step, -limit), limit)
            self._likely_at = now
        # Where shapes take turns, the commonest is always the one that has just been.
        if is_usual or (is_high and mismatch <= TRIGGER_ALIKE and 4 * count >= 3 * max(counts)):
            self._usual += ((here << USUAL_BITS) - self._usual) >> 1
        if is_high:
            self._shapes.learn(views, match)
            self._strays += PERCENT * (not is_likely) - (self._strays >> STRAY_BITS)
            self._high_at = now
        return figures
