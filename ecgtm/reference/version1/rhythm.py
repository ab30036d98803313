"""How far the low bands agree with what they were at the same phase of earlier beats.

Later models have `beat_template`.
The running average of earlier beats only informs the gains. It never reaches the output.
"""

import numpy as np

from ecgtm.model.schema import SignalPath
from ecgtm.reference.fixed import Ints, level
from ecgtm.reference.memory import Memory, Smoother

BEAT_REACH_HOPS = 5  #: hops: for which a beat must top the level of the QRS bands
BEAT_BELOW_PEAK = 14  #: levels: how far under the window's peak a beat may be
PHASES = 24  #: hops: after a beat, for which the average of earlier beats is kept
BEAT_MEMORY_BITS = 3  #: bits: a new beat has a weight of 2^-this in the average of earlier beats
MATCH_BOUNDARIES = 3
RESIDUAL_FADE_BITS = 4  #: bits: the smoothed residual fades by 2^-this a hop


def match_lead_hops(path: SignalPath) -> int:
    """How far the newest matched boundary is ahead of the deciding one."""
    return min(path.lookahead_hops, MATCH_BOUNDARIES // 2)


def beat_lead_hops(path: SignalPath) -> int:
    """How long before its QRS a beat's phase starts, and how far past it a beat is checked."""
    return min((path.lookahead_hops - match_lead_hops(path)) // 2, BEAT_REACH_HOPS)


def match_weight(path: SignalPath) -> int:
    """Brings a sum over `MATCH_BOUNDARIES` values to the scale of an energy over two hops."""
    return 2 * path.hop // MATCH_BOUNDARIES


class Rhythm:
    """Gives [hop, measure]: `phase`, then each of `MATCH_KINDS` for each matched component."""

    def __init__(self, path: SignalPath) -> None:
        self._matched = list(path.matched_components)
        self._weight = match_weight(path)
        self._lead = beat_lead_hops(path)
        wait = path.lookahead_hops - match_lead_hops(path)
        self._values = Memory(wait)
        self._qrs = Memory(wait - self._lead + BEAT_REACH_HOPS)
        self._phase = 0
        self._beat_sums = [[0] * PHASES for _ in self._matched]
        self._products = Memory(MATCH_BOUNDARIES - 1)
        self._smoother = Smoother(RESIDUAL_FADE_BITS)

    def process(self, at_boundaries: Ints, qrs_levels: Ints, qrs_peaks: Ints) -> Ints:
        """Take the front boundary's components and QRS level, and the window's QRS peak."""
        phases = self._phases(qrs_levels, qrs_peaks)
        values = self._values.delay(at_boundaries[:, self._matched])
        expected = np.column_stack(
            [_expect(sums, phases, v) for sums, v in zip(self._beat_sums, values.T, strict=True)]
        )
        products = np.stack([values**2, values * expected, (values - expected) ** 2], axis=1)
        sums = np.maximum(self._products.windows(products).sum(axis=-1), 0)
        own, match, residual_power = level(self._weight * sums).transpose(1, 0, 2)
        smoothed = self._smoother.process(np.hstack([residual_power, residual_power - own]))
        return np.column_stack([phases, own, match, residual_power, smoothed])

    def _phases(self, qrs_levels: Ints, qrs_peaks: Ints) -> list[int]:
        around = self._qrs.windows(qrs_levels)[:, : BEAT_REACH_HOPS + 1 + self._lead]
        here = around[:, BEAT_REACH_HOPS]
        beats = (
            (here > around[:, :BEAT_REACH_HOPS].max(axis=1))
            & (here >= around[:, BEAT_REACH_HOPS:].max(axis=1))
            & (here >= qrs_peaks - BEAT_BELOW_PEAK)
        )
        phases = []
        for is_beat in beats.tolist():
            self._phase = 0 if is_beat else min(self._phase + 1, PHASES - 1)
            phases.append(self._phase)
        return phases


def _expect(beat_sums: list[int], phases: list[int], values: Ints) -> list[int]:
    """What earlier beats held at each phase; the new values then join their average."""
    expected = []
    for phase, value in zip(phases, values.tolist(), strict=True):
        average = beat_sums[phase] >> BEAT_MEMORY_BITS
        beat_sums[phase] += value - average
        expected.append(average)
    return expected
