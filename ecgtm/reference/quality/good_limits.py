"""Two written rules that keep a moment from being `good`, whatever the clauses say of its shape.

The clauses judge the input, against its own height. They cannot know what the denoiser takes out
of it, or how many microvolts its noise has.
"""

import numpy as np
from numpy.typing import NDArray

from ecgtm.model.measures import measure_names
from ecgtm.model.quality import GoodLimits
from ecgtm.model.schema import SignalPath
from ecgtm.reference.fixed import Ints
from ecgtm.reference.front_end import scale_level
from ecgtm.reference.memory import Smoother
from ecgtm.reference.parts import Front

REMOVED_FADE_BITS = 4  #: bits: the mean share that is removed fades by 2^-this a hop


class Limits:
    def __init__(self, path: SignalPath, limits: GoodLimits, counts_per_mv: float | None) -> None:
        self._limits = limits
        self._columns = [measure_names(path).index(name) for name in limits.residuals]
        self._scale = None if counts_per_mv is None else scale_level(int(counts_per_mv))
        self._removed = Smoother(REMOVED_FADE_BITS)

    def process(self, front: Front) -> tuple[Ints, NDArray[np.bool_]]:
        """The smoothed sum of the shares that are removed, and whether either limit is passed."""
        limits, shares = self._limits, front.shares_q8[:, list(self._limits.atrial_components)]
        removed = self._removed.process(shares.sum(axis=1, keepdims=True))[:, 0]
        is_passed = removed > limits.most_removed_q8
        if self._scale is not None:
            residuals = (front.measures[:, self._columns] - self._scale).sum(axis=1)
            is_passed |= residuals > limits.most_residual
        return removed, is_passed
