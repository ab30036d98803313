"""The hum: each mains harmonic is brought to 0 Hz, low-passed, and put back.

Taking this from the input is an IIR notch without phase shift that moves with the mains.
"""

from typing import NamedTuple

import numpy as np

from ecgtm.model.schema import Notch
from ecgtm.reference.denoiser.iir import LowPass
from ecgtm.reference.denoiser.mains import MainsTracker, rotate
from ecgtm.reference.fixed import Ints, ints, round_shift, saturate
from ecgtm.reference.memory import Memory

ANALYSIS_BITS = 15  #: bits: of fraction in the carriers that bring a harmonic to 0 Hz
SYNTHESIS_BITS = 14  #: bits: of fraction in the carriers that put a harmonic back from 0 Hz
HARMONIC_BITS = 4  #: bits: dropped from each harmonic, so that their sum fits 32 bits


class Mains(NamedTuple):
    """A row per hop. The choice and the phase are the tracker's newest, ahead of the hum."""

    hum: Ints  # [hop, sample]
    choice: Ints  # a place in `MAINS_HZ`
    phase: Ints


class Hum:
    """Gives the hum [hop, sample], one hop more than the low-pass's look-ahead late."""

    def __init__(self, notch: Notch, mains_hz: int | None, start: int) -> None:
        self._analysis = ints(notch.analysis_q15)
        self._synthesis = ints(notch.synthesis_q14)
        self._orders = np.arange(1, self._analysis.shape[1] + 1)
        self._previous = Memory(1, start)
        self._tracker = MainsTracker(notch, mains_hz)
        self._filters = [LowPass(notch.filter) for _ in range(2 * len(self._orders))]
        self._phases = Memory(notch.filter.lookahead_hops)
        self._overlap = Memory(1)

    def process(self, hops: Ints) -> Mains:
        count, hop = hops.shape
        pairs = np.hstack([self._previous.delay(hops), hops])
        demodulated = saturate(
            round_shift(np.tensordot(pairs, self._analysis, (1, 3)), ANALYSIS_BITS)
        )
        choices, phases = self._tracker.process(demodulated[:, :, 0])

        still = rotate(demodulated[np.arange(count), choices], -np.outer(phases, self._orders))
        channels = zip(self._filters, still.reshape(count, -1).T, strict=True)
        smooth = np.column_stack([low_pass.process(channel) for low_pass, channel in channels])
        phasors = rotate(
            smooth.reshape(still.shape), np.outer(self._phases.delay(phases), self._orders)
        )

        # Each boundary's wave spans the hop before it and the hop after it.
        harmonics = np.einsum("hkp,hkps->hks", phasors, self._synthesis[choices])
        waves = (harmonics >> HARMONIC_BITS).sum(axis=1)
        joined = self._overlap.delay(waves[:, hop:]) + waves[:, :hop]
        return Mains(saturate(round_shift(joined, SYNTHESIS_BITS - HARMONIC_BITS)), choices, phases)
