"""A few running averages of the shapes that recur, and how far a new shape is from each.

They only inform decisions. None of them reaches the output.
"""

from typing import NamedTuple

import numpy as np

from ecgtm.reference.fixed import Ints, ints

SHAPES = 6  #: shapes: remembered at a time
NO_SHAPE = SHAPES  #: index: that no shape has
SHAPE_MEMORY_BITS = 3  #: bits: a new member has a weight of 2^-this in its shape
# Counts fade, so that their sum settles at `MEMBER_COUNT << count_bits`.
MEMBER_COUNT = 64  #: steps: what one more member adds to a shape's count
CREST_BITS = 2  #: bits: a crest is what lies within 2^-this of an extreme
PERCENT = 100  #: percent: the mismatch of two shapes that have nothing in common


class Match(NamedTuple):
    """Per shape: the mismatch in percent at the best anchor, and which anchor that is."""

    mismatches: list[int]
    anchors: list[int]


class Shapes:
    """The first `compared` points of a shape decide a match; the others only follow along."""

    def __init__(
        self, points: int, compared: int, alike: int, count_bits: int, slots: int = SHAPES
    ) -> None:
        self._compared = compared
        self._alike = alike
        self._count_bits = count_bits
        self.points = np.zeros((slots, points), dtype=np.int64)
        self.counts = [0] * slots
        self._sizes = np.zeros(slots, dtype=np.int64)

    def match(self, views: Ints, sizes: Ints) -> Match:
        """Take one shape at each of its anchors, and the sum of magnitudes of what is compared."""
        compared = self._compared
        distances = np.abs(views[:, None, :compared] - self.points[:, :compared]).sum(axis=2)
        mismatches = PERCENT * (distances + 1) // (sizes[:, None] + self._sizes + 1)
        return Match(mismatches.min(axis=0).tolist(), mismatches.argmin(axis=0).tolist())

    def of_slopes(self, views: Ints, match: Match) -> Match:
        """The same match, by the steps from point to point. Motion hardly changes those."""
        own, known = np.diff(views)[match.anchors], np.diff(self.points)
        distances, sizes = (
            np.abs(own - known).sum(axis=1),
            (np.abs(own) + np.abs(known)).sum(axis=1),
        )
        return Match((PERCENT * (distances + 1) // (sizes + 1)).tolist(), match.anchors)

    def nearest_known(self, match: Match, least_count: int) -> tuple[int, int]:
        """The mismatch and the count of the nearest among the shapes that are so common."""
        nearest = PERCENT, 0
        for mismatch, count in zip(match.mismatches, self.counts, strict=True):
            if count >= least_count and mismatch < nearest[0]:
                nearest = mismatch, count
        return nearest

    def learn(self, views: Ints, match: Match, claimant: int = NO_SHAPE) -> tuple[int, bool]:
        """Join `claimant` or the nearest shape, or replace the rarest.

        Gives the slot, and whether it is new.
        """
        self.counts = faded(self.counts, self._count_bits)
        nearest = min(match.mismatches)
        slot = match.mismatches.index(nearest) if claimant == NO_SHAPE else claimant
        is_new = claimant == NO_SHAPE and nearest > self._alike
        if is_new:
            slot = self.counts.index(min(self.counts))
            self.counts[slot] = 0
            self.points[slot] = views[0]
        else:
            step = views[match.anchors[slot]] - self.points[slot] + (1 << (SHAPE_MEMORY_BITS - 1))
            self.points[slot] += step >> SHAPE_MEMORY_BITS
        self.counts[slot] += MEMBER_COUNT
        self._sizes[slot] = np.abs(self.points[slot, : self._compared]).sum()
        return slot, is_new


def faded(counts: list[int], bits: int) -> list[int]:
    """Each count less its share, rounded up so that it can reach 0."""
    return [count + (-count >> bits) for count in counts]


def extremes(series: Ints, firsts: Ints, length: int, *, centred: bool = False) -> Ints:
    """[stretch, 2]: where its highest and lowest values are; the larger in magnitude is first.

    A flat or notched wave has its extreme now here, now there. The centre of its crest stays.
    """
    stretches = series[firsts[:, None] + np.arange(length)]
    find = _crest_centres if centred else lambda rows: rows.argmax(axis=1)
    places = np.column_stack([find(stretches), find(-stretches)])
    downward = stretches.max(axis=1) < -stretches.min(axis=1)
    return firsts[:, None] + np.where(downward[:, None], places[:, ::-1], places)


def _crest_centres(stretches: Ints) -> Ints:
    tops = stretches.max(axis=1, keepdims=True)
    weights = np.maximum(stretches - (tops - (np.abs(tops) >> CREST_BITS) - 1), 0)
    totals = weights.sum(axis=1)
    return ints((weights @ np.arange(stretches.shape[1]) + totals // 2) // totals)
