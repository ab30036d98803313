"""Runs a whole recording through a stream, and lines the result up with the input."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from ecgtm.engines.padding import CONTEXT_S, SETTLING_S, lead_in, lead_out, pads_with_copy
from ecgtm.layout import status_column, status_layout
from ecgtm.model.schema import Model, SignalPath
from ecgtm.stream import Output, Samples, Stream, as_samples

# Long enough to fill the longest window of the measures.
LEAD_IN_HOPS = 224


def aligned(model: Model, stream: Stream, blocks: Iterable[Samples]) -> Iterator[Output]:
    """Feed a fresh stream; give a sample per input sample, and a status row per hop begun.

    A recording that begins with the gate shut begins untouched, whatever the lead-in left.
    """
    source = _Padded(model, blocks)
    skipped = LEAD_IN_HOPS * model.hop + model.delay_samples
    samples_seen = rows_seen = 0
    held: int | None = None
    for block in source:
        output = stream.process(block)
        end = skipped + source.length
        samples = slice(max(skipped - samples_seen, 0), max(end - samples_seen, 0))
        rows = slice(max(skipped // model.hop - rows_seen, 0), None)
        samples_seen += len(output.samples)
        rows_seen += len(output.status)
        trace = None if output.trace is None else output.trace[rows]
        ready = Output(output.samples[samples], output.status[rows], trace)
        if held is None and len(ready.status):
            is_shut = ready.status[0, status_column(model, "gate")] == 0
            held = int(ready.samples[0]) - source.first if is_shut else 0
        yield replace(ready, samples=_shifted(ready.samples, -held)) if held else ready


def _shifted(samples: Samples, by: int) -> Samples:
    return np.asarray(np.clip(samples.astype(np.int32) + by, -32768, 32767), dtype=np.int16)


def run_aligned(model: Model, stream: Stream, samples: Samples) -> Output:
    """`aligned` for one array."""
    outputs = list(aligned(model, stream, [samples]))
    if not outputs:
        return Output(samples[:0], np.zeros((0, len(status_layout(model))), dtype=np.int16))
    return Output.joined(outputs)


def padded(model: Model | SignalPath, samples: Samples) -> Samples:
    """All that `aligned` would feed its stream; `samples` start at hop `LEAD_IN_HOPS`."""
    return np.concatenate(list(_Padded(model, [samples])))


class _Padded:
    """The blocks between their lead-in and lead-out; `length` counts the samples read so far."""

    def __init__(self, model: Model | SignalPath, blocks: Iterable[Samples]) -> None:
        self._model = model
        self._blocks = (as_samples(block) for block in blocks)
        self._is_copy = pads_with_copy(model.path if isinstance(model, Model) else model)
        self.length = self.first = 0

    def __iter__(self) -> Iterator[Samples]:
        model, before = self._model, LEAD_IN_HOPS * self._model.hop
        kept = CONTEXT_S * model.fs
        newest = np.zeros(0, dtype=np.int16)
        for block in self._blocks:
            newest = np.concatenate([newest, block])
            if len(newest) >= kept:
                break
        if not len(newest):
            return
        self.length, self.first = len(newest), int(newest[0])
        opening = lead_in(newest, before, model.fs, is_copy=self._is_copy)
        # A stream rests on its first sample, and any other level would read as a step of drift.
        opening[0] = opening[: SETTLING_S * model.fs].mean()
        yield opening
        if len(newest) < kept:  # in one block, so that the first sample comes with its status
            yield np.concatenate([newest, self._lead_out(newest)])
            return
        yield newest
        for block in self._blocks:
            self.length += len(block)
            newest = np.concatenate([newest[-kept:], block[-kept:]])
            yield block
        yield self._lead_out(newest[-kept:])

    def _lead_out(self, newest: Samples) -> Samples:
        model = self._model
        length = model.delay_samples + -self.length % model.hop
        return lead_out(newest, length, model.fs, is_copy=self._is_copy)
