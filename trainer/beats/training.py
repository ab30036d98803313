"""First the detector learns which peaks are beats; then the classifier, which of those are PVCs."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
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
from ecgtm.model.schema import Clause, Condition, Pool, SignalPath
from ecgtm.reference.beats.qrs import NOISE_FLOOR
from ecgtm.reference.fixed import Ints
from ecgtm.signals import labelled, more_data
from ecgtm.signals.datasets import MITDB_FS
from ecgtm.signals.labelled import MATCH_S, PACED, UNDECIDED, Labelled, nearest
from ecgtm.trainer.beats import written
from ecgtm.trainer.beats.mixtures import varied
from ecgtm.trainer.beats.observing import ObservedMixture
from ecgtm.trainer.beats.settings import BeatSettings
from ecgtm.trainer.clauses.decisions import Decision, LabelledExamples, learn
from ecgtm.trainer.clauses.rules import HIGHEST, LOWEST
from ecgtm.trainer.corpus import public_corpus
from ecgtm.trainer.ectopy import complexes_of
from ecgtm.trainer.settings import PoolSettings

Rng = np.random.Generator

# Of the peaks near a label, the beat is the highest, less this many levels a second of distance.
LEVELS_PER_SECOND = 54
PEAK_MATCH_S = 0.125
# A PVC this like the beat template has become it, in a long run, and would teach nothing true.
LEAST_PVC_MISMATCH = 12
# Missing a PVC is taken to cost this many false ones.
PVC_WEIGHT = 1.5
# In log-odds. On validation it spares a fifth of the false beats under noise, and loses hardly any.
DETECTOR_MARGIN = -0.3
# The QT database is there for its many patients, so a little of each will do.
QTDB_SHARE = 1 / 4


class BeatExamples(NamedTuple):
    features: NDArray[np.int8]
    classes: Ints


def train_beats(
    path: SignalPath,
    data: Path,
    settings: BeatSettings,
    seed: int,
    progress: Callable[[str], None],
) -> Beats:
    """Learn from the DS1 records in `data`, and from the training span of its noise."""
    rng = np.random.default_rng(seed)
    progress("beats: measuring the records")
    seen = [ObservedMixture.of(path, mixture) for mixture in training_mixtures(data, settings, rng)]
    progress("beats: learning the detector")
    detector = train_detector(map(peak_examples, seen), settings.detector, rng)
    progress("beats: learning the classifier")
    unpaced = [each for each in seen if each.mixture.name not in PACED] or seen
    examples = (beat_examples(each, detector.pool) for each in unpaced)
    classifier = train_classifier(examples, settings.classifier, rng)
    return Beats(detector=detector.biased(DETECTOR_MARGIN), classifier=classifier)


def training_mixtures(data: Path, settings: BeatSettings, rng: Rng) -> Iterator[Labelled]:
    names = labelled.training_names(data, settings.records)
    records = [labelled.read_labelled(data / "mitdb" / name) for name in names]
    corpus = public_corpus(data, "train", 0)
    complexes = [each for record in records for each in complexes_of(record)]
    if len(names) == len(labelled.TRAINING):
        records += more_data.read_labelled_qtdb(data)
    for record in records:
        share = 1 / 4 if record.name in PACED else 1 if record.name in names else QTDB_SHARE
        yield record.cut(0, round(share * settings.plain_s * MITDB_FS))
        for _ in range(settings.varied_mixtures if record.name in names else 1):
            yield varied(rng, record, corpus, complexes, settings)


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
    judged = mixture.is_scored(samples)
    return BeatExamples(features[judged].astype(np.int8), classes[judged])


def beat_examples(seen: ObservedMixture, detector: Pool) -> BeatExamples:
    """The beats that `detector` finds. A false one is no PVC."""
    mixture = seen.mixture
    samples, features = seen.beats(detector)
    labels, distances = nearest(samples, mixture.beats)
    labels[distances > MATCH_S * mixture.fs] = -1
    undecided = np.append(np.isin(mixture.symbols, UNDECIDED), False)[labels]
    judged = mixture.is_scored(samples) & ~undecided
    return BeatExamples(
        features[judged].astype(np.int8), np.append(mixture.classes(), 0)[labels][judged]
    )


def train_detector(examples: Iterable[BeatExamples], settings: PoolSettings, rng: Rng) -> Decision:
    features, classes = joined(examples)
    directions = [feature.direction for feature in QRS_FEATURES]
    taught_examples = LabelledExamples(features, classes > 0, np.ones(len(classes)), directions)
    return learn(taught_examples, settings, rng, written=written.FOR_DETECTOR)


def train_classifier(examples: Iterable[BeatExamples], settings: PoolSettings, rng: Rng) -> Pool:
    """One decision, PVC or not, is learned blind to the direction; two last clauses choose that.

    So an inverted lead gives the same PVCs.
    """
    features, classes = joined(examples)
    taught = (classes == 0) | (features[:, MISMATCH] >= LEAST_PVC_MISMATCH)
    directions = [feature.direction for feature in PVC_FEATURES]
    blind = features[taught]
    blind[:, UPWARD] = 0
    weights = np.where(classes > 0, PVC_WEIGHT, 1.0)
    taught_examples = LabelledExamples(blind, classes[taught] > 0, weights[taught], directions)
    pool = learn(taught_examples, settings, rng, written=written.FOR_CLASSIFIER).pool

    def by_class(weight: int) -> tuple[int, ...]:
        return (0, weight, weight) if weight > 0 else (-weight, 0, 0)

    upward_percent = 100 * float(features[:, UPWARD].mean()) if len(features) else 0.0
    return Pool(
        bias=by_class(max(pool.bias[0], -32767)),
        clauses=(
            *(replace(clause, weights=by_class(clause.weights[0])) for clause in pool.clauses),
            _direction(Condition(UPWARD, 1, HIGHEST), (0, 0, LOWEST), upward_percent),
            _direction(Condition(UPWARD, LOWEST, 0), (0, LOWEST, 0), 100 - upward_percent),
        ),
    )


def _direction(condition: Condition, weights: Sequence[int], percent: float) -> Clause:
    return Clause(conditions=(condition,), weights=tuple(weights), fires_percent=round(percent, 2))


def joined(examples: Iterable[BeatExamples]) -> BeatExamples:
    return BeatExamples(*map(np.concatenate, zip(*examples, strict=True)))
