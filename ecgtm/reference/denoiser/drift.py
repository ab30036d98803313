"""The input at one value a hop, low-passed at each of the drift cutoffs."""

import numpy as np

from ecgtm.model.schema import Drift
from ecgtm.reference.denoiser.iir import LowPass
from ecgtm.reference.fixed import Ints, ints, round_shift, saturate
from ecgtm.reference.memory import Memory

WINDOW_BITS = 15  #: bits: of fraction in the window that makes one sample of two hops
PULSE_RATIO = 8  #: times: the largest recent excursion, beyond which one counts as a lone pulse
PULSE_MEMORY_BITS = 5  #: bits: the largest recent excursion fades by 2^-this a hop


class PulseLimiter:
    """Keeps a lone, brief pulse out of the drift, `hops` late.

    A linear filter would smear such a pulse into the line around it. Beats pass unchanged,
    because each one follows others of its size.
    """

    def __init__(self, hops: int, start: int) -> None:
        self._hops = hops
        self._decimated = Memory(2 * hops, start)
        self._excursions = Memory(hops)
        self._largest = 0

    def process(self, decimated: Ints) -> Ints:
        windows = self._decimated.windows(decimated)
        before, middle, after = windows[:, 0], windows[:, self._hops], windows[:, -1]
        line = np.clip(middle, np.minimum(before, after), np.maximum(before, after))
        limits = []
        for earlier in self._excursions.delay(np.abs(middle - line)).tolist():
            faded = self._largest - (self._largest >> PULSE_MEMORY_BITS) - 1
            self._largest = max(earlier, faded)
            limits.append(PULSE_RATIO * self._largest)
        return ints(line + np.clip(middle - line, -ints(limits), ints(limits)))


class DriftLevels:
    """Gives [hop, cutoff]: each low-pass at the far boundary of the front hop."""

    def __init__(self, drift: Drift, start: int) -> None:
        self._window = ints(drift.window_q15)
        self._previous = Memory(1, start)
        self._limiter = PulseLimiter(drift.pulse_hops, start)
        self._filters = [LowPass(iir, start) for iir in drift.filters]

    def process(self, hops: Ints) -> Ints:
        pairs = np.hstack([self._previous.delay(hops), hops])
        decimated = self._limiter.process(saturate(round_shift(pairs @ self._window, WINDOW_BITS)))
        return np.column_stack([low_pass.process(decimated) for low_pass in self._filters])
