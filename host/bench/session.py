"""Talks to firmware/bench/main.c. Every number on the wire is a little-endian uint32.

BENCH_LOAD     the place of the first sample, then int16 samples, which end the signal
BENCH_RUN      subject, gate, hops of warm-up -> CRC of the output, stack bytes, counts
BENCH_MACHINE  clauses, features, included literals -> counts by literal, and by word
"""

import struct
import zlib
from dataclasses import dataclass
from typing import NamedTuple

from ecgtm.firmware.protocol import MAX_PAYLOAD_BYTES, Message
from ecgtm.host.bench.baselines import TmuShape
from ecgtm.host.bench.image import KNOWN_INSTRUCTIONS, Subject
from ecgtm.host.link.requests import Link
from ecgtm.model import Model
from ecgtm.stream import Samples

RUN_S = 60  # a run is millions of instructions, and a busy computer emulates them slowly
LOAD_SAMPLES = (MAX_PAYLOAD_BYTES - 4) // 2
# Keeps a request well inside the link's patience, and its count inside 32 bits.
CLAUSES_AT_ONCE = 200


class CallCounts(NamedTuple):
    """Counts over some calls."""

    total: int
    worst: int
    calls: int


@dataclass(frozen=True)
class Run:
    """`steady` has the hops after the warm-up; with the gate on, only those where it is shut."""

    stack_bytes: int
    every: CallCounts
    steady: CallCounts
    stages: list[CallCounts]


class Session:
    """A greeted bench firmware whose counter has been checked."""

    def __init__(self, link: Link, model: Model) -> None:
        link.expect(application="bench", model_hash=model.hash)
        self._link = link
        self.is_emulated = link.greeting["emulated"] == "1"
        counted = int(link.greeting["known_loop"])
        # On silicon the loop's branch takes several cycles.
        if counted < KNOWN_INSTRUCTIONS or (self.is_emulated and counted != KNOWN_INSTRUCTIONS):
            loop = f"a loop of {KNOWN_INSTRUCTIONS} instructions"
            raise link.fault(f"the counter is wrong: it read {counted} over {loop}")
        link.begin(Message.BENCH_LOAD, bytes(4))

    def load(self, samples: Samples) -> None:
        """Replace the signal that runs take."""
        for first in range(0, len(samples), LOAD_SAMPLES):
            piece = samples[first : first + LOAD_SAMPLES].astype("<i2").tobytes()
            self._link.request(Message.BENCH_LOAD, struct.pack("<I", first) + piece)

    def run(self, subject: Subject, *, gate: bool, warm_up_hops: int, expected: Samples) -> Run:
        """Clean the signal a hop at a time. A count is only of use if the output was right."""
        request = struct.pack("<3I", subject, gate, warm_up_hops)
        reply = self._link.request(Message.BENCH_RUN, request, work_s=RUN_S)
        crc, stack_bytes = struct.unpack_from("<2I", reply)
        if crc != zlib.crc32(expected.astype("<i2").tobytes()):
            run = f"the {subject.name.lower().replace('_', ' ')} run"
            raise self._link.fault(f"{run} differs from the reference: `ecgtm hil` finds where")
        every, steady, *stages = _counts(reply[8:])
        return Run(stack_bytes, every, steady, stages)

    def run_machine(self, machine: TmuShape) -> tuple[int, int]:
        """The count for all its clauses: literal by literal, and 32 literals at a time."""
        by_literal = by_word = 0
        for first in range(0, machine.clauses, CLAUSES_AT_ONCE):
            clauses = min(CLAUSES_AT_ONCE, machine.clauses - first)
            included = machine.included_literals * clauses // machine.clauses
            request = struct.pack("<3I", clauses, machine.features, included)
            reply = self._link.request(Message.BENCH_MACHINE, request, work_s=RUN_S)
            literals, words = _counts(reply)
            by_literal += literals.total
            by_word += words.total
        return by_literal, by_word


def _counts(payload: bytes) -> list[CallCounts]:
    return [CallCounts(*values) for values in struct.iter_unpack("<3I", payload)]
