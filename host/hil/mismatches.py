"""Where a device's answer first differs from the reference's, and the stage in which they part."""

import zlib
from dataclasses import replace

import numpy as np

from ecgtm.firmware.protocol import Trace
from ecgtm.host.hil.exercise import reference_for
from ecgtm.host.hil.results import Mismatch
from ecgtm.host.link.device import Device
from ecgtm.layout import status_layout, trace_layout
from ecgtm.stream import Output, Samples, Word

OUTPUT = Word("output", "output")
CHECKSUM = Word("trace", "the trace's checksum")


def with_checksums(output: Output) -> Output:
    """With each row of the trace as a device sends it under Trace.CRC."""
    crcs = [zlib.crc32(row) for row in np.ascontiguousarray(output.trace, "<i4")]
    return replace(output, trace=np.array(crcs, np.uint32).view(np.int32)[:, None])


def count(answer: Output, expected: Output) -> int:
    """How many samples, status words and checksums of the trace differ."""
    pairs = zip(vars(answer).values(), vars(expected).values(), strict=True)
    return sum(int((a != b).sum()) for a, b in pairs if a is not None and b is not None)


def locate(device: Device, streamed: Samples, answer: Output, expected: Output) -> Mismatch:
    """Explain two outputs that differ, by streaming their input (whole hops) again.

    Full traces would swamp the line, so a replay fetches only the first row whose CRC is wrong.
    """
    model, scale, inner = device.model, device.counts_per_mv, None
    if answer.trace is not None and expected.trace is not None:
        inner = Mismatch.between([CHECKSUM], answer.trace, expected.trace, model.hop)
    outer = (
        Mismatch.between([OUTPUT], answer.samples[:, None], expected.samples[:, None]),
        Mismatch.between(status_layout(model), answer.status, expected.status, model.hop),
    )
    # What a caller of the library sees; a checksum only if all of that is right.
    found = min(filter(None, outer), key=lambda each: each.first.sample, default=inner)
    assert found
    hops = found.first.sample // model.hop + 1
    prefix = streamed[: hops * model.hop]

    device.restart(counts_per_mv=scale)
    again = device.process_tracing(prefix, Trace.NONE if answer.trace is None else Trace.CRC)
    checksums = None if answer.trace is None else answer.trace[:hops]
    if count(again, Output(answer.samples[: len(prefix)], answer.status[:hops], checksums)):
        return replace(found, stage=None)
    if not inner or (end := inner.first.sample + 1) > len(prefix):
        return found

    device.restart(counts_per_mv=scale)
    device.process_tracing(prefix[: end - model.hop], Trace.NONE)
    row = device.process_tracing(prefix[end - model.hop : end], Trace.FULL).trace
    rows = reference_for(device).process(prefix[:end]).trace
    assert row is not None and rows is not None
    if not (origin := Mismatch.between(trace_layout(model), row, rows[-1:], end)):
        return replace(found, stage=None)
    return origin if found is inner else replace(found, stage=origin.stage, origin=origin.first)
