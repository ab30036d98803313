"""Sorts the beats into shapes of its own. Later models use `dominant_template`."""

import numpy as np

from ecgtm.model.beats.features import RATIO_ONE, VERSION1_FEATURES, VERSION2_FEATURES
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
    shape_features,
)
from ecgtm.reference.beats.qrs import NOISE_FLOOR
from ecgtm.reference.denoiser.shapes import MEMBER_COUNT, SHAPES, Match, Shapes, faded
from ecgtm.reference.fixed import Ints


class BeatShapes:
    """The beat template is the shape whose beats most often come on time."""

    def __init__(self, points: int) -> None:
        self._shapes = Shapes(points, QRS_POINTS, BEAT_ALIKE, BEAT_COUNT_BITS)
        self._match = Match([], [])
        self._on_time, self.earliness = [0] * SHAPES, [0] * SHAPES
        self._dominant = self._usual_mismatch = 0

    def fit(self, views: Ints) -> Fit:
        match = self._match = self._shapes.match(views, np.abs(views[:, :QRS_POINTS]).sum(axis=1))
        nearest = min(match.mismatches)
        anchor = match.anchors[match.mismatches.index(nearest)] if nearest <= BEAT_ALIKE else 0
        return Fit(match.mismatches[self._dominant], anchor)

    def analyse(self, views: Ints, peak: list[int], name: int) -> ShapeAnalysis:
        shapes, match, dominant = self._shapes, self._match, self._dominant
        mismatch = match.mismatches[dominant]
        rivals = zip(match.mismatches, self._on_time, strict=True)
        features = [
            mismatch,
            mismatch - (self._usual_mismatch >> AVERAGE_BITS),
            min(own for own, count in rivals if count >= self._on_time[dominant] >> RIVAL_BITS),
            *shape_features(
                views[0].tolist(),
                views[match.anchors[dominant]].tolist(),
                shapes.points[dominant].tolist(),
            ),
            peak[NOISE_FLOOR],
        ]
        slot, is_new = shapes.learn(views, match)
        if is_new:
            self._on_time[slot] = 0
            self.earliness[slot] = RATIO_ONE << AVERAGE_BITS
        elif slot == dominant:
            self._usual_mismatch = averaged(self._usual_mismatch, mismatch)
        return ShapeAnalysis(slot, features, [0] * (VERSION2_FEATURES - VERSION1_FEATURES))

    def count(self, slot: int, is_on_time: bool) -> list[int]:
        counts = self._shapes.counts[slot], self._on_time[self._dominant]
        self._on_time = faded(self._on_time, BEAT_COUNT_BITS)
        self._on_time[slot] += MEMBER_COUNT * is_on_time
        self._dominant = self._on_time.index(max(self._on_time))
        return [count >> SHARE_STEP_BITS for count in counts]
