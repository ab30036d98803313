"""Runs the optional parts. Each is the class `Stages` of the folder that has its name."""

from collections.abc import Mapping
from importlib import import_module
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from ecgtm.model.schema import Model, SignalPath
from ecgtm.reference.denoiser.components import Components, summed
from ecgtm.reference.denoiser.features import Measures
from ecgtm.reference.denoiser.peaks import PeakFeatures
from ecgtm.reference.fixed import Ints, ints, saturate

Gaps = NDArray[np.bool_] | None  # for each hop


class Front(NamedTuple):
    """What the parts take from the denoiser, a row per front hop."""

    wave: Ints  # [hop, sample]: the QRS bands and every fast component below them
    coarse: Ints  # [hop, 2]: the same below about 22 Hz, at the hop's start and middle
    levels: Ints  # [hop, source]
    measures: Ints  # [hop, measure]
    newest: Ints  # [hop, sample]: the input that has just come in, long before it is the front
    gaps: Ints  # 1 where that is made up, since samples are missing


def front_of(
    path: SignalPath, hops: Ints, components: Components, measures: Measures, gaps: Gaps = None
) -> Front:
    return Front(
        summed(path, components.fast, range(min(path.qrs_components), path.fast_components)),
        saturate(components.fast[:, max(path.qrs_components) :, :: path.hop // 2].sum(axis=1)),
        measures.front_levels,
        measures.values,
        hops,
        np.zeros(len(hops), np.int64) if gaps is None else ints(gaps),
    )


class PartRows(NamedTuple):
    """What a part gives, a row per hop."""

    status: dict[str, Ints]  # by the names of its status words
    trace: Ints  # in the order of its trace words


class PartStages(Protocol):
    """Made from the signal path and the model's `Part`."""

    def process(self, front: Front, found: PeakFeatures, status: Mapping[str, Ints]) -> PartRows:
        """`status` has the words of the parts that ran before this one."""
        ...


class Parts:
    """Gives the columns that the model's parts add to the status, and to the trace."""

    def __init__(self, model: Model) -> None:
        parts = model.running_parts
        self._words = [w.name for part in parts.values() for w in part.status_words(parts)]
        self._stages: list[PartStages] = [
            import_module(f"ecgtm.reference.{name}").Stages(model.path, part)
            for name, part in parts.items()
        ]

    def process(self, front: Front, found: PeakFeatures) -> tuple[list[Ints], list[Ints]]:
        status: dict[str, Ints] = {}
        trace = []
        for stages in self._stages:
            rows = stages.process(front, found, status)
            status |= rows.status
            trace.append(rows.trace)
        return [status[name] for name in self._words], trace
