"""The lead's noise now, against what lay between its last beats.

In a pause the noise and the baseline go on as they were. An electrode that comes off changes both.
"""

from ecgtm.model.measures import component_names, measure_names
from ecgtm.model.schema import SignalPath
from ecgtm.reference.denoiser.features import FEATURE_MAX
from ecgtm.reference.fixed import Ints, ints

BACKGROUND_BITS = 5  #: bits: of fraction in a remembered level
BACKGROUND_MEMORY_BITS = 3  #: bits: a group with a beat moves the levels 2^-this of the way
BEAT_DEPTH = 14  #: levels: a familiar peak that is further under the remembered QRS is no beat
BACKGROUND_FLOORS = 5  #: measures: whose level between beats is remembered
BACKGROUND_FEATURES = 10  #: features: that the background gives


def background_measures(path: SignalPath) -> list[str]:
    """Those that are remembered, then those that are set against the remembered QRS."""
    above = component_names(path)[max(min(path.qrs_components) - 1, 1)]
    floors = (f"floor.{source}" for source in (above, "qrs", "rhythm", "hum", "drift"))
    return [*floors, "peak.qrs", "recent.qrs", "floor.qrs", "recent.rhythm"]


class Background:
    def __init__(self, path: SignalPath) -> None:
        self._columns = [measure_names(path).index(name) for name in background_measures(path)]
        self._levels = [0] * (1 + BACKGROUND_FLOORS)  # the QRS, then the floors
        self._groups_since_beat = FEATURE_MAX

    def process(self, measures: Ints, familiar: Ints) -> Ints:
        """[group, feature], from the level of each group's highest familiar peak, or 0."""
        values, rows = measures[:, self._columns], []
        for peak, row in zip(familiar.tolist(), values.tolist(), strict=True):
            self._follow([level << BACKGROUND_BITS for level in (peak, *row[:BACKGROUND_FLOORS])])
            qrs, *floors = (level >> BACKGROUND_BITS for level in self._levels)
            against = [*floors, *[qrs] * (len(row) - BACKGROUND_FLOORS)]
            changes = (now - before for now, before in zip(row, against, strict=True))
            rows.append([*changes, self._groups_since_beat])
        return ints(rows).reshape(-1, BACKGROUND_FEATURES)

    def _follow(self, now: list[int]) -> None:
        if now[0] and now[0] >= self._levels[0] - (BEAT_DEPTH << BACKGROUND_BITS):
            bits = BACKGROUND_MEMORY_BITS if self._levels[0] else 0
            pairs = zip(self._levels, now, strict=True)
            self._levels = [old + ((new - old) >> bits) for old, new in pairs]
            self._groups_since_beat = 0
        else:
            # Slowly enough for a long asystole, and so that a smaller QRS is taken up again.
            self._levels[0] = max(self._levels[0] - 1, 0)
            self._groups_since_beat = min(self._groups_since_beat + 1, FEATURE_MAX)
