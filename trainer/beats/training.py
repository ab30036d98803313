"""First the detector learns which peaks are beats; then the classifier, which of those are PVCs."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from ecgtm.model.beats import Beats
from ecgtm.model.beats.features import (
    MISMATCH,
    PVC_FEATURES,
    QRS_FEATURES,
    UPWARD,
)
from ecgtm.model.described import Described
from ecgtm.model.schema import Model, Pool
from ecgtm.reference.beats.qrs import NOISE_FLOOR
from ecgtm.reference.fixed import Ints
from ecgtm.signals.labelled import MATCH_S, PACED, UNDECIDED, Labelled, nearest
from ecgtm.trainer import written
from ecgtm.trainer.beats.mixtures import measured_mixtures
from ecgtm.trainer.beats.observing import ObservedMixture
from ecgtm.trainer.beats.settings import BeatSettings
from ecgtm.trainer.clauses.decisions import (
    LabelledExamples,
    Seed,
    learn,
    written_clause,
    written_rules,
)
from ecgtm.trainer.clauses.rules import LOWEST
from ecgtm.trainer.settings import PoolSettings
from ecgtm.trainer.workspace import Workspace

# Of the peaks near a label, the beat is the highest, less this many levels a second of distance.
LEVELS_PER_SECOND = 54
PEAK_MATCH_S = 0.125
# A PVC this like the beat template has become it, in a long run, and would teach nothing true.
LEAST_PVC_MISMATCH = 12


class BeatExamples(NamedTuple):
    features: NDArray[np.int8]
    classes: Ints


def train(model: Model, settings: BeatSettings, seed: int, workspace: Workspace) -> Beats:
    """Learn from the DS1 records, and from the training span of NSTDB's noise."""
    seen = workspace.cached(
        measured_mixtures, ObservedMixture.of, model.path, settings.mixtures, seed, workspace
    )
    peaks = labelled_examples(map(peak_examples, seen), QRS_FEATURES)
    rules = written_rules(written.DETECTOR, QRS_FEATURES)
    detector = workspace.cached(learn, peaks, settings.detector, [seed, 0], rules)
    unpaced = [each for each in seen if each.mixture.name not in PACED] or seen
    beats = workspace.cached(_detected_beats, unpaced, detector.pool, workspace)
    classifier = workspace.cached(
        train_classifier, beats, settings.classifier, settings.pvc_weight, [seed, 1]
    )
    return Beats(detector=detector.biased(settings.detector_margin), classifier=classifier)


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
    examples: Iterable[BeatExamples], described: Sequence[Described]
) -> LabelledExamples:
    features, classes = joined(examples)
    directions = [feature.direction for feature in described]
    return LabelledExamples(features, classes > 0, np.ones(len(classes)), directions)


def train_classifier(
    examples: Iterable[BeatExamples], settings: PoolSettings, pvc_weight: float, seed: Seed
) -> Pool:
    """One decision, PVC or not, is learned blind to the direction; two last clauses choose that.

    So an inverted lead gives the same PVCs.
    """
    features, classes = joined(examples)
    taught = (classes == 0) | (features[:, MISMATCH] >= LEAST_PVC_MISMATCH)
    directions = [feature.direction for feature in PVC_FEATURES]
    blind = features[taught]
    blind[:, UPWARD] = 0
    weights = np.where(classes > 0, pvc_weight, 1.0)
    labelled = LabelledExamples(blind, classes[taught] > 0, weights[taught], directions)
    pool = learn(labelled, settings, seed, written_rules(written.CLASSIFIER, PVC_FEATURES)).pool

    def by_class(weight: int) -> tuple[int, ...]:
        return (0, weight, weight) if weight > 0 else (-weight, 0, 0)

    (upward, _), (downward, _) = written_rules(written.PVC_DIRECTION, PVC_FEATURES)
    return Pool(
        bias=by_class(max(pool.bias[0], -32767)),
        clauses=(
            *(replace(clause, weights=by_class(clause.weights[0])) for clause in pool.clauses),
            written_clause(upward, (0, 0, LOWEST), features),
            written_clause(downward, (0, LOWEST, 0), features),
        ),
    )


def joined(examples: Iterable[BeatExamples]) -> BeatExamples:
    return BeatExamples(*map(np.concatenate, zip(*examples, strict=True)))
