"""What speaks for atrial fibrillation: RR intervals that follow no pattern, and no P wave.

Each feature is the running mean of a simple test on each beat, so there is no window to sort.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecgtm.model.arrhythmia.features import INTERVAL_FEATURES, LABEL_FEATURES, P_WAVE_FEATURES
from ecgtm.reference.denoiser.features import FEATURE_MAX
from ecgtm.reference.denoiser.shapes import PERCENT
from ecgtm.reference.fixed import Ints, ints

RR_HISTORY = 17  #: intervals: that are kept, the newest among them
RR_MEAN_COUNT = 8  #: intervals: in the mean that a difference is set against
RR_STEP_BITS = 8  #: bits: the sum of those over 2^this is 3 % of their mean
MEAN_FRACTION_BITS = 8  #: bits: of fraction in a running mean
MEAN_MEMORY_BITS = 4  #: bits: a new beat has a weight of at least 2^-this in a running mean
ALIKE_PAIRS = 11  #: index: of the feature that counts the pairs of alike intervals
LEAST_INTERVALS = 10  #: intervals: from which there is a verdict
# Mismatches of a P wave with its template, and sizes in percent of the QRS's height.
IDENTICAL_P = 20  #: percent: the mismatch up to which a P wave is identical
SIMILAR_P = 35  #: percent: the mismatch up to which a P wave is similar
DOUBTFUL_P = 50  #: percent: the mismatch from which a P wave is doubtful
ABSENT_P = 65  #: percent: the mismatch from which there is no P wave
TALL_P = 12  #: percent: the size over which a P wave is tall
NOISY_P = 50  #: percent: the residual over which there is noise or an atrial wave


class RunningMeans:
    """The first values count more, so that the means are good after a few."""

    def __init__(self, length: int) -> None:
        self.count = 0
        self._means = [0] * length

    def add(self, values: list[int]) -> None:
        self.count = min(self.count + 1, 1 << MEAN_MEMORY_BITS)
        bits = self.count.bit_length() - 1
        pairs = zip(self._means, values, strict=True)
        self._means = [old + (((new << MEAN_FRACTION_BITS) - old) >> bits) for old, new in pairs]

    @property
    def values(self) -> list[int]:
        return [mean >> MEAN_FRACTION_BITS for mean in self._means]


class PWave(NamedTuple):
    """In percent, as among a beat's features."""

    mismatch: int
    size: int
    residual: int


class AtrialFeatures:
    def __init__(self, fs: int) -> None:
        self._fs = fs
        self._history: list[int] = []  # the newest first
        self._follows_normal = False
        self._of_intervals = RunningMeans(len(INTERVAL_FEATURES))
        self._of_labels = RunningMeans(len(LABEL_FEATURES))
        self._of_p_waves = RunningMeans(len(P_WAVE_FEATURES))

    @property
    def has_verdict(self) -> bool:
        return self._of_intervals.count >= LEAST_INTERVALS

    @property
    def recent_samples(self) -> int:
        """How long the last `RR_MEAN_COUNT` intervals lasted."""
        return sum(self._history[:RR_MEAN_COUNT])

    def add(self, interval: int, is_v: bool, is_unreadable: bool, p: PWave | None) -> list[int]:
        """`AF_FEATURES` after one more beat. `interval` is in samples, and 0 if it is too long."""
        is_normal = not is_v and not is_unreadable
        if is_normal and self._follows_normal and interval:
            self._history = [interval, *(self._history or [interval] * RR_HISTORY)[:-1]]
            self._of_intervals.add(self._interval_tests())
        self._follows_normal = is_normal
        self._of_labels.add([PERCENT * is_v, PERCENT * is_unreadable])
        if is_normal and p:
            is_similar = p.mismatch <= SIMILAR_P
            tests = [p.mismatch <= IDENTICAL_P, is_similar, p.mismatch >= DOUBTFUL_P]
            tests += [p.mismatch >= ABSENT_P, is_similar and p.size > TALL_P, p.residual > NOISY_P]
            self._of_p_waves.add([PERCENT * test for test in tests])
        return self._of_intervals.values + self._of_labels.values + self._of_p_waves.values

    def _interval_tests(self) -> list[int]:
        new, last, *earlier = history = self._history
        step = self.recent_samples >> RR_STEP_BITS
        apart = [abs(new - other) for other in history[1:]]
        nearest = min(map(max, apart, (abs(last - other) for other in earlier)))
        tests = [
            *(apart[0] > step << bits for bits in range(4)),
            apart[1] > 2 * step,
            apart[2] > 2 * step,
            *(distance > step << bits for distance in (min(apart[:3]), nearest) for bits in (0, 1)),
        ]
        tests.insert(8, (new - last) * (last - earlier[0]) < 0)
        return [
            *(PERCENT * test for test in tests),
            PERCENT * sum(distance <= step for distance in apart) // len(apart),
            PERCENT * (abs(new - 2 * last + earlier[0]) > 4 * step),
            PERCENT * (abs(new - 2 * last) < 4 * step),
            min(30 * RR_MEAN_COUNT * self._fs // self.recent_samples, FEATURE_MAX),
        ]


def features_of_beat_times(beats: Ints, is_v: NDArray[np.bool_], fs: int) -> tuple[Ints, Ints]:
    """For databases without signals: each beat's `AF_FEATURES` with the P wave unknown, and its
    `recent_samples` if there is a verdict.
    """
    stage, rows, recent = AtrialFeatures(fs), [], []
    intervals = np.diff(beats, prepend=beats[:1])
    for interval, label in zip(
        (intervals * (intervals < 2 * fs)).tolist(), is_v.tolist(), strict=True
    ):
        rows.append(stage.add(interval, label, False, None))
        recent.append(stage.has_verdict * stage.recent_samples)
    return ints(rows), ints(recent)
