"""The clauses that are written, with their log-odds. The records have too few such beats."""

from collections.abc import Mapping, Sequence

from ecgtm.model.beats.features import PVC_FEATURES, QRS_FEATURES
from ecgtm.model.described import Described
from ecgtm.model.schema import Condition
from ecgtm.trainer.clauses.rules import HIGHEST, LOWEST, Rule


def _rule(features: Sequence[Described], bounds: Mapping[str, tuple[int, int]]) -> Rule:
    """The bounds are in each feature's own steps: see `Described`."""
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
# A PVC may differ little in one lead, but it comes early, with a pause, between two usual beats.
_SUBTLE_PVC = {
    "mismatch of the QRS slopes, of the usual one": (30, HIGHEST),
    "interval before, of the usual one": (LOWEST, 42),
    "both intervals, of two usual ones": (45, HIGHEST),
    "mismatch of the beat before": (LOWEST, 10),
    "mismatch of the beat after": (LOWEST, 10),
}
FOR_DETECTOR = {_rule(QRS_FEATURES, _SMOOTH_PVC): 3.5}
FOR_CLASSIFIER = {_rule(PVC_FEATURES, _SUBTLE_PVC): 2.0}
