"""Tunes the QRS detector and the PVC classifier to a user's annotated recordings."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from msgspec.structs import replace
from scipy.optimize import minimize
from scipy.special import expit

from ecgtm.model.beats import Beats
from ecgtm.model.schema import Pool
from ecgtm.reference.clauses import votes
from ecgtm.signals.beat_scores import Score, score
from ecgtm.signals.datasets import Floats
from ecgtm.trainer.adaptation.comparison import Figure
from ecgtm.trainer.beats.observing import ObservedMixture
from ecgtm.trainer.beats.training import BeatExamples, beat_examples, peak_examples
from ecgtm.trainer.clauses.rules import HIGHEST, fires

Observed = Sequence[ObservedMixture]

VOTES_PER_LOG_ODDS, RIDGE = 32, 10.0
# What the public mixtures may lose, in points of Se and +P.
QRS_LOSS, PVC_LOSS = 0.2, 2.0


def tuned_beats(start: Beats, own: Observed, public: Observed) -> Beats:
    detector = _reweighted(start.detector, *(map(peak_examples, each) for each in (own, public)))
    beats = ([beat_examples(seen, detector) for seen in each] for each in (own, public))
    return replace(start, detector=detector, classifier=_reweighted(start.classifier, *beats))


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


def _reweighted(pool: Pool, own: Iterable[BeatExamples], public: Iterable[BeatExamples]) -> Pool:
    """Logistic regression for the bias and for a factor on each learned clause.

    Every clause keeps its conditions and its direction. On public examples the target is the
    pool's present answer, so its margin stays and only the user's labels move it.
    """

    def margin(weights: Sequence[int]) -> int:
        return max(weights[1:]) - weights[0] if len(weights) > 1 else weights[0]

    features, classes = map(np.concatenate, zip(*own, strict=True))
    columns = np.ascontiguousarray(np.vstack([features, *(each.features for each in public)]).T)
    sizes = np.array([margin(each.weights) for each in pool.clauses]) / VOTES_PER_LOG_ODDS
    terms = fires([each.conditions for each in pool.clauses], columns).T * sizes
    log_odds = terms.sum(axis=1) + margin(pool.bias) / VOTES_PER_LOG_ODDS
    targets = np.r_[classes > 0, expit(log_odds[len(classes) :])]
    terms = np.column_stack([np.ones(len(terms)), terms])

    def loss(changes: Floats) -> tuple[float, Floats]:
        moved = log_odds + terms @ changes
        total = np.sum(np.logaddexp(0, moved) - targets * moved) + RIDGE * changes @ changes / 2
        return total, (expit(moved) - targets) @ terms + RIDGE * changes

    limits = [
        (0, 0) if each.written else (-0.9, max(HIGHEST / max(1, *map(abs, each.weights)) - 1, 0))
        for each in pool.clauses
    ]
    shift, *changes = minimize(
        loss, np.zeros(terms.shape[1]), jac=True, bounds=[(-4, 4), *limits]
    ).x
    is_yes = np.arange(len(pool.bias)) >= (len(pool.bias) > 1)
    clauses = (
        replace(each, weights=tuple(round(weight * (1 + change)) for weight in each.weights))
        for each, change in zip(pool.clauses, changes, strict=True)
    )
    bias = pool.bias + is_yes * round(shift * VOTES_PER_LOG_ODDS)
    return Pool(bias=tuple(bias.tolist()), clauses=tuple(clauses))
