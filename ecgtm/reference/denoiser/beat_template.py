"""What each band held at the same place of the last beats of this shape, and what it holds now.

The beat template only sets how much of a band counts as residual. It never reaches the output.
"""

from typing import NamedTuple

import numpy as np

from ecgtm.model.measures import matched_names, source_bands_hz
from ecgtm.model.schema import SignalPath
from ecgtm.reference.denoiser.components import Components
from ecgtm.reference.denoiser.gains import RESIDUAL_SHARE_BITS
from ecgtm.reference.denoiser.shapes import NO_SHAPE, PERCENT
from ecgtm.reference.denoiser.tones import Tones
from ecgtm.reference.denoiser.tracker import BEAT_HOPS, OUTLINE_MEMORY_BITS, Track
from ecgtm.reference.fixed import Ints, ints, level, round_shift, saturate
from ecgtm.reference.memory import Memory, Smoother

POINTS_PER_HOP = 4  #: points: of a fast band around each boundary, a quarter hop apart
TEMPLATE_LENGTH = POINTS_PER_HOP * (BEAT_HOPS + 1)  #: points: of a fast band in a beat template
MAX_BEATS_AVERAGED = 15  #: beats: at which the count of those behind a point stops
RELIABLE_BEATS = 3  #: beats: from which a point of a beat template is relied on
WEIGHT_BITS = 8  #: bits: of fraction in a new beat's weight
MAX_RESIDUAL_SHARE = 4  #: times: its own size, the most that a band's residual counts
HANDING_HZ = 16  # a band that ends under this hands on what it cannot take
MOST_TAKEN_Q6 = 80  #: 64ths: of itself that a band is counted on to take
ENERGY_BITS = 23  #: bits: of an energy from which it is cut for a 32-bit division
CUT_BITS = 10  #: bits: dropped from an energy that has reached ENERGY_BITS
RESIDUAL_FADE_BITS = 3  #: bits: the smoothed residual fades by 2^-this a hop
# The louder the noise, the more beats are averaged. A change then takes longer to be expected.
MEMORY_AT_REFERENCE = 8  #: beats: averaged if the noise is as loud as the QRS; one more a level
REPEAT_EIGHTHS = 3  #: eighths: the weight of a new beat in the average residual of the last ones
RESIDUE_BITS = 5  #: bits: the lasting residual level fades by 2^-this a hop


class TemplateMeasures(NamedTuple):
    """A row per deciding boundary; the measures are in the order of `ecgtm.model.measures`."""

    lasting: Ints  # [hop, measure], for the slow measures
    present: Ints  # [hop, measure]


def are_toned(path: SignalPath) -> Ints:
    """For each matched component, whether the resonators listen to it."""
    bands = [at for at in path.rhythm_components if at < path.fast_components]
    return ints(np.isin(path.matched_components, bands))


def first_handing(path: SignalPath) -> int:
    """The first matched component that is low enough to share motion with the next."""
    bands = source_bands_hz(path)
    return sum(bands[name][1] >= HANDING_HZ for name in matched_names(path))


def matched_fast(path: SignalPath) -> int:
    """How many of the matched components are fast ones. They come first."""
    return sum(at < path.fast_components for at in path.matched_components)


def returning_bands(path: SignalPath) -> range:
    """The matched components that get a second turn at what is handed on, from the lowest."""
    return range(matched_fast(path) - 1, first_handing(path) - 1, -1)


def points_rise(path: SignalPath) -> int:
    """The levels from the energy of a boundary's points to that of two hops."""
    return int(level(ints(path.hop // 2 - 1)))


def weights_q8() -> Ints:
    """A new beat's weight, by the beats before it in the mean."""
    return (1 << WEIGHT_BITS) // (np.arange(MAX_BEATS_AVERAGED + 1) + 1)


class BeatTemplates:
    def __init__(self, path: SignalPath) -> None:
        assert path.beat_template
        self._path = path
        self._matched = ints(path.matched_components)
        self._is_fast = self._matched < path.fast_components
        self._toned = are_toned(path) > 0
        self._first_handing = first_handing(path)
        self._least_memory = path.beat_template.memory_beats
        self._rise = points_rise(path)
        self._loudness = 0
        self._tones = Tones(path.beat_template.tones_q12)
        self._fast, self._slow = Memory(path.lookahead_hops + 1), Memory(path.lookahead_hops)
        fast, shapes = matched_fast(path), path.beat_template.shapes
        self._points = np.zeros((shapes, TEMPLATE_LENGTH, fast), dtype=np.int64)
        self._boundaries = np.zeros((shapes, BEAT_HOPS, len(self._matched) - fast), np.int64)
        self._beats_averaged = np.zeros((shapes, BEAT_HOPS), dtype=np.int64)
        self._left_over = np.zeros((shapes, BEAT_HOPS), dtype=np.int64)
        self._smoothed_residual, self._residue = (
            Smoother(RESIDUAL_FADE_BITS),
            Smoother(RESIDUE_BITS),
        )
        self._known = Smoother(RESIDUE_BITS)

    def process(self, components: Components, track: Track, reference: Ints) -> TemplateMeasures:
        """Take the front's components, and the measure `reference`."""
        hop = self._path.hop
        first_point = -(-POINTS_PER_HOP * track.place // hop)
        seen = self._seen(components, first_point, track.place)
        expected, beats_averaged, repeat = self._expect(seen, track, first_point, reference)
        left = saturate(seen - expected)

        expected_level, residual_power = self._level(expected), self._level(left)
        is_sure = beats_averaged >= RELIABLE_BEATS
        lasting = [
            self._residue.process(residual_power, is_sure),
            self._known.process(PERCENT * is_sure[:, None]),
            track.usual_mismatch >> OUTLINE_MEMORY_BITS,
            track.pace // hop,
            self._tones.process(left[:, :, self._toned].sum(axis=(1, 2)) // POINTS_PER_HOP),
        ]
        present = [expected_level, residual_power, self._smoothed_residual.process(residual_power)]
        present += [
            self._residual_share_q6(left, seen),
            first_point // POINTS_PER_HOP,
            beats_averaged,
        ]
        present += [track.mismatch, track.hops_since_rejected_peak, repeat]
        return TemplateMeasures(np.column_stack(lasting), np.column_stack(present))

    def _level(self, points: Ints) -> Ints:
        """[hop, band]"""
        return level((points * points).sum(axis=1)) + self._rise

    def _residual_share_q6(self, left: Ints, seen: Ints) -> Ints:
        """[hop, band]. A band can only be scaled, so it cannot take away what runs across its
        own course. It hands that on to the band below, which may run the right way. What the
        lowest leaves goes back up through the fast bands: coordinate descent, in two sweeps.
        """
        parts, own_part = np.zeros_like(left[:, 0]), left.copy()
        handed = np.zeros_like(left[:, :, 0])
        for band in (*range(len(self._matched)), *returning_bands(self._path)):
            own, wanted = seen[:, :, band], saturate(own_part[:, :, band] + handed)
            parts[:, band] = _projection_q6(wanted, own)
            if band >= self._first_handing:
                taken = np.minimum(parts[:, band, None], MOST_TAKEN_Q6) * own
                own_part[:, :, band] = saturate(round_shift(taken, RESIDUAL_SHARE_BITS))
                handed = saturate(wanted - own_part[:, :, band])
        return parts

    def _seen(self, components: Components, first_point: Ints, place: Ints) -> Ints:
        """[hop, point, band] within half a hop of the deciding boundary, on the beat's own grid.

        A slow band has one value, which stands for all four.
        """
        path, hop = self._path, self._path.hop
        fast = components.fast[:, self._matched[self._is_fast]].transpose(0, 2, 1)
        series = self._fast.extend(fast).reshape(-1, fast.shape[2])
        points = first_point[:, None] + np.arange(POINTS_PER_HOP) - POINTS_PER_HOP // 2
        boundaries = hop * (1 + np.arange(len(place)))
        slow = self._slow.delay(components.slow)[
            :, self._matched[~self._is_fast] - path.fast_components
        ]
        at = points * hop // POINTS_PER_HOP + (boundaries - place)[:, None]
        return np.concatenate([series[at], slow[:, None].repeat(POINTS_PER_HOP, axis=1)], axis=2)

    def _expect(
        self, seen: Ints, track: Track, first_point: Ints, reference: Ints
    ) -> tuple[Ints, Ints, Ints]:
        """What the beat templates held, of how many beats, and `repeat`; `seen` then joins them."""
        expected, (beats_averaged, now, before) = (
            np.zeros_like(seen),
            np.zeros((3, len(seen)), np.int64),
        )
        fast, weights = self._points.shape[2], weights_q8()[:, None, None]
        goes_on = (np.diff(track.slot) == 0) & (np.diff(first_point) == POINTS_PER_HOP)
        goes_on |= (track.place[1:] == BEAT_HOPS * self._path.hop) & (np.diff(track.slot) == 0)
        starts = np.flatnonzero(np.r_[True, ~goes_on] | (track.forgotten != NO_SHAPE)).tolist()
        for start, end in zip(starts, [*starts[1:], len(seen)], strict=True):
            if track.forgotten[start] != NO_SHAPE:
                self._beats_averaged[track.forgotten[start]] = 0
            slot, first = int(track.slot[start]), int(first_point[start])
            boundary = first // POINTS_PER_HOP
            count = min(end - start, BEAT_HOPS - boundary)
            rows, boundaries = slice(start, start + count), slice(boundary, boundary + count)
            beats_averaged[rows] = beats = self._beats_averaged[slot, boundaries]
            points = self._points[slot, first : first + count * POINTS_PER_HOP]
            points, values = (
                points.reshape(count, POINTS_PER_HOP, fast),
                self._boundaries[slot, boundaries, None],
            )
            expected[rows, :, :fast], expected[rows, :, fast:] = points, values
            expected[rows] *= beats[:, None, None] > 0
            left = saturate(seen[start:end] - expected[start:end])
            memories = self._memories(left, reference[start:end])[:count]
            steps = left[:count] * weights[np.minimum(beats, memories - 1)]
            moved = expected[rows] + round_shift(steps, WEIGHT_BITS)
            points[:], values[:] = moved[:, :, :fast], moved[:, :1, fast:]
            low = saturate(
                left[:count, :, self._first_handing :].sum(axis=(1, 2)) // POINTS_PER_HOP
            )
            now[rows], before[rows] = (beats > 0) * ints([low, self._left_over[slot, boundaries]])
            step = REPEAT_EIGHTHS * (now[rows] - before[rows]) >> 3
            self._left_over[slot, boundaries] = before[rows] + step
            np.minimum(beats + 1, MAX_BEATS_AVERAGED, out=beats)
        # A change of the heart leaves the same difference beat after beat, and noise does not.
        return expected, beats_averaged, level((now + before) ** 2) - level((now - before) ** 2)

    def _memories(self, left: Ints, reference: Ints) -> Ints:
        """For each boundary, by how loud the loudest band's residual was until the one before."""
        loudest, before = self._level(left).max(axis=1), []
        for residual_power in loudest.tolist():
            before.append(self._loudness >> RESIDUAL_FADE_BITS)
            self._loudness += residual_power - before[-1]
        return np.maximum(ints(before) - reference + MEMORY_AT_REFERENCE, self._least_memory)


def _projection_q6(left: Ints, seen: Ints) -> Ints:
    """[hop]: how many times `seen` lies in `left`, from 0 to `MAX_RESIDUAL_SHARE`."""
    own = (seen * seen).sum(axis=1)
    shared = np.clip((left * seen).sum(axis=1), 0, MAX_RESIDUAL_SHARE * own)
    cut = CUT_BITS * (own >> ENERGY_BITS > 0)
    times = (shared >> cut << RESIDUAL_SHARE_BITS) // np.maximum(own >> cut, 1)
    return ints(np.where(own > 0, times, 1 << RESIDUAL_SHARE_BITS))
