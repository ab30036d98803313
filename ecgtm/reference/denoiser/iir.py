"""A Butterworth low-pass without phase shift, at one value a hop.

The biquads run forward. Running them backward over a bounded look-ahead is the same as weighting
that look-ahead with their impulse response, so the backward run is a row of taps.
"""

from ecgtm.model.schema import Iir
from ecgtm.reference.fixed import Ints, ints, round_shift, saturate
from ecgtm.reference.memory import Memory

COEFFICIENT_BITS = 28  #: bits: of fraction in a biquad's coefficients
# Rounding inside a biquad with poles near 1 is amplified a hundredfold; these bits absorb it.
FRACTION_BITS = 10  #: bits: of fraction in a biquad's state
TAP_BITS = 14  #: bits: of fraction in the taps that stand for the backward run


def feedforward_q28(a1: int, a2: int) -> int:
    """b0 of the biquad b0 (1, 2, 1) / (1, a1, a2) whose gain at 0 Hz is one."""
    return ((1 << COEFFICIENT_BITS) + a1 + a2) >> 2


class LowPass:
    """One channel, `iir.lookahead_hops` late, at rest on the value `start`."""

    def __init__(self, iir: Iir, start: int = 0) -> None:
        self._sections = iir.sections_q28
        self._states = [(start << FRACTION_BITS,) * 4 for _ in iir.sections_q28]
        self._taps = ints(iir.taps_q14)
        self._forward = Memory(len(iir.taps_q14) - 1, start)

    def process(self, decimated: Ints) -> Ints:
        values = (decimated << FRACTION_BITS).tolist()
        for index in range(len(self._sections)):
            values = self._biquad(index, values)
        forward = saturate(round_shift(ints(values), FRACTION_BITS))
        return saturate(round_shift(self._forward.windows(forward) @ self._taps, TAP_BITS))

    def _biquad(self, index: int, values: list[int]) -> list[int]:
        a1, a2 = self._sections[index]
        b0, half = feedforward_q28(a1, a2), 1 << (COEFFICIENT_BITS - 1)
        x1, x2, y1, y2 = self._states[index]
        filtered = []
        for x in values:
            y = (b0 * (x + 2 * x1 + x2) - a1 * y1 - a2 * y2 + half) >> COEFFICIENT_BITS
            x1, x2, y1, y2 = x, x1, y, y1
            filtered.append(y)
        self._states[index] = (x1, x2, y1, y2)
        return filtered
