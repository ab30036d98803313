"""Which peaks of the QRS bands begin a beat, which shape each has, and where in it a boundary lies.

The beat template and the parts share this one tracker. Nothing here is learned.
"""

from typing import NamedTuple

import numpy as np

from ecgtm.model.schema import SignalPath
from ecgtm.model.versions import versioned
from ecgtm.reference.denoiser.peaks import (
    LEAD_HOPS,
    PEAK_COUNT_BITS,
    PEAK_RANGE,
    SHORTEST_HOPS,
    PeakCandidate,
    PeakFeatures,
    PeakFinder,
    PeakNotes,
    peak_age,
)
from ecgtm.reference.denoiser.shapes import MEMBER_COUNT, NO_SHAPE, SHAPES, Match, Shapes
from ecgtm.reference.fixed import Ints, ints

OUTLINE_LENGTH = 12  # points, a quarter hop apart, by which a QRS is told from others
BEAT_HOPS = 26  #: hops: that a beat template lasts
LONGEST_HOPS = 45  #: hops: from which an interval is a pause, and does not count for the pace
BEAT_RANGE = 20  #: levels: how far under the window's highest a beat may be
OVERSHADOWED = 6  #: levels: by which a later peak must top a usual beat to rule it out
# The commonest shape claims a peak at a cost: the mismatch in percent, plus each level by which
# the heights differ, plus or minus these. Noise raises the usual mismatch, and the limit with it.
EARLY_COST = 16  #: percent: added to the mismatch of a peak a quarter of an interval early
ON_TIME_BONUS = 12  #: percent: taken off the mismatch of a peak on time to 1/12 of an interval
COST_LIMIT_BASE = 12  #: percent: a beat's most mismatch, before 11/8 of the usual one is added
LEAST_COST_LIMIT = 30  #: percent: the mismatch that a beat may always have
MOST_COST_LIMIT = 55  #: percent: the mismatch that no beat may pass, under any noise
RIVAL_MARGIN = 8  #: percent: by which another recurring shape must fit better to win
OUTLINE_ALIKE = 20  #: percent: the mismatch up to which a peak belongs to any other shape
SLOPES_ALIKE = 26  #: percent: the mismatch of slopes up to which the parts call a peak familiar
RECURRING_COUNT = 2 * MEMBER_COUNT  #: steps: the count from which a shape recurs
RECURRING_PROMINENCE = 20  #: levels: over the floor, that a beat of a recurring shape needs
NEW_PROMINENCE = 31  #: levels: over the floor, that a beat of a new shape needs
OUTLINE_MEMORY_BITS = 3  #: bits: a new beat has a weight of 2^-this in its shape's averages
FIRST_PACE_HOPS = 18  #: hops: the interval that is assumed at first
FIRST_MISMATCH = 20  #: percent: the usual mismatch that is assumed at first
LONG_AGO_HOPS = 31  #: hops: at which the time since a rejected peak stops counting


class Track(NamedTuple):
    """A row per deciding boundary."""

    slot: Ints  # the beat template of the beat that the boundary lies in
    place: Ints  # samples since `LEAD_HOPS` before its R peak, at most `BEAT_HOPS` hops
    forgotten: Ints  # the slot that another shape has just taken, or `NO_SHAPE`
    mismatch: Ints  # percent, of that beat against its shape
    hops_since_rejected_peak: (
        Ints  # hops since a peak was examined that stood out, but began no beat
    )
    usual_mismatch: Ints  # percent times 2**OUTLINE_MEMORY_BITS, of the commonest shape's beats
    pace: Ints  # the usual interval, in samples
    since: Ints  # samples from the newest R peak to the examined boundary
    counts: Ints  # the sum of the shapes' counts


@versioned
def outline_offsets(path: SignalPath) -> Ints:
    """Samples from a peak's anchor to each point of its outline."""
    return (np.arange(OUTLINE_LENGTH) - OUTLINE_LENGTH // 2) * path.hop >> 2


class _Beat(NamedTuple):
    slot: int
    lead: int  # samples before its R peak at which it begins
    mismatch: int


class Tracker:
    """Only with `for_parts` does it look at the peaks that are too low for a beat, and note all."""

    def __init__(self, path: SignalPath, for_parts: bool) -> None:
        assert path.beat_template
        self._path = path
        depth = PEAK_RANGE if for_parts else BEAT_RANGE
        self._finder = PeakFinder(path, outline_offsets(path), depth)
        self._shapes = Shapes(OUTLINE_LENGTH, OUTLINE_LENGTH, OUTLINE_ALIKE, PEAK_COUNT_BITS)
        self._notes = PeakNotes(self._shapes, SLOPES_ALIKE) if for_parts else None
        self._owners = [NO_SHAPE] * path.beat_template.shapes
        self._heights = [0] * SHAPES  # these two are times 2**OUTLINE_MEMORY_BITS
        self._usual_mismatch = FIRST_MISMATCH << OUTLINE_MEMORY_BITS
        self._pace = FIRST_PACE_HOPS * path.hop
        self._since = LONGEST_HOPS * path.hop  # from the newest R peak to the examined boundary
        self._newest = self._current = _Beat(0, 0, 0)
        self._is_waiting = False
        self._place = BEAT_HOPS * path.hop
        self._hops_since_rejected_peak = LONG_AGO_HOPS

    def process(
        self, fast: Ints, levels: Ints, highest: Ints, floor: Ints
    ) -> tuple[Track, PeakFeatures | None]:
        """Take the front's fast components and levels, and the window's QRS peak and floor."""
        hop, rows = self._path.hop, []
        ahead = (self._path.lookahead_hops - peak_age(self._path)) * hop
        peaks = self._finder.process(fast, levels, highest)
        for row in range(len(fast)):
            self._since = min(self._since + hop, LONGEST_HOPS * hop)
            self._place = min(self._place + hop, BEAT_HOPS * hop)
            self._hops_since_rejected_peak = min(self._hops_since_rejected_peak + 1, LONG_AGO_HOPS)
            forgotten = NO_SHAPE
            if peak := peaks.get(row):
                match = self._shapes.match(peak.views, peak.sizes)
                if self._notes:
                    self._notes.note(row, peak, self._shapes.of_slopes(peak.views, match))
                    self._notes.sort(row, match.mismatches.index(min(match.mismatches)), False)
                if peak.level >= max(highest[row] - BEAT_RANGE, peak.later - OVERSHADOWED):
                    forgotten = self._examine(row, peak, match, int(floor[row]))
            if self._is_waiting and self._since - ahead >= -self._newest.lead:
                self._current, self._is_waiting = self._newest, False
                self._place = self._since - ahead + LEAD_HOPS * hop
            slot, _, mismatch = self._current
            lasting = self._usual_mismatch, self._pace, self._since, sum(self._shapes.counts)
            rows.append(
                (slot, self._place, forgotten, mismatch, self._hops_since_rejected_peak, *lasting)
            )
        return Track(*ints(rows).T), self._notes.found(len(fast)) if self._notes else None

    def _examine(self, row: int, peak: PeakCandidate, match: Match, floor: int) -> int:
        """Gives the beat template that this peak's shape has taken over, if any."""
        hop, counts, mismatches = self._path.hop, self._shapes.counts, match.mismatches
        interval = self._since + peak.places[0] - hop
        if interval < SHORTEST_HOPS * hop:
            return NO_SHAPE
        main, nearest = counts.index(max(counts)), mismatches.index(min(mismatches))
        has_rival = (
            counts[nearest] >= RECURRING_COUNT
            and mismatches[nearest] + RIVAL_MARGIN < mismatches[main]
        )
        is_claimed = not has_rival and self._claims(main, peak.level, mismatches[main], interval)
        if not is_claimed and peak.later > peak.level:
            return NO_SHAPE

        shape, is_new = self._shapes.learn(peak.views, match, main if is_claimed else NO_SHAPE)
        if self._notes:
            self._notes.sort(row, shape, is_new)
        if is_new:
            self._heights[shape] = peak.level << OUTLINE_MEMORY_BITS
            self._owners = [NO_SHAPE if owner == shape else owner for owner in self._owners]
        else:
            self._heights[shape] += peak.level - (self._heights[shape] >> OUTLINE_MEMORY_BITS)
        mismatch = mismatches[nearest if is_new else shape]
        if shape == main and not is_new:
            self._usual_mismatch += mismatch - (self._usual_mismatch >> OUTLINE_MEMORY_BITS)
        elif peak.level - floor < (NEW_PROMINENCE if is_new else RECURRING_PROMINENCE):
            self._hops_since_rejected_peak = 0
            return NO_SHAPE
        forgotten = NO_SHAPE if shape in self._owners else self._take_over(shape)
        place = peak.places[0 if is_new else match.anchors[shape]] - hop
        self._begin(self._owners.index(shape), mismatch, interval, place)
        return forgotten

    def _take_over(self, shape: int) -> int:
        """The beat template of the rarest shape, but for that of the newest beat."""
        counts = [*self._shapes.counts, 0]
        others = (slot for slot in range(len(self._owners)) if slot != self._newest.slot)
        slot = min(others, key=lambda slot: counts[self._owners[slot]])
        self._owners[slot] = shape
        return slot

    def _claims(self, main: int, level: int, mismatch: int, interval: int) -> bool:
        cost = mismatch + abs(level - (self._heights[main] >> OUTLINE_MEMORY_BITS))
        if 4 * interval < 3 * self._pace:
            cost += EARLY_COST
        elif 12 * abs(interval - self._pace) < self._pace:
            cost -= ON_TIME_BONUS
        limit = COST_LIMIT_BASE + (11 * self._usual_mismatch >> (OUTLINE_MEMORY_BITS + 3))
        return cost <= min(max(limit, LEAST_COST_LIMIT), MOST_COST_LIMIT)

    def _begin(self, slot: int, mismatch: int, interval: int, place: int) -> None:
        hop = self._path.hop
        if self._since < LONGEST_HOPS * hop:
            # Limited steps, as a median's; a false beat shortens the pace least.
            self._pace += min(max(interval - self._pace, -(self._pace >> 3)), self._pace >> 2) >> 1
        self._newest = _Beat(slot, min(3 * interval >> 3, LEAD_HOPS * hop), mismatch)
        self._since, self._is_waiting = -place, True
