"""The clauses that are written, with their log-odds. The records have too few such beats."""

from collections.abc import Mapping, Sequence

from ecgtm.model.beats.features import PVC_FEATURES, QRS_FEATURES
from ecgtm.model.described import Described
from ecgtm.model.schema import Condition
from ecgtm.trainer.clauses.rules import HIGHEST, LOWEST, Rule


def _rule(features: Sequence[Described], bounds: Mapping[str, tuple[int, int]]) -> Rule:
    """The bounds are in each feature's own steps: 0.75 dB, 2 % of a ratio, or 1 %."""
    phrases = [feature.phrase for feature in features]
    return tuple(Condition(phrases.index(phrase), *span) for phrase, span in bounds.items())


# A smooth PVC looks like a jolt, but it comes early, alone, and in the place of a normal beat.
_SMOOTH_PVC = {
    "height against the usual QRS": (-20, HIGHEST),
    "low band against the peak": (12, HIGHEST),
    "next band against its floor": (22, HIGHEST),
    "highest peak within 220 ms before, against this one": (LOWEST, -3),
    "highest peak within 220 ms after, against this one": (LOWEST, -3),
    "highest peak 220-400 ms before, against this one": (LOWEST, 6),  # or it is a T wave
    "time since a familiar peak, of the usual interval": (31, 50),
    "gap between familiar peaks, of the usual interval": (83, 111),
}
# A PVC may differ little in one lead, but it comes early, with a full pause, in a regular rhythm.
_SUBTLE_PVC = {
    "QRS mismatch beyond the usual one": (11, HIGHEST),
    "interval before, of the usual one": (LOWEST, 40),
    "both intervals, of two usual ones": (47, HIGHEST),
    "irregularity of the normal beats": (LOWEST, 12),
}
FOR_DETECTOR = {_rule(QRS_FEATURES, _SMOOTH_PVC): 3.5}
FOR_CLASSIFIER = {_rule(PVC_FEATURES, _SUBTLE_PVC): 2.2}
