"""The part that finds beats and labels PVCs."""

from collections.abc import Collection, Sequence
from typing import ClassVar

from ecgtm.model.beats.features import (
    FEATURES_PER_WORD,
    PVC_CLASSES,
    PVC_FEATURES,
    QRS_FEATURES,
    traced_features,
)
from ecgtm.model.clauses import Pool
from ecgtm.model.part import Outcomes, Part, PoolRole, Queue, Status
from ecgtm.model.quality.features import UNUSABLE
from ecgtm.model.signal_path import SignalPath
from ecgtm.stream import Word

KEPT_BEATS = 8  # more than come in a second
_FIELDS = {"age_samples": "<u4", "label": "u1", "is_upward": "u1"}


def _detector_effect(weights: Sequence[int]) -> str:
    return "a beat" if weights[0] > 0 else "no beat"


def _classifier_effect(weights: Sequence[int]) -> str:
    other, upward, downward = weights
    if upward == downward:
        return "PVC" if upward > other else PVC_CLASSES[0]
    return f"no {PVC_CLASSES[1 if upward < downward else 2]}"


class Beats(Part, frozen=True, kw_only=True):
    """A peak is a beat where the detector's one output is above 0.

    Its class is the classifier's first output with the most votes.
    """

    detector: Pool
    classifier: Pool

    READS = ("quality",)
    AGES: ClassVar = {"beat_age": "beat"}
    QUEUE = Queue("beat", "beats", "ecgtm_beat", _FIELDS, KEPT_BEATS, number=0)
    POOLS: ClassVar = {
        "detector": PoolRole(
            "detector", "B", "say which peaks are beats", QRS_FEATURES, ("beat",), _detector_effect
        ),
        "classifier": PoolRole(
            "classifier",
            "V",
            "say which beats are ventricular",
            PVC_FEATURES,
            PVC_CLASSES,
            _classifier_effect,
        ),
    }

    def status_words(self, parts: Collection[str]) -> list[Word]:
        """`beat` is 0, or 1 more than a place in `PVC_CLASSES`.

        Its R peak is `beat_age` samples before the row's first, and `beat_quality` is the quality
        there.
        """
        names = ["beat", "beat_age"] + ["beat_quality"] * ("quality" in parts)
        return [Word("pvc", name) for name in names]

    def outcomes(self, status: Status) -> Outcomes:
        labels = {name: status["beat"] == 1 + k for k, name in enumerate(PVC_CLASSES)}
        if "beat_quality" in status:
            is_unusable = status["beat_quality"] == UNUSABLE
            labels = {name: hops & ~is_unusable for name, hops in labels.items()}
            labels["unreadable"] = is_unusable
        return {"label": labels}

    def trace_words(self, path: SignalPath) -> list[Word]:
        firsts = range(0, traced_features(path), FEATURES_PER_WORD)
        return [
            Word("qrs", "peak features digest"),
            Word("qrs", "detector votes"),
            *(Word("pvc", f"beat features from {first}") for first in firsts),
            *(Word("pvc", f"{name} votes") for name in PVC_CLASSES),
        ]
