"""The slow measures: each source's levels over the last seconds, renewed once a group."""

import numpy as np

from ecgtm.model.measures import WINDOW_KINDS, source_names
from ecgtm.model.schema import GROUP_HOPS, SignalPath
from ecgtm.reference.fixed import Ints, ints, level
from ecgtm.reference.memory import Memory

RECENT_GROUPS = 3  #: groups: in the `recent` level, which is about a second
LONG_GROUPS = 24  #: groups: over which the `usual` and `lowest` levels are taken
REFERENCE_FALL = 1  #: levels a group: the reference sinks no faster, so a pause is not noise


def recent_lag_groups(path: SignalPath) -> int:
    """How many of the newest groups `recent` skips, so as to centre on the deciding boundary."""
    return max(path.lookahead_hops - RECENT_GROUPS * GROUP_HOPS // 2, 0) // GROUP_HOPS


def averaging_levels(groups: int) -> int:
    """What turns the level of a sum over `groups` into the level of its mean hop."""
    return int(level(ints(groups * GROUP_HOPS - 1)))


class Windows:
    """Gives [group, measure] in the order of `slow_measures`.

    The very first boundary ends a group, so that there are measures from the start.
    """

    def __init__(self, path: SignalPath) -> None:
        self._groups = path.window_groups
        self._qrs = source_names(path).index("qrs")
        self._open_group = np.zeros((GROUP_HOPS - 1, len(source_names(path))), dtype=np.int64)
        self._sums, self._lows, self._highs = (Memory(self._groups - 1) for _ in range(3))
        self._recent_sums = Memory(RECENT_GROUPS + recent_lag_groups(path) - 1)
        self._recents = Memory(LONG_GROUPS - 1)
        self._reference = 0

    def process(self, energies: Ints) -> tuple[Ints, Ints]:
        """Also gives the boundaries of this call at which those groups end."""
        ends = np.arange(GROUP_HOPS - 1 - len(self._open_group), len(energies), GROUP_HOPS)
        boundaries = np.concatenate([self._open_group, energies])
        whole, self._open_group = np.split(boundaries, [len(ends) * GROUP_HOPS])
        if not len(whole):
            return np.zeros((0, 2 + len(WINDOW_KINDS) * boundaries.shape[1]), dtype=np.int64), ends
        return self._measure(whole.reshape(-1, GROUP_HOPS, boundaries.shape[1])), ends

    def _measure(self, groups: Ints) -> Ints:
        sums = groups.sum(axis=1)
        mean = _mean_level(self._sums.windows(sums))
        floor = self._lows.windows(level(groups.min(axis=1))).sum(axis=-1) // self._groups
        peak = self._highs.windows(level(groups.max(axis=1))).max(axis=-1)
        recent = _mean_level(self._recent_sums.windows(sums)[..., :RECENT_GROUPS])
        recents = self._recents.windows(recent)
        usual, lowest = recents.sum(axis=-1) // LONG_GROUPS, recents.min(axis=-1)

        references = []
        for qrs in mean[:, self._qrs].tolist():
            self._reference = max(qrs, self._reference - REFERENCE_FALL)
            references.append(self._reference)
        zero = np.zeros(len(groups), dtype=np.int64)
        return np.column_stack([zero, references, mean, floor, peak, recent, usual, lowest])


def _mean_level(sums: Ints) -> Ints:
    return np.maximum(level(sums.sum(axis=-1)) - averaging_levels(sums.shape[-1]), 0)
