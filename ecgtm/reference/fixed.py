"""Fixed-point arithmetic that all stages share. Every right shift rounds down."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]

SAMPLE_MAX = 32767
RAMP_BITS = 14  #: bits: of fraction in the ramp from one boundary to the next
LEVELS_PER_OCTAVE = 4


def ints(values: Any) -> Ints:
    """As 64-bit integers, in which no sum of the reference overflows."""
    return np.asarray(values, dtype=np.int64)


def saturate(values: Ints, limit: int = SAMPLE_MAX) -> Ints:
    """Clip to the two's-complement range that ends at `limit`."""
    return np.maximum(np.minimum(values, limit), -limit - 1)


def round_shift(values: Ints, bits: int) -> Ints:
    """Divide by 2**bits; a half rounds up."""
    return (values + (1 << (bits - 1))) >> bits


def ramp_q14(hop: int) -> Ints:
    """How far each sample of a hop is on the way from its first boundary to its second."""
    return ((2 * np.arange(hop, dtype=np.int64) + 1) << RAMP_BITS) // (2 * hop)


def blend(start: Ints, end: Ints, hop: int) -> Ints:
    """Go from `start` to `end` along the last axis, which is one hop or is broadcast to it."""
    return start + round_shift((end - start) * ramp_q14(hop), RAMP_BITS)


def level(energy: Ints) -> Ints:
    """About 4 log2(energy + 1): the place of the leading bit, and the two bits after it."""
    mantissa, exponent = np.frexp(energy + 1)  # exact: energies stay under 2**53
    return LEVELS_PER_OCTAVE * (ints(exponent) - 1) + ints(mantissa * 8) - 4


def digest(values: Ints) -> Ints:
    """One int32 per row, which any single change in the row changes."""
    rows = values.reshape(len(values), math.prod(values.shape[1:]))
    return ints((rows @ (2 * np.arange(rows.shape[1]) + 1)).astype(np.int32))


def packed(features: Ints) -> Ints:
    """[row, word] from int8 features, the first in each word's lowest byte."""
    padded = np.pad(features, [(0, 0), (0, -features.shape[1] % 4)])
    return ints(np.ascontiguousarray(padded, dtype=np.int8).view("<i4"))


def unpacked(words: NDArray[Any]) -> NDArray[np.int8]:
    return np.ascontiguousarray(words, dtype="<i4").view(np.int8)
