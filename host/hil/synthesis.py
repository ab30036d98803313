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

CHECKSUMS = ("the checksum of the output", "the checksum of the status and the trace")


def compare_synthetic(
    device: Device, synthetic: SyntheticSignal, exercise: Exercise
) -> RecordResult:
    """The device must have just been started."""
    blocks = [
        *exercise.run_reference(joined(synthetic.batches), device.options, synthetic.counts_per_mv)
    ]
    samples = ints(np.concatenate([block.samples for block in blocks]))
    rows = ints(np.vstack([np.hstack([b.status, b.trace]) for b in blocks if b.trace is not None]))
    hop, wrong = device.model.hop, []
    for batch in synthetic.batches:
        first, end = batch.first, batch.first + batch.length
        expected = digest(samples[first:end]), digest(rows[first // hop : end // hop])
        found = struct.unpack("<II", device.link.request(Message.SYNTHESIZE, batch.payload()))
        wrong += [
            Difference(sample=end - 1, name=name, device=got, reference=wanted)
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
