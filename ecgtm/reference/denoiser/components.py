"""Splits the input into components that add up to it, unless one saturates."""

from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from ecgtm.model.schema import SignalPath
from ecgtm.model.versions import versioned
from ecgtm.reference.denoiser.drift import DriftLevels
from ecgtm.reference.denoiser.notch import Hum
from ecgtm.reference.denoiser.wavelet import Octaves
from ecgtm.reference.fixed import Ints, blend, saturate
from ecgtm.reference.memory import Memory


class Components(NamedTuple):
    """A row per *front* hop: the newest whose components are all known, `front_hops` ago."""

    fast: Ints  # [hop, component, sample]: hum, octaves, remainder
    slow: Ints  # [hop, band], at the hop's first boundary
    drift: Ints  # [hop], likewise
    mains_choice: Ints  # these two are the tracker's newest values, ahead of the front
    mains_phase: Ints

    @property
    def at_boundaries(self) -> Ints:
        """[hop, component]: every component but the drift, as each hop begins."""
        return np.hstack([self.fast[:, :, 0], self.slow])


@versioned
def summed(path: SignalPath, fast: Ints, members: Sequence[int]) -> Ints:
    """[hop, sample]. Each addition saturates."""
    return reduce(lambda total, other: saturate(total + other), (fast[:, at] for at in members))


class Splitter:
    """Takes whole hops, as if the input had always been `start` before them."""

    def __init__(self, path: SignalPath, mains_hz: int | None, start: int) -> None:
        self._drift = DriftLevels(path.drift, start)
        self._previous_levels = Memory(1, start)
        self._before_notch = Memory(path.notch_wait_hops, start)
        self._hum = Hum(path.notch, mains_hz, start)
        self._beside_notch = Memory(path.notch.filter.lookahead_hops + 1, start)
        self._octaves = Octaves(path, start)
        self._beside_octaves = Memory(path.wavelet_hops)

    def process(self, hops: Ints) -> Components:
        far_levels = self._drift.process(hops)
        levels = self._previous_levels.delay(far_levels)

        waited = self._before_notch.delay(hops)
        mains = self._hum.process(waited)
        notched = saturate(self._beside_notch.delay(waited) - mains.hum)
        *octaves, rest = (x.reshape(hops.shape) for x in self._octaves.process(notched.ravel()))
        remainder = saturate(rest - blend(levels[:, :1], far_levels[:, :1], hops.shape[1]))

        fast = np.stack([self._beside_octaves.delay(mains.hum), *octaves, remainder], axis=1)
        slow = saturate(levels[:, :-1] - levels[:, 1:])
        return Components(fast, slow, levels[:, -1], mains.choice, mains.phase)
