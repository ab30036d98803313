"""A beat against the one before it, and its P wave against those of earlier beats.

The beats of a ventricular run are like each other and those of motion are not. In atrial
fibrillation no P wave repeats.
"""

import numpy as np

from ecgtm.model.beats.features import P_WAVE_SPAN
from ecgtm.reference.beats.beat_shape import (
    BEAT_ALIKE,
    QRS_POINTS,
    R_POINT,
    Fit,
    mismatch_of,
    size_of,
)
from ecgtm.reference.denoiser.shapes import PERCENT, SHAPE_MEMORY_BITS
from ecgtm.reference.fixed import Ints, ints, saturate

P_MEANS = len(P_WAVE_SPAN)  #: values: each the mean of half a hop before the QRS
P_SLOPE_STEP = 2  #: values: between the two ends of a slope, which is blind to the baseline
SAME_POLARITY = 45  #: percent: the mismatch up to which a beat keeps the usual R peak's polarity
MAIN_MISMATCH = 23  #: index: of the peak's feature that is its mismatch with the commonest shape


class BeatSequence:
    def __init__(self, hop: int) -> None:
        self._half_hop = hop // 2
        self._previous = [0] * QRS_POINTS
        self._p_template = [0] * (P_MEANS - P_SLOPE_STEP)
        self._is_upward = True

    def anchor(self, views: Ints, fit: Fit, peak: list[int]) -> int:
        """Noise must not move the mark between an R and an S wave of about the same size."""
        is_first_upward = bool(views[0, R_POINT] >= views[1, R_POINT])
        if fit.mismatch <= BEAT_ALIKE:
            self._is_upward = is_first_upward != bool(fit.anchor)
        elif min(fit.mismatch, peak[MAIN_MISMATCH]) <= SAME_POLARITY:
            return int(is_first_upward != self._is_upward)
        return fit.anchor

    def mismatch_with_previous(self, views: Ints, anchor: int) -> int:
        points = views[:, :QRS_POINTS].tolist()
        least = min(mismatch_of(each, self._previous) for each in points)
        self._previous = points[anchor]
        return least

    def p_wave(self, series: Ints, r_peak: int, is_usual: bool) -> list[int]:
        """Its mismatch with the template, then the template's size and the residual's."""
        first = r_peak + P_WAVE_SPAN.start // P_WAVE_SPAN.step * self._half_hop
        means = series[first:][: P_MEANS * self._half_hop].reshape(P_MEANS, -1).sum(axis=1)
        steps = means[P_SLOPE_STEP:] - means[:-P_SLOPE_STEP]
        slopes = saturate(np.sign(steps) * (np.abs(steps) // self._half_hop))
        residual, height = slopes - self._p_template, max(self._previous) - min(self._previous)
        sizes = size_of(self._p_template), size_of(residual.tolist())
        features = [
            mismatch_of(slopes.tolist(), self._p_template),
            *(PERCENT * size // (height + 1) for size in sizes),
        ]
        if is_usual:
            steps = (residual + (1 << SHAPE_MEMORY_BITS - 1)) >> SHAPE_MEMORY_BITS
            self._p_template = (ints(self._p_template) + steps).tolist()
        return features
