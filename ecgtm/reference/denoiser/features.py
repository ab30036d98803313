"""From components to measures, and from measures to the features that clauses test."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ecgtm.model.measures import (
    QRS_OFFSETS,
    measure_names,
    qrs_offsets,
    slow_measures,
    source_names,
)
from ecgtm.model.schema import Feature, SignalPath
from ecgtm.reference.denoiser.components import Components
from ecgtm.reference.denoiser.earlier_beats import earlier_beats
from ecgtm.reference.denoiser.energy import Energies
from ecgtm.reference.denoiser.peaks import PeakFeatures
from ecgtm.reference.denoiser.window import Windows
from ecgtm.reference.fixed import Ints, level, saturate
from ecgtm.reference.memory import Held, Memory

FEATURE_MAX = 127


class Measures(NamedTuple):
    """A row per *deciding* boundary, which is `lookahead_hops` behind the front."""

    values: Ints  # [hop, measure], in the order of `measure_names`
    front_levels: Ints  # [hop, source], at the front boundary
    tracked: Ints  # [hop, value]: the tracker's state, for the trace
    found: PeakFeatures | None  # for the parts


class Meter:
    """Takes the components of the front hops."""

    def __init__(self, path: SignalPath, start: int, *, for_parts: bool = False) -> None:
        self._qrs = source_names(path).index("qrs")
        self._of_qrs = list(map(slow_measures(path).index, ("peak.qrs", "floor.qrs", "reference")))
        self._now = -min(QRS_OFFSETS)
        self._around = [self._now + offset for offset in qrs_offsets(path)]
        self._energies = Energies(path, start)
        self._windows = Windows(path)
        self._held_windows, self._held_lasting = Held(), Held()
        self._levels = Memory(path.lookahead_hops + self._now)
        self._earlier_beats = earlier_beats(path, for_parts)

    def process(self, components: Components) -> Measures:
        energies = self._energies.process(components)
        renewed, ends = self._windows.process(energies)
        slow = self._held_windows.process(ends, renewed, len(energies))

        front = level(energies)
        lasting, present, tracked, found = self._earlier_beats.process(
            components, front, slow[:, self._of_qrs].T
        )
        slow = np.hstack([slow, self._held_lasting.process(ends, lasting[ends], len(slow))])
        levels = self._levels.windows(front)
        now, around = levels[:, :, self._now], levels[:, self._qrs, self._around]
        fast = np.hstack([now, around, present])
        return Measures(np.hstack([slow, fast]), front, tracked, found)


def feature_values(path: SignalPath, features: Sequence[Feature], measures: Ints) -> Ints:
    """[hop, feature]. Being differences of levels, they ignore the input's scale."""
    column = {name: index for index, name in enumerate(measure_names(path))}
    first = measures[:, [column[feature.measure] for feature in features]]
    second = measures[:, [column[feature.against] for feature in features]]
    return saturate(first - second, FEATURE_MAX)
