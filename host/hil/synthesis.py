"""Has a device synthesize a signal, and compares its checksums with the reference's."""

import struct

import numpy as np

from ecgtm.firmware.protocol import Message
from ecgtm.host.hil.exercise import Exercise
from ecgtm.host.hil.results import Difference, Mismatch, RecordResult
from ecgtm.host.hil.segments import digest, joined
from ecgtm.host.hil.synthetic import SyntheticSignal
from ecgtm.host.link.device import Device
from ecgtm.reference.fixed import ints
from ecgtm.stream import Output

CHECKSUMS = ("the checksum of the output", "the checksum of the status and the trace")


def compare_synthetic(
    device: Device, synthetic: SyntheticSignal, exercise: Exercise
) -> RecordResult:
    """The device must have just been started."""
    output = Output.joined([*exercise.run_reference(device, joined(synthetic.batches))])
    assert output.trace is not None
    samples, rows = ints(output.samples), ints(np.hstack([output.status, output.trace]))
    hop, wrong = device.model.hop, []
    for batch in synthetic.batches:
        first, end = batch.first, batch.first + batch.length
        expected = digest(samples[first:end]), digest(rows[first // hop : end // hop])
        found = struct.unpack("<II", device.link.request(Message.SYNTHESIZE, batch.payload()))
        wrong += [
            Difference.of(name, end - 1, got, wanted)
            for name, got, wanted in zip(CHECKSUMS, found, expected, strict=True)
            if got != wanted
        ]
    return RecordResult(
        name=synthetic.name,
        samples=len(samples),
        values=len(CHECKSUMS) * len(synthetic.batches),
        mismatches=len(wrong),
        first_mismatch=Mismatch(first=wrong[0], stage=None) if wrong else None,
    )
