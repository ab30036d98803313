"""Where a device's answer first differs from the reference's, and the stage in which they part."""

import zlib
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ecgtm.firmware.protocol import Trace
from ecgtm.host.hil.exercise import reference_for
from ecgtm.host.hil.results import Difference, Mismatch
from ecgtm.host.link.device import Device
from ecgtm.layout import status_layout, trace_layout
from ecgtm.model import Model
from ecgtm.stream import Output, Samples, Word

OUTPUT = Word("output", "output")
CHECKSUM = Word("trace", "the trace's checksum")


def with_checksums(output: Output) -> Output:
    """With each row of the trace as a device sends it under Trace.CRC."""
    if output.trace is None:
        return output
    crcs = [zlib.crc32(row) for row in np.ascontiguousarray(output.trace, "<i4")]
    return replace(output, trace=np.array(crcs, np.uint32).view(np.int32)[:, None])


def count(answer: Output, expected: Output) -> int:
    """How many samples, status words and checksums of the trace differ."""
    wrong = (answer.samples != expected.samples).sum() + (answer.status != expected.status).sum()
    return int(wrong + len(_wrong_hops(answer, expected)))


def locate(device: Device, streamed: Samples, answer: Output, expected: Output) -> Mismatch:
    """Explain two outputs that differ, by streaming their input (whole hops) again.

    Full traces would swamp the line, so a replay fetches only the first row whose CRC is wrong.
    """
    model, scale = device.model, device.counts_per_mv
    word, first = _first_difference(model, answer, expected)
    hops = first.sample // model.hop + 1
    prefix = streamed[: hops * model.hop]

    device.restart(counts_per_mv=scale)
    again = device.process_tracing(prefix, Trace.NONE if answer.trace is None else Trace.CRC)
    checksums = None if answer.trace is None else answer.trace[:hops]
    if count(again, Output(answer.samples[: len(prefix)], answer.status[:hops], checksums)):
        return Mismatch(first=first, stage=None)

    wrong_hops = _wrong_hops(answer, expected)
    if not len(wrong_hops) or wrong_hops[0] >= hops:
        return Mismatch(first=first, stage=word.stage)

    start, end = (int(wrong_hops[0]) + np.arange(2)) * model.hop
    device.restart(counts_per_mv=scale)
    device.process_tracing(prefix[:start], Trace.NONE)
    row = device.process_tracing(prefix[start:end], Trace.FULL).trace
    rows = reference_for(device).process(prefix[:end]).trace
    assert row is not None and rows is not None
    for inner, got, wanted in zip(trace_layout(model), row[0], rows[-1], strict=True):
        if got != wanted:
            origin = Difference.of(inner.name, end - 1, got, wanted)
            if word == CHECKSUM:
                return Mismatch(first=origin, stage=inner.stage)
            return Mismatch(first=first, stage=inner.stage, origin=origin)
    return Mismatch(first=first, stage=None)


def _wrong_hops(answer: Output, expected: Output) -> NDArray[np.intp]:
    if answer.trace is None or expected.trace is None:
        return np.zeros(0, np.intp)
    return np.flatnonzero(answer.trace != expected.trace)


def _first_difference(model: Model, answer: Output, expected: Output) -> tuple[Word, Difference]:
    """Of what a caller of the library sees; of the checksums only if all of that is right."""
    found = []
    for at in np.flatnonzero(answer.samples != expected.samples)[:1]:
        got, wanted = answer.samples[at], expected.samples[at]
        found.append((OUTPUT, Difference.of(OUTPUT.name, at, got, wanted)))
    for row, column in np.argwhere(answer.status != expected.status)[:1]:
        word = status_layout(model)[column]
        got, wanted = answer.status[row, column], expected.status[row, column]
        found.append((word, Difference.of(word.name, (row + 1) * model.hop - 1, got, wanted)))
    if found:
        return min(found, key=lambda candidate: candidate[1].sample)
    assert answer.trace is not None and expected.trace is not None
    row = _wrong_hops(answer, expected)[0]
    got, wanted = answer.trace[row, 0], expected.trace[row, 0]
    return CHECKSUM, Difference.of(CHECKSUM.name, (row + 1) * model.hop - 1, got, wanted)
