"""A signal as straight strokes, which a device draws for itself: the specification of DRAW.

A stroke of four bytes stands for dozens of samples, so minutes of signal pass the line in seconds.
"""

import struct
from collections.abc import Sequence
from typing import NamedTuple, cast

import numpy as np

from ecgtm.firmware import protocol
from ecgtm.reference.fixed import Ints, ints, saturate
from ecgtm.reference.front_end import NO_SAMPLE
from ecgtm.stream import Samples

LONGEST_STROKE = 255
STROKE = np.dtype([("samples", "u1"), ("fuzz", "u1"), ("to", "<i2")])
_HEADER = struct.Struct("<BIhHh")
_WORD = (1 << 32) - 1


class Drawing(NamedTuple):
    """One request. Hum and noise follow the number of each sample, from `first` on."""

    is_wide: bool
    first: int
    level: int
    hum_step: int  # 65536ths of a turn, for each sample
    hum: int
    strokes: Ints  # [stroke, field of STROKE]

    @property
    def length(self) -> int:
        return int(self.strokes[:, 0].sum())

    def payload(self) -> bytes:
        strokes = np.array([tuple(row) for row in self.strokes.tolist()], STROKE)
        return _HEADER.pack(*self[:-1]) + strokes.tobytes()

    def samples(self) -> Samples:
        lengths, fuzz, ends = self.strokes.T
        starts = np.r_[self.level, ends[:-1]]
        stroke = np.arange(len(lengths)).repeat(lengths)
        place = np.arange(self.length)
        steps = place + 1 - (np.cumsum(lengths) - lengths)[stroke]
        line = starts[stroke] + _divided((ends - starts)[stroke] * steps, lengths[stroke])
        numbers = self.first + place
        triangle = np.abs(numbers * self.hum_step % 65536 - 32768) - 16384
        noise = _white(numbers) * fuzz[stroke] ** 2
        total = line + _divided(triangle * self.hum, 16384) + _divided(noise, 512)
        if not self.is_wide:
            return saturate(total).astype(np.int16)
        is_lost = fuzz[stroke] == protocol.LOST_FUZZ
        return cast(Samples, np.where(is_lost, NO_SAMPLE, total).astype(np.int32))


def joined(drawings: Sequence[Drawing]) -> Samples:
    return np.concatenate([drawing.samples() for drawing in drawings])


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
