"""What format version 1 has in place of this layer's `@versioned` functions. It must not change."""

from collections.abc import Sequence

import numpy as np

from ecgtm.model.measures import source_names
from ecgtm.model.schema import SignalPath
from ecgtm.reference.denoiser.components import Components
from ecgtm.reference.denoiser.earlier_beats import EarlierBeatMeasures
from ecgtm.reference.denoiser.peaks import PEAK_REACH_HOPS
from ecgtm.reference.fixed import Ints, saturate
from ecgtm.reference.version1 import rhythm, sharp_peaks
from ecgtm.reference.version1.beat_shapes import BeatShapes

outline_offsets = sharp_peaks.sharp_offsets


def summed(path: SignalPath, fast: Ints, members: Sequence[int]) -> Ints:
    """Only the last addition saturates."""
    return saturate(fast[:, list(members)].sum(axis=1))


def flicker_counts(path: SignalPath) -> int:
    return 0


def peak_age(path: SignalPath) -> int:
    return PEAK_REACH_HOPS


def peak_components(path: SignalPath) -> list[int]:
    return list(path.qrs_components)


def low_band_reach(path: SignalPath) -> int:
    return 0


def phase_at_qrs(path: SignalPath) -> int:
    return rhythm.beat_lead_hops(path) + rhythm.match_lead_hops(path)


def measure_columns(path: SignalPath, steps: object, digests: list[Ints]) -> list[Ints]:
    return digests


def pvc_lag_hops(path: SignalPath) -> int:
    return 0


def centres_r_peak(path: SignalPath) -> bool:
    return False


def beat_bank(path: SignalPath, points: int) -> BeatShapes:
    return BeatShapes(points)


def quality_hops(path: SignalPath) -> tuple[int, int]:
    return 0, 0


class _RhythmAndPeaks:
    def __init__(self, path: SignalPath, for_parts: bool) -> None:
        self._qrs = source_names(path).index("qrs")
        self._rhythm = rhythm.Rhythm(path)
        self._peaks = sharp_peaks.SharpPeaks(path) if for_parts else None

    def process(self, components: Components, levels: Ints, of_qrs: Ints) -> EarlierBeatMeasures:
        fast = self._rhythm.process(components.at_boundaries, levels[:, self._qrs], of_qrs[0])
        found = self._peaks.process(components.fast, levels, of_qrs[0]) if self._peaks else None
        nothing = np.empty((len(fast), 0), np.int64)
        return EarlierBeatMeasures(nothing, fast, nothing, found)


earlier_beats = _RhythmAndPeaks
