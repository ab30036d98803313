"""Section: the ablations that need training. Feature families, clause count, float weights."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

import joblib
import numpy as np
from msgspec import structs

from ecgtm.evaluation.denoiser.ablations import describe, variants_table
from ecgtm.evaluation.findings import Section, Table, cell
from ecgtm.evaluation.study import GATE_OFF, Study
from ecgtm.model.schema import Feature, Model
from ecgtm.signals.stress_scores import summarize
from ecgtm.trainer.denoiser.assembly import ValidationScorer
from ecgtm.trainer.denoiser.examples import examples_of, join
from ecgtm.trainer.denoiser.feature_set import feature_families
from ecgtm.trainer.denoiser.guards import with_gain_bonus
from ecgtm.trainer.denoiser.learning import FINAL_EPOCHS, Learning
from ecgtm.trainer.denoiser.mixtures import mixture_of
from ecgtm.trainer.denoiser.training import public_corpora
from ecgtm.trainer.denoiser.training_set import TrainingSet, prepare
from ecgtm.trainer.progress import Progress
from ecgtm.trainer.settings import PRESETS, PoolSettings, Recipe, changed

# Each variant is a training run, so the runs are cut down to these.
MOST_MIXTURES, MOST_ROUNDS, MOST_EXAMPLES = 160, 2, 4000
CLAUSE_DIVISORS = (2, 4, 8)


def measure(study: Study) -> Section:
    settings = short_settings(study.model)
    # The guards test features too, and would smuggle a family back in.
    training_set = replace(short_training_set(study, settings), guards=())

    families = {}
    for family, features in feature_families(training_set.path).items():
        study.progress(f"training without the features of: {family}")
        learning = _learned(without_features(training_set, features), settings)
        families[family] = _judged(study, learning.model())
    study.progress("training the control, with two seeds")
    reseeded = _learned(training_set, structs.replace(settings, seed=settings.seed + 1))
    control = _learned(training_set, settings)
    weights = _float_and_int8(study, training_set, control)
    sizes = _pruned(study, control)
    other_seed = _judged(study, reseeded.model())
    figures = {
        "control": sizes[0],
        "control_other_seed": other_seed,
        "without_family": families,
        "pruned": sizes[1:],
        "weights": weights,
    }
    return Section(
        "Ablations by retraining",
        f"Each row is a short run ({settings.mixtures} mixtures, no guards), so compare it with "
        "the control and not with the model itself. The second seed shows how much is chance. "
        "The gate is off, except for the untouched share.",
        figures,
        [
            variants_table(
                "SNR gain in dB with a family of features left out",
                {
                    "Control": sizes[0],
                    "Control, another seed": other_seed,
                    **{f"Without {family}": row for family, row in families.items()},
                },
            ),
            variants_table(
                "The control, pruned and refitted",
                {f"{r['head_clauses']} head, {r['gain_clauses']} gain clauses": r for r in sizes},
            ),
            _weights_table(weights),
        ],
    )


def short_training_set(study: Study, settings: Recipe) -> TrainingSet:
    return prepare(
        study.model.path,
        *public_corpora(study.data, settings),
        mixtures=settings.mixtures,
        band_share=settings.band_share,
        seed=settings.seed,
        start=None,
        jobs=joblib.cpu_count(),
        progress=Progress(),
    )


def short_settings(model: Model, most_rounds: int = MOST_ROUNDS) -> Recipe:
    """The settings that made `model`, for a shorter run to the same number of clauses."""
    settings = changed(
        PRESETS["default"], model.provenance.get("settings", {}), "the model's settings"
    )

    def short(pool: PoolSettings, clauses: int) -> PoolSettings:
        rounds, examples = min(pool.rounds, most_rounds), min(pool.examples, MOST_EXAMPLES)
        return structs.replace(pool, keep=max(clauses, 1), rounds=rounds, examples=examples)

    return structs.replace(
        settings,
        mixtures=min(settings.mixtures, MOST_MIXTURES),
        heads=short(settings.heads, len(model.heads.clauses)),
        gains=short(settings.gains, len(model.gains.clauses)),
    )


def without_features(training_set: TrainingSet, features: Collection[Feature]) -> TrainingSet:
    """`training_set` as if `features` had never been offered."""
    kept = [index for index, feature in enumerate(training_set.features) if feature not in features]
    training, validation = (
        replace(examples, features=examples.features.take(kept, axis=1))
        for examples in (training_set.training, training_set.validation)
    )
    offered = [training_set.features[index] for index in kept]
    slow = [index for index in kept if index < training_set.slow_features]
    for_heads = replace(
        training_set.for_heads, features=training_set.for_heads.features.take(slow, axis=1)
    )
    return replace(
        training_set,
        features=offered,
        training=training,
        for_heads=for_heads,
        validation=validation,
    )


def _learned(training_set: TrainingSet, settings: Recipe) -> Learning:
    learning = Learning(training_set, settings, jobs=joblib.cpu_count())
    learning.run(Progress())
    return learning


def _judged(study: Study, model: Model) -> dict[str, Any]:
    """Gains are with the gate off: where a short run's gate falls would swamp the differences."""
    variant = study.of(model)
    gated = describe(variant)
    untouched = {"clean_untouched_percent": gated["clean_untouched_percent"]}
    return {**gated, **summarize(variant.scores(GATE_OFF)), **untouched}


def _pruned(study: Study, learning: Learning) -> list[dict[str, Any]]:
    """The figures of the pools as they are, then of ever smaller ones. It prunes `learning`."""
    full = [(pool, pool.rules.clauses) for pool in (learning.heads, learning.gains)]
    models = [learning.model()]
    for divisor in CLAUSE_DIVISORS:
        for pool, clauses in full:
            pool.prune(max(clauses // divisor, 1), epochs=FINAL_EPOCHS)
        models.append(learning.model())
    return [
        {
            "head_clauses": len(model.heads.clauses),
            "gain_clauses": len(model.gains.clauses),
            **_judged(study, model),
        }
        for model in models
    ]


def _float_and_int8(study: Study, training_set: TrainingSet, learning: Learning) -> dict[str, Any]:
    """No engine takes float weights, so both sets go through the trainer's float mixer."""
    cases = [case for case in study.cases if case.condition != "clean"]
    examples = join(
        examples_of(mixture_of(case), training_set.path, training_set.features) for case in cases
    )
    conditions = np.concatenate([[case.condition] * len(case.levels_db) for case in cases])
    scorer = ValidationScorer(replace(training_set, validation=examples, conditions=conditions))
    exact = (
        learning.rules[0],
        with_gain_bonus(learning.rules[1], training_set.path, training_set.features),
    )
    pools = {"float": exact, "int8": scorer.rules_in(learning.model())}
    return {
        name: {"snr_gain_db": scorer.snr_gains_db(gains), "r": scorer.correlations(heads)}
        for name, (heads, gains) in pools.items()
    }


def _weights_table(weights: dict[str, Any]) -> Table:
    rows = [
        [name, *(cell(value, ".3f") for part in row.values() for value in part.values())]
        for name, row in weights.items()
    ]
    first = weights["float"]
    columns = ["Weights", *first["snr_gain_db"], *(f"r {kind}" for kind in first["r"])]
    return Table("The control before and after rounding its weights, gate off", columns, rows)
