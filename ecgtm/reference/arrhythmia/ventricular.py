"""What speaks for ventricular tachycardia: the last four beats, and the quality's own features.

The beats of a run are wide, alike and regular. Those that motion gives differ from each other.
"""

from ecgtm.model.arrhythmia.features import (
    MISMATCH_AFTER,
    MISMATCH_BEFORE,
    RUN_BEATS,
    RUN_COLUMNS,
    VOTE_BITS,
)
from ecgtm.reference.denoiser.features import FEATURE_MAX
from ecgtm.reference.denoiser.shapes import PERCENT

RUN_MEASURES = len(RUN_COLUMNS) + 3  #: values: that are kept of each of the last beats
SLOWEST_VT_BPM = 100  #: beats a minute: the rate that a run must pass


class LastBeats:
    def __init__(self, fs: int) -> None:
        self._fs = fs
        self._rows = [[0] * RUN_MEASURES] * RUN_BEATS
        self._intervals = [fs] * (RUN_BEATS - 1)
        self._labels = [(False, False)] * RUN_BEATS
        self.features = [0] * (2 * RUN_MEASURES + 2)

    @property
    def samples(self) -> int:
        """From the first of them to the last."""
        return sum(self._intervals)

    @property
    def are_fast(self) -> bool:
        return self.samples * SLOWEST_VT_BPM < 60 * self._fs * (RUN_BEATS - 1)

    def add(self, beat: list[int], interval: int, lead: int, is_unreadable: bool) -> None:
        """Take a beat's `PVC_FEATURES`, and the votes by which it is a PVC rather than none."""
        before = self._intervals[-1]
        row = [
            *(beat[column] for column in RUN_COLUMNS),
            min(max(lead >> VOTE_BITS, -FEATURE_MAX - 1), FEATURE_MAX),
            min(beat[MISMATCH_BEFORE], beat[MISMATCH_AFTER]),
            min(PERCENT * abs(interval - before) // (before + 1), FEATURE_MAX),
        ]
        self._rows = [*self._rows[1:], row]
        self._intervals = [*self._intervals[1:], interval]
        self._labels = [*self._labels[1:], (lead > 0, is_unreadable)]
        extremes = [end(column) for column in zip(*self._rows, strict=True) for end in (min, max)]
        self.features = [*extremes, *map(sum, zip(*self._labels, strict=True))]
