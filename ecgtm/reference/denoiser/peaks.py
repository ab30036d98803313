"""Every peak of the QRS bands' level, and whether its shape has been seen before.

A QRS repeats its shape and noise does not. Nothing here is learned in training. The tracker sorts
the peaks into shapes, and the detector and the quality build on what is noted of each.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ecgtm.model.measures import source_names
from ecgtm.model.schema import SignalPath
from ecgtm.model.versions import versioned
from ecgtm.reference.denoiser.components import summed
from ecgtm.reference.denoiser.shapes import MEMBER_COUNT, SHAPES, Match, Shapes, extremes
from ecgtm.reference.fixed import Ints, ints
from ecgtm.reference.memory import Memory

PEAK_REACH_HOPS = 2  #: hops: that a peak tops on each side, so it is known that much later
LEAST_PEAK = 32  #: levels: the least that is a peak at all, a QRS of about 15 counts
PEAK_RANGE = 44  #: levels: how far under the window's highest a peak may be
PEAK_COUNT_BITS = 5  #: bits: the count of each shape fades by 2^-this a peak
ESTABLISHED_COUNT = 4 * MEMBER_COUNT  #: steps: the count from which a shape makes peaks familiar
COUNT_STEP_BITS = 5  #: bits: dropped from a count to give a share in 64ths
HEIGHT_BITS = 4  #: bits: of fraction in the usual QRS's level, which sinks one step a hop
LEAD_HOPS = 7  #: hops: of a beat that lie before its R peak, at most
SHORTEST_HOPS = 6  #: hops: from one beat to the next, at least
PEAK_BANDS = 5  #: bands: whose level is kept with a peak
FIRST_LOW_BAND = 3  #: index: of the first of those that lies under the QRS bands
# A shape's name is a byte: its slot, and above that how many shapes that slot has had.
SLOT_BITS = 3  #: bits: of a shape's name that give its slot
# Rows of peaks that the later stages see at once. A power of two, for the ring in C.
HISTORY_HOPS = 64


class Peak(IntEnum):
    """The columns of a row of peaks. All are 0 where a boundary has no peak."""

    LEVEL = 0
    FAMILIAR = 1
    PLACE = 2  # samples after the boundary before this one
    MISMATCH = 3  # percent, against the nearest established shape
    COMMONNESS = 4  # of that shape
    MAIN_MISMATCH = 5  # against the commonest shape
    BANDS = 6  # the first of the levels of `peak_sources`


class PeakFeatures(NamedTuple):
    """A row per hop."""

    peaks: Ints  # [hop, column] for the boundary `peak_age` behind the front
    height: Ints  # the level of the usual QRS
    main_count: Ints  # the commonness of the commonest shape
    names: Ints  # of the shape that a peak has joined, or else is nearest to


class PeakCandidate(NamedTuple):
    """A peak, with its shape at each of two anchors."""

    level: int
    later: int  # the highest level after it, in the shortest interval between beats
    bands: list[int]  # the levels of `peak_sources`
    places: list[int]  # of its anchors, in samples after the boundary before its own
    views: Ints  # [anchor, point]
    sizes: Ints


@versioned
def peak_age(path: SignalPath) -> int:
    """How far behind the front a peak is examined: before the decisions reach its P wave."""
    return max(path.lookahead_hops - LEAD_HOPS, PEAK_REACH_HOPS + 1)


@versioned
def phase_at_qrs(path: SignalPath) -> int:
    """The value of the measure `phase` at a beat's QRS."""
    return LEAD_HOPS


@versioned
def low_band_reach(path: SignalPath) -> int:
    """Hops to each side of a peak, over which the highest level of its low bands is taken.

    A smooth PVC has so little in the QRS bands that noise puts its peak on a flank.
    """
    return PEAK_REACH_HOPS


def peak_ring_hops(path: SignalPath) -> int:
    """How far behind the front the shape of such a peak may begin."""
    return peak_age(path) + 3


@versioned
def peak_components(path: SignalPath) -> list[int]:
    """Those whose sum a peak's shape is cut from."""
    assert path.beat_template
    return list(path.beat_template.outline_components)


def peak_sources(path: SignalPath) -> list[int]:
    """The band above the QRS bands, their highest and lowest, and the two below them."""
    first, last = min(path.qrs_components), max(path.qrs_components)
    return [max(first - 1, 1), first, last, last + 1, last + 2]


class PeakFinder:
    """Finds the peaks that are at most `depth` under the window's highest."""

    def __init__(self, path: SignalPath, offsets: Ints, depth: int) -> None:
        self._path, self._offsets, self._depth = path, offsets, depth
        self._qrs = source_names(path).index("qrs")
        self._levels = Memory(peak_age(path) + PEAK_REACH_HOPS)
        self._ring = Memory(peak_ring_hops(path))

    def process(self, fast: Ints, levels: Ints, highest: Ints) -> dict[int, PeakCandidate]:
        """By the row in which they are examined."""
        path, reach = self._path, PEAK_REACH_HOPS
        windows = self._levels.windows(levels)
        around = windows[:, self._qrs]
        here = around[:, reach]
        rows = np.flatnonzero(
            (here > around[:, :reach].max(axis=1))
            & (here >= around[:, reach : 2 * reach + 1].max(axis=1))
            & (here >= np.maximum(highest - self._depth, LEAST_PEAK))
        )
        later = around[rows, 2 * reach + 1 : reach + SHORTEST_HOPS + 1].max(axis=1, initial=0)
        series = self._ring.extend(summed(path, fast, peak_components(path))).ravel()
        firsts = (rows + peak_ring_hops(path) - peak_age(path) - 1) * path.hop
        anchors = extremes(series, firsts, 2 * path.hop)
        views = series[anchors[:, :, None] + self._offsets]
        bands = windows[rows, :, reach][:, peak_sources(path)]
        near = slice(reach - low_band_reach(path), reach + low_band_reach(path) + 1)
        low = windows[rows, :, near][:, peak_sources(path)[FIRST_LOW_BAND:]]
        bands[:, FIRST_LOW_BAND:] = low.max(axis=2)
        facts = (each.tolist() for each in (here[rows], later, bands, anchors - firsts[:, None]))
        peaks = map(PeakCandidate, *facts, views, np.abs(views).sum(axis=2))
        return dict(zip(rows.tolist(), peaks, strict=True))


class PeakNotes:
    """Collects what the parts are told of each peak, before that peak joins `shapes`."""

    def __init__(self, shapes: Shapes, alike: int) -> None:
        self._shapes, self._alike = shapes, alike
        self._rows: dict[int, list[int]] = {}
        # The usual QRS's level and the row after which it was set: before this block, then after
        # each peak.
        self._heights = [(0, 0)]
        self._main_counts: list[int] = []
        self._founded = [0] * SHAPES
        self._names: dict[int, int] = {}

    def note(self, row: int, peak: PeakCandidate, match: Match) -> None:
        counts = self._shapes.counts
        mismatch, count = self._shapes.nearest_known(match, ESTABLISHED_COUNT)
        main, is_familiar = counts.index(max(counts)), mismatch <= self._alike
        height, since = self._heights[-1]
        height = max(height - (row + 1 - since), 0)
        if is_familiar and count == counts[main]:
            height += ((peak.level << HEIGHT_BITS) - height) >> 1
        self._heights.append((height, row + 1))
        self._main_counts.append(counts[main])
        self._rows[row] = [
            *(peak.level, is_familiar, peak.places[0], mismatch),
            *(count >> COUNT_STEP_BITS, match.mismatches[main], *peak.bands),
        ]

    def sort(self, row: int, slot: int, is_new: bool) -> None:
        """Names the shape of the peak in this row."""
        self._founded[slot] += is_new
        self._names[row] = (self._founded[slot] << SLOT_BITS | slot) % 256

    def found(self, hops: int) -> PeakFeatures:
        """Ends a block of so many hops."""
        peaks = np.zeros((hops, Peak.BANDS + PEAK_BANDS), dtype=np.int64)
        peaks[list(self._rows)] = ints(list(self._rows.values())).reshape(-1, peaks.shape[1])
        newest = np.cumsum(peaks[:, Peak.LEVEL] > 0)
        heights, set_at = ints(self._heights)[newest].T
        heights = np.maximum(heights - (np.arange(hops) + 1 - set_at), 0)
        counts = ints([*self._main_counts, max(self._shapes.counts)])[newest]
        names = np.zeros(hops, dtype=np.int64)
        names[list(self._names)] = list(self._names.values())
        self._rows, self._heights, self._main_counts = {}, [(int(heights[-1]), 0)], []
        self._names = {}
        return PeakFeatures(peaks, heights >> HEIGHT_BITS, counts >> COUNT_STEP_BITS, names)
