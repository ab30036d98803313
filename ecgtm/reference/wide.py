"""The specification of `ecgtm_process32`: the front end, the stages, and the marks of its gaps."""

from typing import cast

import numpy as np

from ecgtm.layout import status_column
from ecgtm.model.quality.features import QUALITIES
from ecgtm.model.schema import Model
from ecgtm.reference.beats.pvc import WAIT_HOPS
from ecgtm.reference.beats.qrs import qrs_lag_hops
from ecgtm.reference.fixed import Ints, ints
from ecgtm.reference.front_end import NO_SAMPLE, FrontEnd
from ecgtm.reference.pipeline import Reference
from ecgtm.stream import Options, Output, Samples, Stream

BEAT_BEFORE_HOPS = 5  #: hops: before an R peak, in which a gap spoils the beat's shape
BEAT_AFTER_HOPS = 9  #: hops: after an R peak, in which a gap spoils the beat's shape
UNUSABLE = QUALITIES.index("unusable")


def gap_hops(model: Model) -> int:
    """For so many hops it is remembered whether each was a gap."""
    delay = model.delay_samples // model.hop
    oldest_beat = (
        model.path.front_hops + qrs_lag_hops(model.path) + WAIT_HOPS + 6 + BEAT_BEFORE_HOPS
    )
    return max(delay + 1, oldest_beat if model.beats and model.quality else 0)


class WideReference:
    """A `Stream` of a converter's own counts. It gives microvolts, or `NO_SAMPLE`, as int32."""

    def __init__(
        self, model: Model, options: Options, counts_per_mv: int, *, trace: bool = False
    ) -> None:
        self._model = model
        self._front_end = FrontEnd(model.fs, model.hop, counts_per_mv)
        self._stages = Reference(model, options, trace=trace)
        self._gaps = [False] * gap_hops(model)  # by age; the first hop is being filled
        self._filled = 0

    def process(self, block: Samples) -> Output:
        model = self._model
        samples, gaps = self._front_end.process(ints(block))
        output = self._stages.process(samples.astype(np.int16), gaps)
        delay = model.delay_samples // model.hop
        made_up = [self._gaps[delay]]
        for row, is_gap in zip(output.status, gaps.tolist(), strict=True):
            # A gap is only known once it has lasted, so it may have begun in the hop before.
            self._gaps[:2] = is_gap, is_gap or self._gaps[1]
            self._mark(row, delay)
            self._gaps = [self._gaps[-1], *self._gaps[:-1]]
            made_up.append(self._gaps[delay])
        hops = (self._filled + np.arange(len(samples))) // model.hop
        self._filled = (self._filled + len(samples)) % model.hop
        wide = np.where(np.array(made_up)[hops], NO_SAMPLE, ints(output.samples))
        return Output(cast(Samples, wide.astype(np.int32)), output.status, output.trace)

    def _mark(self, row: Ints, delay: int) -> None:
        model = self._model
        if model.quality and self._gaps[delay]:
            row[status_column(model, "quality")] = UNUSABLE
        if model.quality and model.beats and row[status_column(model, "beat")]:
            age = int(row[status_column(model, "beat_age")]) + model.delay_samples
            latest = len(self._gaps) - 2 - BEAT_BEFORE_HOPS
            hops = 1 + min(max((age - 1) // model.hop, BEAT_AFTER_HOPS), latest)
            if any(self._gaps[hops - BEAT_AFTER_HOPS : hops + BEAT_BEFORE_HOPS + 1]):
                row[status_column(model, "beat_quality")] = UNUSABLE


def reference_for(model: Model, options: Options, counts_per_mv: int | None) -> Stream:
    """With its trace: that of `ecgtm_process32` at this scale, or else that of `ecgtm_process`."""
    if counts_per_mv:
        return WideReference(model, options, counts_per_mv, trace=True)
    return Reference(model, options, trace=True)
