"""The patient's usual beat, and how often and how early each of the tracker's shapes comes.

A beat that is near the dominant one counts as that. Any other has the shape that the tracker gave
its peak, and a shape that comes on time more often takes the beat template over.
"""

import numpy as np

from ecgtm.model.beats.features import RATIO_ONE
from ecgtm.reference.beats.beat_shape import (
    AVERAGE_BITS,
    BEAT_ALIKE,
    BEAT_COUNT_BITS,
    QRS_POINTS,
    RIVAL_BITS,
    SHARE_STEP_BITS,
    Fit,
    ShapeAnalysis,
    averaged,
    ratio,
    residue_features,
    shape_features,
)
from ecgtm.reference.beats.qrs import KNOWN_MISMATCH, NOISE_FLOOR
from ecgtm.reference.denoiser.peaks import SLOT_BITS
from ecgtm.reference.denoiser.shapes import MEMBER_COUNT, SHAPES, Match, Shapes, faded
from ecgtm.reference.fixed import Ints

DOMINANT = SHAPES  #: index: of the beat template's counts, after those of the tracker's shapes
# A clean lead's beats are so alike that a subtle PVC must not pass for one of them.
LEAST_ALIKE = 10  #: percent: the mismatch up to which a beat is always the dominant one
ALIKE_MARGIN = 4  #: percent: over twice the usual mismatch, up to which it is so too
FIRST_USUAL_MISMATCH = 12  #: percent: assumed of the beats of a new beat template
SLOPE_MISMATCH = 1  #: index: of the mismatch of the slopes, among a beat's shape features
SLOPE_TIMES = 3  #: times: the usual mismatch of the slopes, which a beat's own is set against


class DominantTemplate:
    def __init__(self, points: int) -> None:
        self._shape = Shapes(points, QRS_POINTS, LEAST_ALIKE, BEAT_COUNT_BITS, slots=1)
        self._names = [0] * SHAPES
        self._counts, self._on_time = [0] * (SHAPES + 1), [0] * (SHAPES + 1)
        # These are times 2**AVERAGE_BITS.
        self.earliness = [RATIO_ONE << AVERAGE_BITS] * (SHAPES + 1)
        self._usual_mismatch = self._usual_of_slopes = 0
        self._match = Match([], [])

    def fit(self, views: Ints) -> Fit:
        """Take a beat's points at each of its anchors."""
        self._match = self._shape.match(views, np.abs(views[:, :QRS_POINTS]).sum(axis=1))
        (mismatch,), (anchor,) = self._match
        return Fit(mismatch, anchor if mismatch <= BEAT_ALIKE else 0)

    def analyse(self, views: Ints, peak: list[int], name: int) -> ShapeAnalysis:
        """Take the beat that was fitted last, its `QRS_FEATURES`, and its shape's name."""
        (mismatch,), (anchor,) = self._match
        usual = self._usual_mismatch >> AVERAGE_BITS
        is_dominant = mismatch <= min(max(2 * usual + ALIKE_MARGIN, LEAST_ALIKE), BEAT_ALIKE)
        slot = DOMINANT if is_dominant else self._counted_slot(name)
        is_rival = not is_dominant and self._on_time[slot] >= self._on_time[DOMINANT] >> RIVAL_BITS
        aligned, dominant = views[anchor].tolist(), self._shape.points[0].tolist()
        of_shape = shape_features(views[0].tolist(), aligned, dominant)
        least = min(mismatch, peak[KNOWN_MISMATCH]) if is_rival else mismatch
        of_slopes, usual_of_slopes = of_shape[SLOPE_MISMATCH], self._usual_of_slopes >> AVERAGE_BITS
        more = [
            *residue_features(aligned, dominant),
            ratio(of_slopes, SLOPE_TIMES * (usual_of_slopes + 1)),
            ratio(self._on_time[slot], self._on_time[DOMINANT]),
        ]
        if is_dominant:
            self._usual_mismatch = averaged(self._usual_mismatch, mismatch)
            self._usual_of_slopes = averaged(self._usual_of_slopes, of_slopes)
            self._shape.learn(views, self._match, claimant=0)
        elif self._on_time[slot] > self._on_time[DOMINANT] or not self._counts[DOMINANT]:
            self._shape.learn(views, self._match)  # past `LEAST_ALIKE`, so it replaces the shape
            slot = self._take_over(slot)
        return ShapeAnalysis(
            slot, [mismatch, mismatch - usual, least, *of_shape, peak[NOISE_FLOOR]], more
        )

    def count(self, slot: int, is_on_time: bool) -> list[int]:
        """Gives the share of beats with this shape, and of those on time with the dominant one."""
        on_time = self._on_time[DOMINANT]
        self._counts = faded(self._counts, BEAT_COUNT_BITS)
        self._on_time = faded(self._on_time, BEAT_COUNT_BITS)
        self._counts[slot] += MEMBER_COUNT
        self._on_time[slot] += MEMBER_COUNT * is_on_time
        return [self._counts[slot] >> SHARE_STEP_BITS, on_time >> SHARE_STEP_BITS]

    def _counted_slot(self, name: int) -> int:
        slot = name % (1 << SLOT_BITS)
        if self._names[slot] != name:
            self._names[slot] = name
            self._forget(slot)
        return slot

    def _forget(self, slot: int) -> None:
        self._counts[slot] = self._on_time[slot] = 0
        self.earliness[slot] = RATIO_ONE << AVERAGE_BITS

    def _take_over(self, slot: int) -> int:
        for each in (self._counts, self._on_time, self.earliness):
            each[DOMINANT] = each[slot]
        self._forget(slot)
        self._usual_mismatch = self._usual_of_slopes = FIRST_USUAL_MISMATCH << AVERAGE_BITS
        return DOMINANT
