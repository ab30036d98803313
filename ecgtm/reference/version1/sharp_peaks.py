"""The peaks for the parts, sorted by their shape in the QRS bands. Later models have `tracker`."""

import numpy as np

from ecgtm.model.schema import SignalPath
from ecgtm.reference.denoiser.peaks import (
    PEAK_COUNT_BITS,
    PEAK_RANGE,
    PeakFeatures,
    PeakFinder,
    PeakNotes,
)
from ecgtm.reference.denoiser.shapes import Shapes
from ecgtm.reference.fixed import Ints

SHARP_POINTS = 14
SHARP_SPACING_SIXTEENTHS = 3
PEAK_ALIKE = 18  #: percent: the mismatch up to which a peak is familiar
LEARNED_RANGE = 16  #: levels: how far under the window's highest a peak still shapes the averages


def sharp_offsets(path: SignalPath) -> Ints:
    """Samples from a peak's anchor to each point of its shape: about 55 ms to each side."""
    return (np.arange(SHARP_POINTS) - SHARP_POINTS // 2) * SHARP_SPACING_SIXTEENTHS * path.hop >> 4


class SharpPeaks:
    def __init__(self, path: SignalPath) -> None:
        self._finder = PeakFinder(path, sharp_offsets(path), PEAK_RANGE)
        self._shapes = Shapes(SHARP_POINTS, SHARP_POINTS, PEAK_ALIKE, PEAK_COUNT_BITS)
        self._notes = PeakNotes(self._shapes, PEAK_ALIKE)

    def process(self, fast: Ints, levels: Ints, highest: Ints) -> PeakFeatures:
        """Take the front's fast components and levels, and the window's QRS peak."""
        for row, peak in self._finder.process(fast, levels, highest).items():
            match = self._shapes.match(peak.views, peak.sizes)
            self._notes.note(row, peak, match)
            if peak.level >= highest[row] - LEARNED_RANGE:
                self._shapes.learn(peak.views, match)
        return self._notes.found(len(fast))
