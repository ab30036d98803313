"""Sections that retrain the denoiser: ablations, and Tsetlin machines against random clauses."""

from collections.abc import Collection
from dataclasses import replace
from itertools import product
from typing import Any, get_args

import numpy as np
from msgspec import structs

from ecgtm.evaluation.denoiser.ablations import describe, variants_table
from ecgtm.evaluation.findings import Figures, Section, Table
from ecgtm.evaluation.study import GATE_OFF, Study
from ecgtm.model.schema import Feature, Model
from ecgtm.signals.stress_scores import summarize
from ecgtm.trainer.clauses.machines import has_tmu
from ecgtm.trainer.corpus import public_corpora
from ecgtm.trainer.denoiser.assembly import ValidationScorer
from ecgtm.trainer.denoiser.examples import examples_of, join
from ecgtm.trainer.denoiser.feature_set import feature_families
from ecgtm.trainer.denoiser.guards import with_gain_bonus
from ecgtm.trainer.denoiser.learning import FINAL_EPOCHS, Learning
from ecgtm.trainer.denoiser.mixtures import mixture_of
from ecgtm.trainer.denoiser.training_set import TrainingSet, prepare
from ecgtm.trainer.settings import PRESETS, PoolSettings, Proposer, Recipe, changed

# Each variant is a training run, so the runs are cut down to these.
MOST_MIXTURES, MOST_ROUNDS, MOST_EXAMPLES = 160, 2, 4000
CLAUSE_DIVISORS = (2, 4, 8)
SEEDS = (1, 2, 3)
ROUNDS = 3
SMALLEST = 64
ALL_FEATURES = 100_000
VARIANTS: dict[str, dict[str, Any]] = {
    **{name: {"proposer": name} for name in get_args(Proposer)},
    "tmu, all features and 3 epochs": {"proposer": "tmu", "features": ALL_FEATURES, "epochs": 3},
    "tmu, 30 epochs": {"proposer": "tmu", "epochs": 30},
}


def measure(study: Study) -> Section:
    settings = short_settings(study.model)
    # The guards test features too, and would smuggle a family back in.
    training_set = replace(short_training_set(study, settings), guards=())

    families = {}
    for family, features in feature_families(training_set.path).items():
        study.progress(f"training without the features of: {family}")
        learning = _learned(study, without_features(training_set, features), settings)
        families[family] = _scored(study, learning.model())
    study.progress("training the control, with two seeds")
    reseeded = _learned(study, training_set, structs.replace(settings, seed=settings.seed + 1))
    control = _learned(study, training_set, settings)
    weights = _float_and_int8(study, training_set, control)
    sizes = _pruned(study, control)
    other_seed = _scored(study, reseeded.model())
    figures = {
        "control": sizes[0],
        "control_other_seed": other_seed,
        "without_family": families,
        "pruned": sizes[1:],
        "weights": weights,
    }
    left_out = {"Control": sizes[0], "Control, another seed": other_seed}
    left_out |= {f"Without {family}": row for family, row in families.items()}
    pruned = {f"{r['head_clauses']} head, {r['gain_clauses']} gain clauses": r for r in sizes}
    tables = [
        variants_table("SNR gain in dB with a family of features left out", left_out),
        variants_table("The control, pruned and refitted", pruned),
        _weights_table(weights),
    ]
    summary = (
        f"Each row is a short run ({settings.mixtures} mixtures, no guards), so compare it with "
        "the control and not with the model itself. The second seed shows how much is chance. "
        "The gate is off, except for the untouched share."
    )
    return Section("Ablations by retraining", summary, figures, tables)


def short_training_set(study: Study, settings: Recipe) -> TrainingSet:
    corpora = public_corpora(study.data, settings)
    return prepare(study.model.path, corpora, settings, study.workspace)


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
    slow = [index for index in kept if index < training_set.slow_features]
    changes: dict[str, Any] = {"features": [training_set.features[index] for index in kept]}
    for name, columns in {"training": kept, "validation": kept, "for_heads": slow}.items():
        examples = getattr(training_set, name)
        changes[name] = replace(examples, features=examples.features.take(columns, axis=1))
    return replace(training_set, **changes)


def _learned(study: Study, training_set: TrainingSet, settings: Recipe) -> Learning:
    learning = Learning(training_set, settings, study.workspace)
    learning.run()
    return learning


def _scored(study: Study, model: Model) -> dict[str, Any]:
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
            **_scored(study, model),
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
    heads, gains = learning.rules
    exact = heads, with_gain_bonus(gains, training_set.path, training_set.features)
    pools = {"float": exact, "int8": scorer.rules_in(learning.model())}
    return {
        name: {"snr_gain_db": scorer.snr_gains_db(gains), "r": scorer.correlations(heads)}
        for name, (heads, gains) in pools.items()
    }


def _weights_table(weights: dict[str, Any]) -> Table:
    rows = {
        name: [*row["snr_gain_db"].values(), *row["r"].values()] for name, row in weights.items()
    }
    first = weights["float"]
    columns = ["Weights", *first["snr_gain_db"], *(f"r {kind}" for kind in first["r"])]
    title = "The control before and after rounding its weights, gate off"
    return Table.of_rows(title, columns, rows, ".3f")


def measure_proposers(study: Study) -> Section:
    if not has_tmu():
        return Section("Proposers", "Not measured, as tmu is missing here.", {})
    settings = short_settings(study.model, ROUNDS)
    training_set = short_training_set(study, settings)
    whole = settings.heads.keep + settings.gains.keep
    sizes = [whole, *(size for size in (whole // 2, SMALLEST) if size < whole)]
    figures: dict[str, dict[str, list[Figures]]] = {}
    for proposer, seed in product(VARIANTS, SEEDS):
        study.progress(f"training with the proposer {proposer}, seed {seed}")
        heads, gains = (
            structs.replace(p, **VARIANTS[proposer]) for p in (settings.heads, settings.gains)
        )
        variant = structs.replace(settings, seed=seed, heads=heads, gains=gains)
        learning = _learned(study, training_set, variant)
        for size, score in zip(sizes, _scores(learning, variant, sizes), strict=True):
            figures.setdefault(proposer, {}).setdefault(str(size), []).append(score)
    columns = ["Proposer", *(f"{size} clauses" for size in sizes)]
    tables = [
        Table(title, columns, [_row(*each, key, form) for each in figures.items()])
        for key, title, form in (
            ("mix_db", "SNR gain on mix, dB", ".2f"),
            ("mean_r", "Mean r of the heads", ".3f"),
        )
    ]
    summary = (
        f"Short runs ({settings.mixtures} mixtures, {ROUNDS} rounds) on the same data, scored on "
        f"validation with the gate open: the mean of {len(SEEDS)} seeds, and their range. The "
        "smaller sizes are pruned from the largest."
    )
    return Section("Proposers", summary, figures, tables)


def _scores(learning: Learning, settings: Recipe, sizes: list[int]) -> list[Figures]:
    scores = list[Figures]()
    for size in sizes:
        heads = max(size * settings.heads.keep // sizes[0], 1)
        if size < sizes[0]:
            learning.heads.prune(heads, epochs=FINAL_EPOCHS)
            learning.gains.prune(size - heads, epochs=FINAL_EPOCHS)
        mix_db = learning.scorer.snr_gains_db(learning.gains.rules)["mix"]
        r = learning.scorer.correlations(learning.heads.rules)
        scores.append({"mix_db": mix_db, "mean_r": float(np.mean(list(r.values())))})
    return scores


def _row(name: str, by_size: Figures, key: str, form: str) -> list[str]:
    values = ([run[key] for run in runs] for runs in by_size.values())
    return [name, *(f"{np.mean(v):{form}} ({min(v):{form}} to {max(v):{form}})" for v in values)]
