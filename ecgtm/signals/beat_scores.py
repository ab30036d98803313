"""Counts found beats against labelled ones, beat by beat, as ANSI/AAMI EC57 does."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecgtm.reference.fixed import Ints
from ecgtm.signals.labelled import MATCH_S, UNDECIDED, VENTRICULAR, Labelled, nearest

LEARNING_S = 300


class MatchCounts(NamedTuple):
    found: int
    missed: int
    false: int

    @property
    def labelled(self) -> int:
        return self.found + self.missed

    @property
    def sensitivity(self) -> float:
        """In percent; NaN where there was nothing to find."""
        return _percent(self.found, self.labelled)

    @property
    def predictivity(self) -> float:
        return _percent(self.found, self.found + self.false)

    @classmethod
    def total(cls, tallies: Iterable["MatchCounts"]) -> "MatchCounts":
        return cls(*map(sum, zip(cls(0, 0, 0), *tallies, strict=True)))


class Score(NamedTuple):
    qrs: MatchCounts
    pvc: MatchCounts
    strict_pvc: MatchCounts  # a V on a fusion or an unclassifiable beat is false

    @classmethod
    def total(cls, scores: Iterable["Score"]) -> "Score":
        return cls(*map(MatchCounts.total, zip(*scores, strict=True)))


def score(
    record: Labelled, samples: Ints, is_v: NDArray[np.bool_], *, from_s: float = LEARNING_S
) -> Score:
    """A label and a found beat are a pair if each is the other's nearest, within 150 ms."""
    labels, distances = nearest(samples, record.beats)
    partners = np.append(nearest(record.beats, samples)[0], -1)
    paired = (distances <= MATCH_S * record.fs) & (partners[labels] == np.arange(len(samples)))
    labels[~paired] = -1

    def counted(at: Ints) -> NDArray[np.bool_]:
        return record.is_scored(at) & (at >= from_s * record.fs)

    wanted = counted(record.beats)
    kept = np.where(paired, np.append(wanted, False)[labels], counted(samples))
    symbols = np.append(record.symbols, "")[labels][kept]
    said_v, truly_v = is_v[kept], np.isin(symbols, VENTRICULAR)
    found, found_v = int(paired[kept].sum()), int((said_v & truly_v).sum())
    missed_v = int(np.isin(record.symbols[wanted], VENTRICULAR).sum()) - found_v
    false_v = said_v & ~truly_v
    return Score(
        MatchCounts(found, int(wanted.sum()) - found, int(kept.sum()) - found),
        MatchCounts(found_v, missed_v, int((false_v & ~np.isin(symbols, UNDECIDED)).sum())),
        MatchCounts(found_v, missed_v, int(false_v.sum())),
    )


def _percent(part: int, whole: int) -> float:
    return 100 * part / whole if whole else float("nan")
