"""Whether the lead swings without rest and repeats itself, as VT and VF do and motion seldom does.

It looks at the coarse wave, which has two points a hop, and at that wave's slope.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ecgtm.model.schema import GROUP_HOPS
from ecgtm.reference.denoiser.shapes import PERCENT
from ecgtm.reference.fixed import Ints, ints, saturate

GROUP_POINTS = 2 * GROUP_HOPS  #: points: of the coarse wave in a group
COARSE_KEPT = 5 * GROUP_POINTS + 1  #: points: of the coarse wave, for five groups of slopes
SHORTEST_CYCLE = 5  #: points: in the shortest cycle that is sought, 110 ms or 540 a minute
LAGS = 20  #: points: in the longest cycle that is sought, 440 ms or 135 a minute
LONGEST_HALF_CYCLE = 12  #: points: in the longest half cycle that is sought
OSCILLATION_FEATURES = 16  #: features: that the oscillation gives
WAVE_MEMORY_BITS = 1  #: bits: the wave's sums fade by 2^-this a group, to show an onset soon
SLOPE_MEMORY_BITS = 2  #: bits: the slope's sums fade by 2^-this, to show a rhythm that lasts
STEEP_BITS = 2  #: bits: a slope is steep above 2^-this of the steepest
STILL_PARTS = 3  #: times: a slope is still if the mean slope is over this many times as steep


class Oscillation:
    def __init__(self) -> None:
        self._of_wave = _Repetition(WAVE_MEMORY_BITS)
        self._of_slope = _Repetition(SLOPE_MEMORY_BITS)

    def process(self, coarse: Ints) -> Ints:
        """[group, feature] from the `COARSE_KEPT` points up to the end of each group."""
        slopes = saturate(np.diff(coarse, axis=1))
        sizes = np.abs(slopes)
        steepest, total = sizes.max(axis=1, keepdims=True), sizes.sum(axis=1, keepdims=True)
        count = slopes.shape[1]
        return np.column_stack(
            [
                self._of_wave.process(coarse),
                self._of_slope.process(slopes),
                PERCENT * total // (count * steepest + 1),
                (sizes > steepest >> STEEP_BITS).sum(axis=1),
                (STILL_PARTS * count * sizes < total).sum(axis=1),
                np.diff(slopes < 0, axis=1).sum(axis=1),
            ]
        )


class _Repetition:
    """The fading mismatch of a series with itself at each lag: 0 % if alike, 100 % if inverted."""

    def __init__(self, memory_bits: int) -> None:
        self._memory_bits = memory_bits
        self._sums = np.zeros(1 + LAGS, dtype=np.int64)

    def process(self, series: Ints) -> Ints:
        by_lag = sliding_window_view(series, GROUP_POINTS, axis=1)[:, : -2 - LAGS : -1]
        distances = np.abs(by_lag - by_lag[:, :1]).sum(axis=2)
        distances[:, 0] = np.abs(by_lag[:, 0]).sum(axis=1)
        for row in distances:
            self._sums += row - (self._sums >> self._memory_bits)
            row[:] = self._sums
        # Column 0 is at lag 1.
        mismatches = PERCENT // 2 * (distances[:, 1:] + 1) // (distances[:, :1] + 1)
        cycles, halves = mismatches[:, SHORTEST_CYCLE - 1 :], mismatches[:, :LONGEST_HALF_CYCLE]
        features = [
            mismatches[:, 0],
            cycles.min(axis=1),
            cycles.argmin(axis=1) + SHORTEST_CYCLE,
            halves.max(axis=1),
            halves.argmax(axis=1) + 1,
            (np.maximum.accumulate(mismatches, axis=1) - mismatches).max(axis=1),
        ]
        return ints(features).T
