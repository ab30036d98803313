"""Whether the residual holds a steady tone, as atrial flutter is and motion is not.

Each frequency has a resonator: a phasor that turns and fades a little at every hop.
"""

from collections.abc import Sequence

import numpy as np

from ecgtm.model.signal_path import TURN_BITS
from ecgtm.reference.fixed import Ints, ints, level, saturate

TONE_INPUT_BITS = 2  #: bits: dropped from a resonator's input, so that it has room to ring up


class Tones:
    """Gives [hop, 2]: the level of the strongest resonator, and the mean level of all."""

    def __init__(self, turns_q12: Sequence[tuple[int, int]]) -> None:
        self._turns = turns_q12
        self._phasors = [(0, 0)] * len(turns_q12)

    def process(self, values: Ints) -> Ints:
        inputs, energies = (saturate(values) >> TONE_INPUT_BITS).tolist(), []
        half = 1 << (TURN_BITS - 1)
        for index, (cosine, sine) in enumerate(self._turns):
            (real, imaginary), series = self._phasors[index], []
            for value in inputs:
                real, imaginary = (
                    value + ((real * cosine - imaginary * sine + half) >> TURN_BITS),
                    (real * sine + imaginary * cosine + half) >> TURN_BITS,
                )
                series.append(real * real + imaginary * imaginary)
            self._phasors[index] = real, imaginary
            energies.append(series)
        levels = level(ints(energies))
        return np.column_stack([levels.max(axis=0), levels.sum(axis=0) // len(levels)])
