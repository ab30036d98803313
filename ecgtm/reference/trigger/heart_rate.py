"""Which peaks that were voted for are reported, and the heart rate from their intervals."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecgtm.model.trigger import HIGHEST_BPM, TOO_HIGH_BPM
from ecgtm.reference.fixed import Ints, ints
from ecgtm.reference.trigger.newest_peaks import AFTER_HOPS, TriggerCandidates

SILENT_HOPS = 90  #: hops: without a QRS, after which the heart rate is unknown
KEPT_INTERVALS = 12  #: intervals: the most that a heart rate is the mean of
#: intervals: that are taken at a time, so that bigeminy of two shapes gives a steady rate
INTERVALS_AT_ONCE = 4
LONGEST_MEAN_HOPS = 190  #: hops: that those may last, unless there are only four
MOST_TRUST = 12  #: steps: of trust, to which each QRS of a known shape adds one
DISTRUST = 3  #: steps: of trust, that any other QRS takes away
ENOUGH_TRUST = 5  #: steps: of trust, from which a heart rate is given
MOST_HASTE = 12  #: steps: of haste; a usual peak that is too early adds two, any other takes one
TOO_MUCH_HASTE = 6  #: steps: of haste, from which the heart rate is too high to count
BLIND_HOPS = AFTER_HOPS + 3  #: hops: from a gap in the input on, in which no peak is judged


class Reported(NamedTuple):
    """A row per hop."""

    qrs_age: Ints  # 0 where there is none
    heart_rate_bpm: Ints
    kept: Ints  # [hop, value]: what is kept for the next hop


def shortest_interval(fs: int) -> int:
    """In samples. A little is allowed for their rounding."""
    return 60 * fs * 31 // (32 * HIGHEST_BPM)


class HeartRate:
    def __init__(self, fs: int, hop: int) -> None:
        self._fs, self._hop, self._silent = fs, hop, SILENT_HOPS * hop
        self._qrs_age = self._usual_age = self._silent
        self._intervals: list[int] = []  # newest first
        self._trust = self._haste = self._blind = self._mean_bpm = 0
        self._is_broken = False

    def process(self, peaks: TriggerCandidates, voted: NDArray[np.bool_], gaps: Ints) -> Reported:
        columns = (peaks.ages, peaks.is_usual, peaks.is_known, voted)
        figures = zip(*(column.tolist() for column in columns), strict=True)
        by_row = dict(zip(peaks.rows.tolist(), figures, strict=True))
        rows = []
        for row, is_gap in enumerate(gaps.tolist()):
            self._age(is_gap)
            age = self._take(*by_row[row]) if row in by_row and not self._blind else 0
            ages, steps = (self._qrs_age, self._usual_age), (self._trust, self._haste, self._blind)
            rows.append((age, self._rate(), *ages, *steps, len(self._intervals), self._mean_bpm))
        table = ints(rows)
        return Reported(table[:, 0], table[:, 1], table[:, 2:])

    def _age(self, is_gap: bool) -> None:
        self._qrs_age = min(self._qrs_age + self._hop, self._silent)
        self._usual_age = min(self._usual_age + self._hop, self._silent)
        self._blind = BLIND_HOPS if is_gap else max(self._blind - 1, 0)
        self._is_broken |= bool(is_gap)
        if self._qrs_age == self._silent:
            self._intervals, self._mean_bpm, self._is_broken = [], 0, True
        if self._usual_age == self._silent:
            self._haste = 0

    def _take(self, age: int, is_usual: bool, is_known: bool, is_voted: bool) -> int:
        shortest = shortest_interval(self._fs)
        if is_usual:
            step = 2 if self._usual_age - age < shortest else -1
            self._haste, self._usual_age = min(max(self._haste + step, 0), MOST_HASTE), age
        if not is_voted or self._qrs_age - age < shortest:
            return 0
        self._trust = min(max(self._trust + (1 if is_known else -DISTRUST), 0), MOST_TRUST)
        if not self._is_broken:
            self._intervals = [self._qrs_age - age, *self._intervals][:KEPT_INTERVALS]
            self._mean_bpm = self._mean()
        self._qrs_age, self._is_broken = age, False
        return age

    def _mean(self) -> int:
        count = len(self._intervals) // INTERVALS_AT_ONCE * INTERVALS_AT_ONCE
        longest = LONGEST_MEAN_HOPS * self._hop
        while count > INTERVALS_AT_ONCE and sum(self._intervals[:count]) > longest:
            count -= INTERVALS_AT_ONCE
        total = sum(self._intervals[:count])
        return (60 * self._fs * count + total // 2) // total if total else 0

    def _rate(self) -> int:
        if self._haste >= TOO_MUCH_HASTE:
            return TOO_HIGH_BPM
        return self._mean_bpm if self._trust >= ENOUGH_TRUST else 0
