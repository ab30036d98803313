"""Compares found episodes with labelled ones, by number and duration, as ANSI/AAMI EC57 does."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ecgtm.signals.datasets import Floats

# The start and the end, in seconds. The spans of one list must not overlap each other.
Span = tuple[float, float]


class OverlapCounts(NamedTuple):
    """Episodes or seconds. One episode may cover several, so each side has its own count."""

    labelled: float
    found: float  # of those labelled
    reported: float
    correct: float  # of those reported

    @property
    def sensitivity(self) -> float:
        """In percent; NaN where there was nothing to find."""
        return 100 * self.found / self.labelled if self.labelled else np.nan

    @property
    def predictivity(self) -> float:
        return 100 * self.correct / self.reported if self.reported else np.nan


class EpisodeScore(NamedTuple):
    episodes: OverlapCounts
    duration: OverlapCounts


def score_episodes(
    labelled: Iterable[Span],
    reported: Iterable[Span],
    *,
    ignored: Iterable[Span] = (),
    from_s: float = 0,
) -> EpisodeScore:
    """Of one kind in one record. Any overlap makes a match.

    What is reported during `ignored` spans is not false, as AF during labelled flutter is not.
    Those must not overlap the labelled ones.
    """
    truth, said, neutral = (_from(spans, from_s) for spans in (labelled, reported, ignored))
    found_s, correct_s = _seconds_in(truth, said), _seconds_in(said, truth)
    counted_s = (np.diff(said)[:, 0] - _seconds_in(said, neutral)).round(6)
    counts = len(truth), (found_s > 0).sum(), (counted_s > 0).sum(), (correct_s > 0).sum()
    seconds = np.diff(truth), found_s, counted_s, correct_s
    return EpisodeScore(
        OverlapCounts(*map(int, counts)), OverlapCounts(*(float(each.sum()) for each in seconds))
    )


def _from(spans: Iterable[Span], from_s: float) -> Floats:
    """[span, start and end], in order."""
    kept = sorted((max(start, from_s), end) for start, end in spans if end > max(start, from_s))
    return np.array(kept, dtype=float).reshape(-1, 2)


def _seconds_in(spans: Floats, others: Floats) -> Floats:
    """How much of each span the others cover."""
    covered = np.repeat(np.r_[0, np.cumsum(np.diff(others))], 2)[:-1]
    at_ends = np.interp(spans, np.r_[-1, others.ravel()], covered)
    return np.asarray(np.diff(at_ends)[:, 0].round(6))
