"""The specification of `ecgtm_process32`: the front end, the stages, and the marks of its gaps."""

from dataclasses import replace
from typing import cast

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ecgtm.layout import status_columns
from ecgtm.model.schema import Model
from ecgtm.reference.fixed import ints, saturate
from ecgtm.reference.front_end import MICROVOLTS_PER_MV, NO_SAMPLE, Conditioner
from ecgtm.reference.memory import Memory
from ecgtm.reference.parts import stages_of
from ecgtm.reference.pipeline import Reference
from ecgtm.stream import Options, Output, Samples


def gap_hops(model: Model) -> int:
    """For so many hops it is remembered whether each was a gap."""
    of_parts = [stages.gap_memory_hops(model) for stages in stages_of(model).values()]
    return max([model.delay_samples // model.hop + 1, *of_parts])


class WideReference:
    """A `Stream` of a converter's own counts. It gives microvolts, or `NO_SAMPLE`, as int32.

    Without `keeps_spikes` it is the library of an earlier release, which left pacing spikes out.
    """

    def __init__(
        self,
        model: Model,
        options: Options,
        counts_per_mv: int,
        *,
        trace: bool = False,
        keeps_spikes: bool = True,
    ) -> None:
        self._model, self._keeps_spikes = model, keeps_spikes
        self._front_end = Conditioner(model.fs, model.hop, counts_per_mv)
        self._stages = Reference(
            model, replace(options, counts_per_mv=MICROVOLTS_PER_MV), trace=trace
        )
        self._gaps = Memory(gap_hops(model))
        self._spikes = Memory(model.delay_samples)
        self._filled = 0

    def process(self, block: Samples) -> Output:
        model = self._model
        samples, spikes, gaps = self._front_end.process(ints(block))
        output = self._stages.process(samples.astype(np.int16), gaps)
        # [hop, age], at the end of the last hop before this block and of each hop in it.
        known = sliding_window_view(self._gaps.extend(ints(gaps)) > 0, gap_hops(model))[:, ::-1]
        # A gap is only known once it has lasted, so it may have begun in the hop before.
        by_age = np.column_stack([known[:, 0], known[:, 1:] | known[:, :-1]])
        status = status_columns(model, output.status)
        for stages in stages_of(model).values():
            stages.mark_gaps(model, status, by_age[1:])
        status_rows = np.column_stack(list(status.values())).astype(np.int16)

        hops = (self._filled + np.arange(len(samples))) // model.hop
        self._filled = (self._filled + len(samples)) % model.hop
        is_gap = by_age[hops, model.delay_samples // model.hop - 1]
        paced = saturate(output.samples + self._spikes.delay(spikes) * self._keeps_spikes)
        wide = np.where(is_gap, NO_SAMPLE, paced)
        return Output(cast(Samples, wide.astype(np.int32)), status_rows, output.trace)
