"""The rules behind a beat's class, and where in the beat they look."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from ecgtm.beats import FoundBeats
from ecgtm.explain.moment import VoteTally, tally
from ecgtm.explain.rules import Rule, part_rules
from ecgtm.model.beats import Beats
from ecgtm.model.beats.features import PVC_CLASSES, PVC_FEATURES, span_ms
from ecgtm.model.schema import Clause, SignalPath

# A beat further from a moment than this says nothing about it.
NEAR_S = 1.0
Span = tuple[int, int]


@dataclass(frozen=True)
class BeatRule(Rule):
    """`looks_at_ms` are stretches from the R peak; None stands for rhythm, noise or other beats."""

    looks_at_ms: list[Span | None]

    @property
    def strength(self) -> int:
        """Only differences between the classes count."""
        return max(self.weights.values()) - min(self.weights.values())

    @property
    def looks_at_text(self) -> str:
        return ", ".join(map(span_text, self.looks_at_ms))


@dataclass(frozen=True)
class Beat:
    """`label` is N, V, or Q in an unusable second, whatever the class that won the vote."""

    time_s: float
    label: str
    voted_class: str
    classifier: VoteTally


def classifier_rules(path: SignalPath, beats: Beats) -> list[BeatRule]:
    rules = part_rules(path, beats.pools()["classifier"])
    return [
        BeatRule(**vars(rule), looks_at_ms=list(dict.fromkeys(_spans(path, clause))))
        for rule, clause in zip(rules, beats.classifier.clauses, strict=True)
    ]


def attention(path: SignalPath, beats: Beats) -> dict[Span | None, float]:
    """The share of the votes on "PVC or not" that rests on each stretch, largest first.

    A clause's votes are split evenly among its conditions.
    """
    votes = defaultdict[Span | None, float](float)
    for clause in beats.classifier.clauses:
        other, *pvcs = clause.weights
        for span in _spans(path, clause):
            votes[span] += abs(max(pvcs) - other) / len(clause.conditions)
    ranked = sorted(votes.items(), key=lambda item: -item[1])
    return {span: count / sum(votes.values()) for span, count in ranked if count}


def explain_beat(path: SignalPath, beats: Beats, found: FoundBeats, seconds: float) -> Beat | None:
    """The beat nearest to a time, among those found with their features; None if none is near."""
    distances_s = np.abs(found.samples / found.fs - seconds)
    if distances_s.min(initial=np.inf) > NEAR_S:
        return None
    at, rules = int(np.argmin(distances_s)), classifier_rules(path, beats)
    assert found.features is not None
    return Beat(
        time_s=float(found.samples[at] / found.fs),
        label=str(found.labels[at]),
        voted_class=PVC_CLASSES[found.classes[at]],
        classifier=tally(rules, beats.classifier, PVC_CLASSES, found.features[at]),
    )


def span_text(span: Span | None) -> str:
    if span is None:
        return "rhythm and context"
    return "the R peak" if span == (0, 0) else f"{span[0]} to {span[1]} ms"


def _spans(path: SignalPath, clause: Clause) -> list[Span | None]:
    return [span_ms(PVC_FEATURES[condition.feature], path) for condition in clause.conditions]
