"""How far the signal can be trusted: once a group, clauses vote on three questions."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ecgtm.model.measures import measure_names, source_names
from ecgtm.model.quality import Quality
from ecgtm.model.quality.features import (
    BEATS_LOST,
    QUALITY_OUTPUTS,
    RECENT_FAMILIAR,
    RECENT_FAMILIAR_PEAKS,
    SHAPE_LOST,
    VENTRICULAR,
)
from ecgtm.model.schema import GROUP_HOPS, Feature, SignalPath
from ecgtm.model.versions import versioned
from ecgtm.reference.clauses import votes
from ecgtm.reference.denoiser.features import FEATURE_MAX, feature_values
from ecgtm.reference.denoiser.peaks import PeakFeatures
from ecgtm.reference.fixed import Ints, ints, saturate
from ecgtm.reference.memory import Memory
from ecgtm.reference.parts import Front
from ecgtm.reference.quality.background import Background
from ecgtm.reference.quality.oscillation import COARSE_KEPT, Oscillation
from ecgtm.reference.quality.prominence import LONG_HOPS, SHORT_HOPS, prominence

LIVE_LEVEL = 20  #: levels: above this the QRS bands are not flat; how far above says nothing
QUALITY_MEASURES = (
    "peak.qrs",
    "floor.qrs",
    "mean.rhythm",
    "recent.rhythm",
    "recent.remainder",
    "mean.qrs",
    "recent.qrs",
)
QUALITY_MEMORY_BITS = 2  #: bits: 2^-this of a tally on shape or beats is carried into the next


@versioned
def quality_hops(path: SignalPath) -> tuple[int, int]:
    """How many hops after the denoiser's a group ends, and how much sooner its oscillation does.

    So no hop has to do two of these.
    """
    return 5, 3


class GradeFeatures(NamedTuple):
    """A row per group that ended in this block."""

    rows: Ints  # the hop of this block in which it did
    features: Ints  # `QUALITY_FEATURES`, then the model's own


class QualityFeatures:
    def __init__(
        self, path: SignalPath, features: Sequence[Feature], *, extended: bool = True
    ) -> None:
        self._background = Background(path) if extended else None
        self._path = path
        self._features = features
        self._qrs = source_names(path).index("qrs")
        self._columns = [measure_names(path).index(name) for name in QUALITY_MEASURES]
        self._peaks, self._levels = Memory(LONG_HOPS - 1), Memory(LONG_HOPS - 1)
        self._first_hop, self._lead = quality_hops(path)
        self._coarse = Memory(COARSE_KEPT - 1 + 2 * self._lead)
        self._oscillation = Oscillation()
        self._hops = 0

    def process(self, front: Front, found: PeakFeatures) -> GradeFeatures:
        rows = np.arange((self._first_hop - self._hops) % GROUP_HOPS, len(found.peaks), GROUP_HOPS)
        self._hops += len(found.peaks)
        peaks = self._peaks.windows(found.peaks)[rows]
        levels = self._levels.windows(front.levels[:, self._qrs])[rows]
        coarse = self._coarse.windows(front.coarse.ravel())[2 * rows + 1, :COARSE_KEPT]
        height, measures = found.height[rows], front.measures[rows]
        around = measures[:, self._columns]
        features = [
            prominence(peaks, levels, height),
            prominence(peaks[..., -SHORT_HOPS:], levels[..., -SHORT_HOPS:], height),
            self._oscillation.process(coarse),
            found.main_count[rows],
            around - height[:, None],
            np.minimum(around[:, -1], LIVE_LEVEL),
        ]
        if self._background:
            own = saturate(np.column_stack(features), FEATURE_MAX)
            familiar = (own[:, RECENT_FAMILIAR] + height) * (own[:, RECENT_FAMILIAR_PEAKS] > 0)
            features.append(self._background.process(measures, familiar))
        features.append(feature_values(self._path, self._features, measures))
        return GradeFeatures(rows, saturate(np.column_stack(features), FEATURE_MAX))


class Grades:
    """Gives [group, output]: the votes with what earlier ones left. Above 0 means yes."""

    def __init__(self, quality: Quality) -> None:
        self._quality = quality
        self._tallies = [0] * len(QUALITY_OUTPUTS)

    def process(self, judged: GradeFeatures) -> Ints:
        series = []
        for shape, beats, ventricular in votes(self._quality.pool, judged.features).tolist():
            self._tallies = [
                shape + (self._tallies[SHAPE_LOST] >> QUALITY_MEMORY_BITS),
                beats + (self._tallies[BEATS_LOST] >> QUALITY_MEMORY_BITS),
                min(ventricular + max(self._tallies[VENTRICULAR], 0), self._quality.reserve),
            ]
            series.append(self._tallies)
        return ints(series).reshape(-1, len(QUALITY_OUTPUTS))


def quality_of(tallies: Ints) -> Ints:
    """Each row's place in `QUALITIES`. VT and VF have no beats to lose, and stop at `rhythm`."""
    shape_lost, beats_lost, is_ventricular = (tallies > 0).T
    return ints(np.where(beats_lost & ~is_ventricular, 2, shape_lost | beats_lost))
