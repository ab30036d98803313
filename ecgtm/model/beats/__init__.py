"""The part that finds beats and labels PVCs."""

from collections.abc import Collection, Sequence
from typing import Annotated, ClassVar

from msgspec import Meta

from ecgtm.model.beats.features import (
    PVC_CLASSES,
    PVC_FEATURES,
    QRS_FEATURES,
    VERSION2_FEATURES,
    VERSION2_QRS_FEATURES,
    basic_features,
    packed_words,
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


class Beats(Part, frozen=True, kw_only=True, omit_defaults=True):
    """A peak is a beat where the detector's one output is above 0.

    Its class is the classifier's first output with the most votes. A PVC that leads by
    `sure_votes` is readable whatever the grade. Before format version 3, no beats were `extended`:
    they had fewer features, and an R peak that noise could move.
    """

    detector: Pool
    classifier: Pool
    extended: bool = False
    sure_votes: Annotated[int, Meta(ge=1, le=32767)] | None = None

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

    def feature_counts(self) -> dict[str, int]:
        basic = {"detector": VERSION2_QRS_FEATURES, "classifier": VERSION2_FEATURES}
        return {} if self.extended else basic

    def traced_features(self, path: SignalPath) -> int:
        """How many of a beat's features the trace holds."""
        return len(PVC_FEATURES) if self.extended else basic_features(path)

    def format_version(self) -> int:
        return 3 if self.extended or self.sure_votes else 1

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
        return [
            Word("qrs", "peak features digest"),
            Word("qrs", "detector votes"),
            *packed_words("pvc", "beat", self.traced_features(path)),
            *(Word("pvc", f"{name} votes") for name in PVC_CLASSES),
        ]
