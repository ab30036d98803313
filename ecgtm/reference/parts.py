"""Runs the optional parts. Each is the class `Stages`, a `PartStages`, of the folder of its name.

A row that `process` gives is in the caller's status one hop later. At the 32-bit entry point,
`mark_gaps` then changes what the caller sees. It runs after all parts, so a part that reads
another's status gets the words unmarked, and must follow `front.gaps` itself.
"""

from collections.abc import Mapping
from importlib import import_module
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecgtm.model.part import Part
from ecgtm.model.schema import Model, SignalPath
from ecgtm.reference.denoiser.components import Components, summed
from ecgtm.reference.denoiser.features import Measures
from ecgtm.reference.denoiser.peaks import PeakFeatures
from ecgtm.reference.fixed import Ints, ints, saturate
from ecgtm.stream import Options

Gaps = NDArray[np.bool_] | None  # for each hop


class Front(NamedTuple):
    """What the parts take from the denoiser, a row per front hop."""

    wave: Ints  # [hop, sample]: the QRS bands and every fast component below them
    coarse: Ints  # [hop, 2]: the same below about 22 Hz, at the hop's start and middle
    levels: Ints  # [hop, source]
    measures: Ints  # [hop, measure]
    newest: Ints  # [hop, sample]: the input that has just come in, long before it is the front
    gaps: Ints  # 1 where samples of that hop are missing; always 0 at the 16-bit entry point
    shares_q8: Ints  # [hop, component]: what is taken out of the output's hop


def front_of(
    path: SignalPath,
    hops: Ints,
    components: Components,
    measures: Measures,
    gaps: Gaps = None,
    shares_q8: Ints | None = None,
) -> Front:
    """Training gives no shares, since no feature depends on them."""
    return Front(
        summed(path, components.fast, range(min(path.qrs_components), path.fast_components)),
        saturate(components.fast[:, max(path.qrs_components) :, :: path.hop // 2].sum(axis=1)),
        measures.front_levels,
        measures.values,
        hops,
        np.zeros(len(hops), np.int64) if gaps is None else ints(gaps),
        np.zeros((len(hops), path.components), np.int64) if shares_q8 is None else shares_q8,
    )


class PartRows(NamedTuple):
    """What a part gives, a row per hop."""

    status: dict[str, Ints]  # by the names of its status words; others are for later parts
    trace: Ints  # in the order of its trace words


class History(NamedTuple):
    """A stream so far, as its caller has seen it, one sample before the end of the last row's hop.

    The last status row describes work that is done. The last trace row does not.
    """

    status: Mapping[str, Ints]  # every word's column, with its gap marks
    trace: Mapping[str, Ints]  # the columns of the part's own words
    ages: Ints  # of each status row's first output sample, in samples before the next input


class PartStages:
    """One part on one lead. The static methods are optional, and count in the caller's samples."""

    def __init__(self, path: SignalPath, part: Part) -> None:
        raise NotImplementedError

    def configure(self, options: Options) -> None:
        """Optional. It is called before the first hop."""

    def process(self, front: Front, found: PeakFeatures, status: Mapping[str, Ints]) -> PartRows:
        """`status` has the words of the parts that ran before this one, for the same hops."""
        raise NotImplementedError

    @staticmethod
    def gap_memory_hops(model: Model) -> int:
        """How many ages `mark_gaps` needs, if it looks further back than the output's hop."""
        return 0

    @staticmethod
    def mark_gaps(model: Model, status: Mapping[str, Ints], gaps: NDArray[np.bool_]) -> None:
        """Changes its columns of the caller's status in place. `gaps` is [row, age in hops].

        Age 0 is the hop of input that has just ended, and the row's output has the delay's age.
        """

    @staticmethod
    def waiting(model: Model, history: History) -> Ints:
        """[entry, field], oldest first: its `QUEUE`, if that had no limit and nobody took any."""
        raise NotImplementedError


def stages_of(model: Model) -> dict[str, type[PartStages]]:
    """By the name of the part, in the order in which they run."""
    return {name: import_module(f"ecgtm.reference.{name}").Stages for name in model.running_parts}


class Parts:
    """Gives the columns that the model's parts add to the status, and to the trace."""

    def __init__(self, model: Model, options: Options) -> None:
        parts = model.running_parts
        self._words = [w.name for part in parts.values() for w in part.status_words(parts)]
        self._stages = [kind(model.path, parts[name]) for name, kind in stages_of(model).items()]
        for stages in self._stages:
            stages.configure(options)

    def process(self, front: Front, found: PeakFeatures) -> tuple[list[Ints], list[Ints]]:
        status: dict[str, Ints] = {}
        trace = []
        for stages in self._stages:
            rows = stages.process(front, found, status)
            status |= rows.status
            trace.append(rows.trace)
        return [status[name] for name in self._words], trace
