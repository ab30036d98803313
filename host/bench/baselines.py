"""The two baselines of firmware/bench/baselines.c, from the host's side."""

from typing import Annotated

import msgspec
import numpy as np
from scipy import signal

from ecgtm.model import Model
from ecgtm.reference.fixed import Ints, ints, saturate
from ecgtm.stream import MAINS_HZ, Samples

HIGH_PASS_HZ = 0.5
NOTCH_QUALITY = 30
COEFFICIENT_BITS = 29
FRACTION_BITS = 12

TMU_STATE_BITS = 8
MAX_LITERAL_WORDS = 512


class TmuShape(msgspec.Struct, frozen=True):
    """The shape of one tmu machine before pruning."""

    clauses: Annotated[int, msgspec.Meta(ge=1, le=1 << 16)]
    features: Annotated[int, msgspec.Meta(ge=1, le=16 * MAX_LITERAL_WORDS)]
    included_literals: Annotated[int, msgspec.Meta(ge=0, le=1 << 22)]

    @property
    def stored_bytes(self) -> int:
        """Of its automata: a word for each state bit of 32 literals."""
        return self.clauses * -(-2 * self.features // 32) * TMU_STATE_BITS * 4


def unpruned_machines(model: Model) -> list[TmuShape]:
    """Those that the model's provenance describes; none where it does not."""
    try:
        return msgspec.convert(model.provenance.get("machines"), list[TmuShape])
    except msgspec.ValidationError:
        return []


def filter_coefficients(fs: int) -> Ints:
    """[section, (b0, b1, b2, -a1, -a2)] of a Butterworth high-pass and a mains notch."""
    folded_hz = min(MAINS_HZ[0], 0.49 * fs)
    sections = [
        signal.butter(2, HIGH_PASS_HZ, "highpass", fs=fs),
        signal.iirnotch(folded_hz, NOTCH_QUALITY, fs=fs),
    ]
    return ints(np.round(np.array([[*b, *-a[1:]] for b, a in sections]) * 2**COEFFICIENT_BITS))


def filtered(samples: Samples, fs: int) -> Samples:
    """What the firmware's filter must give."""
    values = (ints(samples) << FRACTION_BITS).tolist()
    for b0, b1, b2, minus_a1, minus_a2 in filter_coefficients(fs).tolist():
        x1 = x2 = y1 = y2 = 0
        for index, x in enumerate(values):
            y = (b0 * x + b1 * x1 + b2 * x2 + minus_a1 * y1 + minus_a2 * y2) >> COEFFICIENT_BITS
            x1, x2, y1, y2 = x, x1, y, y1
            values[index] = y
    return saturate(ints(values) >> FRACTION_BITS).astype(np.int16)
