"""First the detector learns which peaks are beats; then the classifier, which of those are PVCs."""

from collections.abc import Callable, Iterator, Sequence
from itertools import compress, islice
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace
from numpy.typing import ArrayLike, NDArray

from ecgtm.model.beats import Beats
from ecgtm.model.beats.features import (
    MISMATCH,
    PVC_FEATURES,
    QRS_FEATURES,
    UPWARD,
)
from ecgtm.model.described import Described
from ecgtm.model.schema import Model, Pool, SignalPath
from ecgtm.reference.beats.qrs import NOISE_FLOOR
from ecgtm.reference.clauses import LOWEST
from ecgtm.reference.fixed import Ints
from ecgtm.signals.labelled import MATCH_S, PACED, UNDECIDED, VENTRICULAR, Labelled, nearest
from ecgtm.signals.rhythm_data import training_strips
from ecgtm.trainer import written
from ecgtm.trainer.beats.ectopic_strips import ectopic_strips
from ecgtm.trainer.beats.mixtures import measured_mixtures
from ecgtm.trainer.beats.observing import ObservedMixture, unlabelled
from ecgtm.trainer.beats.settings import BeatSettings
from ecgtm.trainer.clauses.decisions import (
    LabelledExamples,
    Task,
    learn,
    written_clause,
    written_rules,
)
from ecgtm.trainer.workspace import Workspace

# Of the peaks near a label, the beat is the highest, less this many levels a second of distance.
LEVELS_PER_SECOND = 54
PEAK_MATCH_S = 0.125
PAUSE_REACH_S = 0.6
FEW_PVCS = 0.02
# A PVC this like the beat template has become it, in a long run, and would teach nothing true.
LEAST_PVC_MISMATCH = 12


class BeatExamples(NamedTuple):
    features: NDArray[np.int8]
    classes: Ints


def train(model: Model, settings: BeatSettings, seed: int, workspace: Workspace) -> Beats:
    """Learn from the DS1 records, and from the training span of NSTDB's noise."""
    detector, _, beats, weights = _detected(model.path, settings, seed, workspace)
    classifier, sure_votes = train_classifier(beats, weights, settings, seed, workspace)
    return Beats(detector=detector, classifier=classifier, extended=True, sure_votes=sure_votes)


def decisions(
    model: Model, settings: BeatSettings, seed: int, workspace: Workspace
) -> Iterator[Task]:
    _, records, beats, weights = _detected(model.path, settings, seed, workspace)

    def chosen(is_chosen: Callable[[str], bool]) -> LabelledExamples:
        some = list(map(is_chosen, records))
        return pvc_examples(
            [*compress(beats, some)], [*compress(weights, some)], settings.pvc_weight
        )

    yield Task("PVC", settings.classifier, chosen)


def _detected(
    path: SignalPath, settings: BeatSettings, seed: int, workspace: Workspace
) -> tuple[Pool, list[str], list[BeatExamples], list[float]]:
    """The detector, and for each mixture that teaches PVCs its record, its beats and its weight."""
    seen = workspace.cached(
        measured_mixtures, ObservedMixture.of, path, settings.mixtures, seed, workspace
    )
    if settings.ectopic_strips:
        seen += workspace.cached(_ectopic_strips, path, settings.ectopic_strips, seed, workspace)
    strips = workspace.cached(_normal_strips, path, settings.normal_strips, workspace)
    detector = train_detector(seen, settings, seed, workspace)
    seen = [each for each in seen if each.record not in PACED] or seen
    beats = workspace.cached(_detected_beats, seen + strips, detector, workspace)
    weights = [weight_of(each, settings) for each in seen] + [settings.strip_weight] * len(strips)
    return detector, [each.record for each in seen + strips], beats, weights


def train_detector(
    seen: Sequence[ObservedMixture], settings: BeatSettings, seed: int, workspace: Workspace
) -> Pool:
    weights = np.ones(len(seen))
    weights[[each.is_plain for each in seen]] = settings.plain_weight
    weights[[each.is_ectopic_strip for each in seen]] = settings.ectopic_weight
    peaks = labelled_examples(list(map(peak_examples, seen)), QRS_FEATURES, weights)
    peaks.weights[np.concatenate(list(map(_is_in_pause, seen)))] *= settings.pause_weight
    rules = written_rules(written.DETECTOR, QRS_FEATURES)
    detector = workspace.cached(learn, peaks, settings.detector, [seed, 0], rules)
    return detector.biased(settings.detector_margin)


def _is_in_pause(seen: ObservedMixture) -> NDArray[np.bool_]:
    """For each of `peak_examples`, if the mixture has rare rhythms and so little noise."""
    samples, mixture = seen.in_mixture(seen.candidates.places), seen.mixture
    is_far = nearest(samples, mixture.beats)[1] > PAUSE_REACH_S * mixture.fs
    return np.asarray((is_far & seen.is_rare)[mixture.is_scored(samples)])


def weight_of(seen: ObservedMixture, settings: BeatSettings) -> float:
    """Of its beats, for the classifier."""
    if seen.is_rare or seen.is_ectopic_strip:
        return settings.rare_weight
    # One false PVC spoils the burden of a patient who has few.
    has_few = np.isin(seen.mixture.symbols, VENTRICULAR).mean() < FEW_PVCS
    return (
        settings.plain_weight * (settings.few_pvcs_weight if has_few else 1)
        if seen.is_plain
        else 1.0
    )


def _normal_strips(path: SignalPath, count: int, workspace: Workspace) -> list[ObservedMixture]:
    """Hand-held recordings of sinus rhythm. Whatever is detected in them is no PVC."""
    normal = (strip for strip in training_strips(workspace.data) if strip.label == "N")
    calls = [(path, unlabelled(strip.name, strip.lead)) for strip in islice(normal, count)]
    return workspace.map(ObservedMixture.of, calls, "beats, strips")


def _ectopic_strips(
    path: SignalPath, count: int, seed: int, workspace: Workspace
) -> list[ObservedMixture]:
    calls = [(path, strip) for strip in ectopic_strips(workspace.data, count, seed)]
    return workspace.map(ObservedMixture.of, calls, "beats, ectopic strips")


def _detected_beats(
    seen: Sequence[ObservedMixture], detector: Pool, workspace: Workspace
) -> list[BeatExamples]:
    return workspace.map(beat_examples, [(each, detector) for each in seen], "beats, PVCs")


def peak_examples(seen: ObservedMixture) -> BeatExamples:
    features, samples = seen.candidates.features, seen.in_mixture(seen.candidates.places)
    return labelled_peaks(seen.mixture, samples, features, heights=features[:, NOISE_FLOOR])


def labelled_peaks(mixture: Labelled, samples: Ints, features: Ints, heights: Ints) -> BeatExamples:
    """Each label makes one peak a beat."""
    labels, distances = nearest(samples, mixture.beats)
    near = np.flatnonzero(distances <= PEAK_MATCH_S * mixture.fs)
    merits = heights[near] - LEVELS_PER_SECOND * distances[near] / mixture.fs
    ranked = near[np.argsort(-merits, kind="stable")]
    classes = np.zeros(len(samples), dtype=np.int64)
    classes[ranked[np.unique(labels[ranked], return_index=True)[1]]] = 1
    scored = mixture.is_scored(samples)
    return BeatExamples(features[scored].astype(np.int8), classes[scored])


def beat_examples(seen: ObservedMixture, detector: Pool) -> BeatExamples:
    """The beats that `detector` finds. A false one is no PVC."""
    mixture = seen.mixture
    samples, features = seen.beats(detector)
    labels, distances = nearest(samples, mixture.beats)
    labels[distances > MATCH_S * mixture.fs] = -1
    undecided = np.append(np.isin(mixture.symbols, UNDECIDED), False)[labels]
    scored = mixture.is_scored(samples) & ~undecided
    return BeatExamples(
        features[scored].astype(np.int8), np.append(mixture.classes(), 0)[labels][scored]
    )


def labelled_examples(
    examples: Sequence[BeatExamples], described: Sequence[Described], weights: ArrayLike = 1.0
) -> LabelledExamples:
    """`weights` has one number, or one for each of `examples`."""
    features, classes = map(np.concatenate, zip(*examples, strict=True))
    each = np.repeat(np.broadcast_to(weights, len(examples)), [len(one) for _, one in examples])
    return LabelledExamples(features, classes > 0, each, [one.direction for one in described])


def pvc_examples(
    examples: Sequence[BeatExamples], weights: ArrayLike, pvc_weight: float
) -> LabelledExamples:
    """Blind to the direction, so that an inverted lead gives the same PVCs."""
    every = labelled_examples(examples, PVC_FEATURES, weights)
    taught = ~every.is_yes | (every.features[:, MISMATCH] >= LEAST_PVC_MISMATCH)
    blind, own = every.features[taught], every.weights * np.where(every.is_yes, pvc_weight, 1)
    blind[:, UPWARD] = 0
    return LabelledExamples(blind, every.is_yes[taught], own[taught], every.directions)


def train_classifier(
    examples: Sequence[BeatExamples],
    weights: ArrayLike,
    settings: BeatSettings,
    seed: int,
    workspace: Workspace,
) -> tuple[Pool, int]:
    """One decision, PVC or not, and two last clauses for the direction. Also the sure votes."""
    labelled = pvc_examples(examples, weights, settings.pvc_weight)
    rules = written_rules(written.CLASSIFIER, PVC_FEATURES)
    decision = workspace.cached(learn, labelled, settings.classifier, [seed, 1], rules)
    pool = decision.biased(settings.classifier_margin)
    features = np.concatenate([each.features for each in examples])

    def by_class(weight: int) -> tuple[int, ...]:
        return (0, weight, weight) if weight > 0 else (-weight, 0, 0)

    (upward, _), (downward, _) = written_rules(written.PVC_DIRECTION, PVC_FEATURES)
    classifier = Pool(
        bias=by_class(max(pool.bias[0], -32767)),
        clauses=(
            *(replace(clause, weights=by_class(clause.weights[0])) for clause in pool.clauses),
            written_clause(upward, (0, 0, LOWEST), features),
            written_clause(downward, (0, LOWEST, 0), features),
        ),
    )
    return classifier, max(round(settings.sure_log_odds * decision.votes_per_log_odds), 1)
