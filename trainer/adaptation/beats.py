"""Tunes the QRS detector and the PVC classifier to a user's annotated recordings."""

from collections.abc import Iterator, Sequence

from msgspec.structs import replace

from ecgtm.model.beats import Beats
from ecgtm.reference.clauses import votes
from ecgtm.signals.beat_scores import Score, score
from ecgtm.trainer.adaptation.comparison import Figure
from ecgtm.trainer.adaptation.reweighting import reweighted
from ecgtm.trainer.beats.observing import ObservedMixture
from ecgtm.trainer.beats.training import beat_examples, peak_examples

Observed = Sequence[ObservedMixture]

# What the public mixtures may lose, in points of Se and +P.
QRS_LOSS, PVC_LOSS = 0.2, 2.0


def tuned_beats(start: Beats, own: Observed, public: Observed) -> Beats:
    detector = reweighted(start.detector, *(map(peak_examples, each) for each in (own, public)))
    beats = ([beat_examples(seen, detector) for seen in each] for each in (own, public))
    return replace(start, detector=detector, classifier=reweighted(start.classifier, *beats))


def beat_figures(beats: Beats, held: Observed, public: Observed) -> Iterator[Figure]:
    qrs, pvc, _ = _score(beats, held)
    errors = qrs.missed + qrs.false + pvc.missed + pvc.false
    yield Figure("held-back beats and PVCs, missed or false", errors, slack=-1, sign=-1)
    qrs, pvc, _ = _score(beats, public)
    for name, counts, loss in (("QRS", qrs, QRS_LOSS), ("V", pvc, PVC_LOSS)):
        yield Figure(f"public mixtures, {name} Se, %", counts.sensitivity, loss)
        yield Figure(f"public mixtures, {name} +P, %", counts.predictivity, loss)


def _score(beats: Beats, observed: Observed) -> Score:
    scores = []
    for seen in observed:
        samples, features = seen.beats(beats.detector)
        is_v = votes(beats.classifier, features).argmax(axis=1) > 0
        scores.append(score(seen.mixture, samples, is_v, from_s=0))
    return Score.total(scores)
