"""Section: each yes-or-no decision by a `TMClassifier`, beside other learners."""

import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from msgspec.structs import replace

from ecgtm.evaluation.findings import Section, Table
from ecgtm.evaluation.measures import auc
from ecgtm.evaluation.study import Study
from ecgtm.reference.clauses import fires, votes
from ecgtm.signals.datasets import Floats
from ecgtm.trainer import arrhythmia, beats, quality
from ecgtm.trainer.clauses.classifier import classifier_rules
from ecgtm.trainer.clauses.decisions import LabelledExamples, learn
from ecgtm.trainer.clauses.machines import has_tmu
from ecgtm.trainer.clauses.rules import Features, Rules
from ecgtm.trainer.parts import part_seed, part_settings
from ecgtm.trainer.settings import PRESETS, PoolSettings, Recipe

TITLE = "Learners"
FOLDS = 3
# The machine of AF, for the other decisions too, with as many clauses as each has.
MACHINE = ("threshold", "specificity", "epochs", "examples")


def measure(study: Study, recipe: Recipe = PRESETS["default"]) -> Section:
    """A third of the records is held back: of the quality's mixtures, whose patients overlap."""
    if not (study.model.arrhythmia and has_tmu()):
        return Section(TITLE, "Not measured: it needs tmu, and a model that finds episodes.", {})
    figures = {}
    machine = {key: getattr(part_settings(recipe, "arrhythmia").af.pool, key) for key in MACHINE}
    for name, part in (("arrhythmia", arrhythmia), ("beats", beats), ("quality", quality)):
        model = replace(study.model.with_parts(["beats", "quality"]), provenance={})
        own = part_settings(recipe, name), part_seed(recipe, name), study.workspace
        for title, settings, split in part.decisions(model, *own):
            study.progress(f"learning {title}")
            training, held_back = split(_is_training), split(lambda name: not _is_training(name))
            pool = replace(settings, clauses=settings.keep, **machine)
            figures[title] = {
                learner: _scores(held_back, scorer(held_back.features).ravel())
                for learner, scorer in _learners(training, settings, pool)
            }
    columns = {"AUC": ("auc", ".4f"), "errors %": ("error_percent", ".2f")}
    tables = [Table.of(title, "Learner", rows, columns) for title, rows in figures.items()]
    summary = (
        "Single examples, before any margin and hysteresis, weighted as in training. A third of "
        "the records is held back. Boosted trees need scikit-learn."
    )
    return Section(TITLE, summary, figures, tables)


def _is_training(name: str) -> bool:
    return zlib.crc32(name.encode()) % FOLDS > 0


def _learners(
    training: LabelledExamples, settings: PoolSettings, machine: PoolSettings
) -> Iterator[tuple[str, Callable[[Features], Any]]]:
    given = training.features, training.is_yes, training.weights
    lengths = ("as trained", "twice the epochs")[: 1 + (settings.learner == "tsetlin")]
    for epochs, title in enumerate(lengths, start=1):
        longer = replace(machine, epochs=epochs * machine.epochs)
        rules = classifier_rules(*given, longer, np.random.default_rng(1))
        yield f"TMClassifier, {title}", partial(_votes_of_rules, rules)
    for title, own in (
        ("TMClassifier, pruned and quantized", replace(machine, learner="tsetlin")),
        ("Untuned random clauses", replace(machine, learner="untuned")),
        ("Boosted clauses", replace(settings, learner="boosting", rounds=max(settings.rounds, 8))),
    ):
        yield title, partial(votes, learn(training, own, 1).pool)
    with suppress(ImportError):
        from sklearn.ensemble import HistGradientBoostingClassifier

        trees = HistGradientBoostingClassifier(max_iter=200, max_depth=3, early_stopping=False)
        yield "200 boosted trees", trees.fit(*given[:2], sample_weight=given[2]).decision_function


def _votes_of_rules(rules: Rules, features: Features) -> Any:
    return rules.weights @ fires(rules.rules, features.T)


def _scores(examples: LabelledExamples, scores: Floats) -> dict[str, float]:
    is_yes = examples.is_yes
    errors = np.average((scores > 0) != is_yes, weights=examples.weights)
    return {"auc": auc(scores[is_yes], scores[~is_yes]), "error_percent": 100 * float(errors)}
