"""The specification of SYNTHESIZE: straight segments, from which a device makes a signal.

A segment of four bytes stands for dozens of samples, so minutes of signal pass the line in seconds.
"""

import struct
from collections.abc import Sequence
from typing import NamedTuple, cast

import numpy as np

from ecgtm.firmware import protocol
from ecgtm.reference.fixed import Ints, ints, saturate
from ecgtm.reference.front_end import NO_SAMPLE
from ecgtm.stream import Samples

LONGEST_SEGMENT = 255
SEGMENT = np.dtype([("samples", "u1"), ("fuzz", "u1"), ("to", "<i2")])
_HEADER = struct.Struct("<BIhHh")
_WORD = (1 << 32) - 1


class SegmentBatch(NamedTuple):
    """One request. Hum and noise follow the number of each sample, from `first` on."""

    is_wide: bool
    first: int
    level: int
    hum_step: int  # 65536ths of a turn, for each sample
    hum: int
    segments: Ints  # [segment, field of SEGMENT]

    @property
    def length(self) -> int:
        return int(self.segments[:, 0].sum())

    def payload(self) -> bytes:
        segments = np.array([tuple(row) for row in self.segments.tolist()], SEGMENT)
        return _HEADER.pack(*self[:-1]) + segments.tobytes()

    def samples(self) -> Samples:
        lengths, fuzz, ends = self.segments.T
        starts = np.r_[self.level, ends[:-1]]
        segment = np.arange(len(lengths)).repeat(lengths)
        place = np.arange(self.length)
        steps = place + 1 - (np.cumsum(lengths) - lengths)[segment]
        line = starts[segment] + _divided((ends - starts)[segment] * steps, lengths[segment])
        numbers = self.first + place
        triangle = np.abs(numbers * self.hum_step % 65536 - 32768) - 16384
        noise = _white(numbers) * fuzz[segment] ** 2
        total = line + _divided(triangle * self.hum, 16384) + _divided(noise, 512)
        if not self.is_wide:
            return saturate(total).astype(np.int16)
        is_lost = fuzz[segment] == protocol.LOST_FUZZ
        return cast(Samples, np.where(is_lost, NO_SAMPLE, total).astype(np.int32))


def joined(batches: Sequence[SegmentBatch]) -> Samples:
    return np.concatenate([batch.samples() for batch in batches])


def digest(values: Ints) -> int:
    """Horner's rule modulo 2^32. The factor is odd, so any single change shows."""
    words = values.ravel()[::-1].astype(np.uint32)
    factors = np.full(len(words), protocol.DIGEST_FACTOR, np.uint32)
    factors[:1] = 1
    return int((words * np.cumprod(factors, dtype=np.uint32)).sum(dtype=np.uint32))


def _white(numbers: Ints) -> Ints:
    """From -128 to 127."""
    mixed = numbers * protocol.DIGEST_FACTOR & _WORD
    mixed = (mixed ^ mixed >> 15) * protocol.DIGEST_FACTOR & _WORD
    return (mixed >> 24) - 128


def _divided(values: Ints, by: Ints | int) -> Ints:
    """Towards zero, as C does."""
    return ints(np.sign(values) * (np.abs(values) // by))
