"""The energy of each source over the two hops around a boundary."""

import numpy as np

from ecgtm.model.schema import SignalPath
from ecgtm.model.versions import versioned
from ecgtm.reference.denoiser.components import Components
from ecgtm.reference.fixed import Ints, saturate
from ecgtm.reference.memory import Memory

MOVEMENT_HOPS = 8  #: hops: over which the drift's movement is taken, as its level means nothing


@versioned
def flicker_counts(path: SignalPath) -> int:
    """How far a level line moves by rounding alone, which is no movement."""
    return 1


class Energies:
    """Gives [hop, source] at the front hop's first boundary, in the order of `source_names`."""

    def __init__(self, path: SignalPath, start: int) -> None:
        self._path = path
        self._previous = Memory(1)
        self._earlier_drift = Memory(MOVEMENT_HOPS, start)

    def process(self, components: Components) -> Ints:
        in_hop = np.einsum("hcs,hcs->hc", components.fast, components.fast)
        movement = saturate(components.drift - self._earlier_drift.delay(components.drift))
        movement[np.abs(movement) <= flicker_counts(self._path)] = 0
        slow = np.column_stack([components.slow, movement])
        energies = np.hstack([self._previous.delay(in_hop) + in_hop, 2 * self._path.hop * slow**2])
        sums = (self._path.qrs_components, self._path.rhythm_components)
        return np.column_stack([energies, *(energies[:, members].sum(1) for members in sums)])
