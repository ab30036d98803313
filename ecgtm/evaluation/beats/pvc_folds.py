"""Section: nine folds by patient, as in the paper on Tsetlin machines for PVCs."""

import numpy as np

from ecgtm.evaluation.findings import Section, Table, cell
from ecgtm.evaluation.study import Study
from ecgtm.model.beats.features import PVC_CLASSES
from ecgtm.model.schema import Pool
from ecgtm.reference.clauses import votes
from ecgtm.signals.datasets import present
from ecgtm.signals.labelled import DS1, DS2, MATCH_S, nearest, read_labelled
from ecgtm.trainer.beats.observing import ObservedMixture
from ecgtm.trainer.beats.training import BeatExamples, train_classifier
from ecgtm.trainer.parts import part_settings
from ecgtm.trainer.settings import PRESETS, Recipe
from ecgtm.trainer.workspace import Workspace

TITLE = "PVCs in nine folds"
FOLDS = 9
SAME_PATIENT = {"202": "201"}
PUBLISHED_ACCURACY = 94.2
# By class: precision and recall.
PUBLISHED = ((97.4, 95.9), (72.1, 74.3), (93.0, 97.7))


def measure(study: Study, recipe: Recipe = PRESETS["default"]) -> Section:
    assert study.model.beats
    examples: dict[str, list[BeatExamples]] = {}
    for name in present(study.data / "mitdb", sorted(DS1 + DS2)):
        seen = ObservedMixture.of(study.model.path, read_labelled(study.data / "mitdb" / name))
        own = _labelled_beats(seen, study.model.beats.detector)
        examples.setdefault(SAME_PATIENT.get(name, name), []).append(own)
    if len(examples) < FOLDS:
        return Section(TITLE, f"The data folder has fewer than {FOLDS} patients.", {})

    rng, settings = np.random.default_rng(0), part_settings(recipe, "beats")
    confusion = np.zeros((len(PVC_CLASSES),) * 2, dtype=np.int64)
    for number, fold in enumerate(np.array_split(rng.permutation(list(examples)), FOLDS), 1):
        study.progress(f"fold {number} of {FOLDS}")
        others = [one for name in examples if name not in fold for one in examples[name]]
        classifier, _ = train_classifier(
            others, 1.0, settings, number, Workspace(study.data, use_cache=False)
        )
        for features, classes in (one for name in fold for one in examples[name]):
            np.add.at(confusion, (classes, votes(classifier, features).argmax(axis=1)), 1)

    right, beats = np.diag(confusion), confusion.sum(axis=1)
    accuracy, majority = 100 * right.sum() / beats.sum(), 100 * beats.max() / beats.sum()
    precision, recall = (100 * right / np.maximum(confusion.sum(axis), 1) for axis in (0, 1))
    summary = (
        f"Three-class accuracy is {accuracy:.1f} % over {len(examples)} patients; the paper has "
        f"{PUBLISHED_ACCURACY} % over 36 that it does not name. Calling every beat a non-PVC would "
        f"score {majority:.1f} % here, and 86.4 % there. Directions are derived from the signal. "
        "The beats are those of the model's detector that match a label, and each fold's "
        "classifier is trained anew and then thrown away."
    )
    rows = [
        [name, str(count), *(cell(value, ".1f") for value in (*own, *published))]
        for name, count, *own, published in zip(
            PVC_CLASSES, beats, precision, recall, PUBLISHED, strict=True
        )
    ]
    columns = ["Class", "beats", "precision %", "recall %", "paper's precision", "paper's recall"]
    figures = {
        "accuracy_percent": accuracy,
        "majority_percent": majority,
        "published_accuracy_percent": PUBLISHED_ACCURACY,
        "confusion": confusion,
    }
    return Section(TITLE, summary, figures, [Table("Each class", columns, rows)])


def _labelled_beats(seen: ObservedMixture, detector: Pool) -> BeatExamples:
    """As in the paper, a fusion or an unclassifiable beat is a non-PVC."""
    samples, features = seen.beats(detector)
    labels, distances = nearest(samples, seen.mixture.beats)
    paired = distances <= MATCH_S * seen.mixture.fs
    return BeatExamples(features[paired].astype(np.int8), seen.mixture.classes()[labels[paired]])
