"""Which peaks are beats: clauses weigh each peak against its neighbours and the noise."""

from typing import NamedTuple

import numpy as np

from ecgtm.model.beats.features import DETECTOR_VOTE_BITS, RATIO_ONE
from ecgtm.model.measures import measure_names, source_names
from ecgtm.model.schema import SignalPath
from ecgtm.reference.beats.long_term_qrs import LongTermQrs
from ecgtm.reference.denoiser.features import FEATURE_MAX
from ecgtm.reference.denoiser.peaks import HISTORY_HOPS, Peak, PeakFeatures, peak_age, peak_sources
from ecgtm.reference.fixed import Ints, ints, saturate
from ecgtm.reference.memory import Memory
from ecgtm.reference.parts import Front

AHEAD_HOPS = 18  #: hops: of peaks that are known after the judged one
BEHIND_HOPS = HISTORY_HOPS - 1 - AHEAD_HOPS  #: hops: of peaks kept before the judged one
# The highest peak is sought this near, and so on outwards, on each side.
NEIGHBOUR_HOPS = (5, 9, AHEAD_HOPS)
REFRACTORY_SIXTEENTHS = 72
LIKE_HEIGHT = 16  #: levels: a familiar peak further under another says nothing of its rhythm
NOISE_FLOOR = 2  #: index: of the feature that is the height over the noise floor
KNOWN_MISMATCH = 21  #: index: of the feature that is the mismatch with the nearest known shape
PACE_BITS = 4  #: bits: of fraction in the pace, the usual hops between familiar peaks
PACE_MEMORY_BITS = 2  #: bits: the pace moves 2^-this of the way to a new interval
PACE_LIMIT_BITS = 3  #: bits: the pace falls by at most 2^-this of itself, and rises by half that
FIRST_INTERVAL_HOPS = 18  #: hops: the interval that is assumed before any beat


class Candidates(NamedTuple):
    """A row per peak that has reached the boundary `qrs_lag_hops` behind the front."""

    rows: Ints  # the hop of this block in which it did
    places: Ints  # its sample, counted from the first front hop
    features: Ints  # in the order of `QRS_FEATURES`
    names: Ints  # of its shape in the tracker


def qrs_lag_hops(path: SignalPath) -> int:
    """How far behind the front a peak is judged, with the peaks after it."""
    return peak_age(path) + AHEAD_HOPS


def qrs_measures(path: SignalPath) -> list[str]:
    """What a peak's level is set against, then what each of its bands is."""
    floors = [f"floor.{source_names(path)[source]}" for source in peak_sources(path)]
    return ["peak.qrs", "mean.qrs", "floor.qrs", "usual.qrs", *floors]


class QrsFeatures:
    def __init__(self, path: SignalPath) -> None:
        self._hop, self._lag = path.hop, qrs_lag_hops(path)
        self._columns = [measure_names(path).index(name) for name in qrs_measures(path)]
        self._peaks, self._names = Memory(HISTORY_HOPS - 1), Memory(AHEAD_HOPS)
        self._hops = 0
        self._pace = FIRST_INTERVAL_HOPS << PACE_BITS
        self._long_term = LongTermQrs()

    def process(self, front: Front, found: PeakFeatures) -> Candidates:
        history = self._peaks.windows(found.peaks)
        rows = np.flatnonzero(history[:, Peak.LEVEL, BEHIND_HOPS])
        peak = history[rows, :, BEHIND_HOPS]
        level, bands = peak[:, Peak.LEVEL, None], peak[:, Peak.BANDS :]
        overall, floors = np.hsplit(front.measures[rows][:, self._columns], [-bands.shape[1]])

        # [peak, column, hops away - 1]
        near = history[rows, : Peak.FAMILIAR + 1]
        sides = near[:, :, BEHIND_HOPS - 1 :: -1], near[:, :, BEHIND_HOPS + 1 :]
        neighbours = [
            side[:, Peak.LEVEL, first:last].max(axis=1)
            for side in sides
            for first, last in zip((0, *NEIGHBOUR_HOPS), NEIGHBOUR_HOPS, strict=False)
        ]
        since, until = (_hops_to_familiar(side, level) for side in sides)
        pace = self._paces(peak[:, Peak.FAMILIAR], since)
        features = np.column_stack(
            [
                level - overall,
                level - found.height[rows, None],
                bands - level,
                bands - floors,
                np.column_stack(neighbours) - level,
                peak[:, Peak.MISMATCH : Peak.BANDS],
                found.main_count[rows],
                since,
                until,
                *(
                    (RATIO_ONE * hops << PACE_BITS) // pace
                    for hops in (since, until, since + until)
                ),
                self._long_term.process(peak),
            ]
        )
        places = (self._hops + rows - self._lag - 1) * self._hop + peak[:, Peak.PLACE]
        self._hops += len(history)
        names = self._names.delay(found.names)[rows]
        return Candidates(rows, places, saturate(features, FEATURE_MAX), names)

    def _paces(self, familiar: Ints, since: Ints) -> Ints:
        """The usual hops between familiar peaks. Its steps are limited, as a median's are."""
        paces = []
        for is_familiar, hops in zip(familiar.tolist(), since.tolist(), strict=True):
            paces.append(self._pace)
            if is_familiar and hops <= BEHIND_HOPS:
                limit = self._pace >> PACE_LIMIT_BITS
                step = ((hops << PACE_BITS) - self._pace) >> PACE_MEMORY_BITS
                self._pace += min(max(step, -limit), limit >> 1)
        return ints(paces)


def _hops_to_familiar(side: Ints, level: Ints) -> Ints:
    """One more than the side's length where it has no familiar peak of a like height."""
    counted = (side[:, Peak.FAMILIAR] > 0) & (side[:, Peak.LEVEL] >= level - LIKE_HEIGHT)
    return ints(np.where(counted.any(axis=1), counted.argmax(axis=1), side.shape[2]) + 1)


class Detector:
    """Keeps the candidates that were voted for, unless one comes too soon after another."""

    def __init__(self, path: SignalPath) -> None:
        self._refractory = REFRACTORY_SIXTEENTHS * path.hop >> 4
        self._last = -(1 << 30)

    def process(self, candidates: Candidates, votes: Ints) -> Candidates:
        """Each beat gets its votes as a last feature."""
        features = np.column_stack([candidates.features, votes >> DETECTOR_VOTE_BITS])
        candidates, beats = candidates._replace(features=features), []
        for index in np.flatnonzero(votes > 0).tolist():
            place = int(candidates.places[index])
            if place - self._last >= self._refractory:
                self._last = place
                beats.append(index)
        return Candidates(*(column[ints(beats)] for column in candidates))
