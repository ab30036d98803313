"""The output: the input, less a share of each component and of the drift's movement."""

from typing import NamedTuple

import numpy as np

from ecgtm.model.schema import SignalPath
from ecgtm.reference.denoiser.components import Components
from ecgtm.reference.denoiser.gains import GAIN_BITS
from ecgtm.reference.fixed import SAMPLE_MAX, Ints, blend, ints, round_shift, saturate
from ecgtm.reference.memory import Memory

TAKEN_MAX_Q8 = 1 << 24  #: counts in Q8: the most drift that may have been taken away
RECENTRE_BITS = 3  #: bits: a baseline near a rail eases back by 2^-this of its excess a hop
START_HOPS = 192  #: hops: after which the filters have settled, and the first baseline is noted


class DriftTaken:
    """Sums a share of the drift's movement, so that an offset or a new share leaves no step.

    That keeps the output's baseline where it was. Should that be near a rail, an open gate eases
    it back until it has half the headroom of the input's own baseline.

    The share varies with the movement, so the sum creeps by millivolts in a day. With
    `return_bits`, an open gate makes it leak towards the baseline with which the output began.
    """

    def __init__(self, start: int, return_bits: int | None = None) -> None:
        self._return_bits = return_bits
        self._hops = self._first_baseline = 0
        self._drift = start
        self._taken_q8 = 0

    def process(self, drifts: Ints, shares: Ints, gates: Ints) -> Ints:
        taken, series = self._taken_q8, []
        for drift, share, gate in np.column_stack([drifts, shares, gates]).tolist():
            if self._hops < START_HOPS:
                self._hops += 1
                self._first_baseline = int(saturate(ints(self._drift - (taken >> GAIN_BITS))))
            taken += share * (drift - self._drift)
            self._drift = drift
            baseline = drift - (taken >> GAIN_BITS)
            excess = abs(baseline) - ((abs(drift) + SAMPLE_MAX + 1) >> 1)
            if excess > 0:
                pull = (excess * gate) >> RECENTRE_BITS
                taken += pull if baseline > 0 else -pull
            if self._return_bits:
                taken += (baseline - self._first_baseline) * gate >> self._return_bits
            taken = min(max(taken, -TAKEN_MAX_Q8), TAKEN_MAX_Q8)
            series.append(taken)
        self._taken_q8 = taken
        return ints(series)


class Mixed(NamedTuple):
    """A row per hop."""

    output: Ints  # [hop, sample]
    slow_taken_q8: Ints  # of the slow bands and the drift, at the boundary


class Mixer:
    """Gives the hop that ends at the deciding boundary. Shares glide over each hop."""

    def __init__(self, path: SignalPath, start: int, return_bits: int | None = None) -> None:
        self._path = path
        self._inputs = Memory(path.front_hops + path.lookahead_hops + 1, start)
        self._fast = Memory(path.lookahead_hops + 1)
        self._slow = Memory(path.lookahead_hops)
        self._drift = Memory(path.lookahead_hops, start)
        self._drift_taken = DriftTaken(start, return_bits)
        self._previous_shares = Memory(1)
        self._previous_slow = Memory(1)

    def process(self, hops: Ints, components: Components, shares: Ints, gates: Ints) -> Mixed:
        fast_shares, slow_shares = np.hsplit(shares[:, :-1], [self._path.fast_components])
        slow = (slow_shares * self._slow.delay(components.slow)).sum(axis=1)
        slow += self._drift_taken.process(self._drift.delay(components.drift), shares[:, -1], gates)

        fast = self._fast.delay(components.fast)
        start = np.einsum("hc,hcs->hs", self._previous_shares.delay(fast_shares), fast)
        end = np.einsum("hc,hcs->hs", fast_shares, fast)
        start += self._previous_slow.delay(slow)[:, None]
        end += slow[:, None]
        taken = round_shift(blend(start, end, self._path.hop), GAIN_BITS)
        return Mixed(saturate(self._inputs.delay(hops) - taken), slow)
