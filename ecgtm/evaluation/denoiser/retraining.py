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
from ecgtm.trainer.denoiser.assembly import Judge
from ecgtm.trainer.denoiser.examples import examples_of, join
from ecgtm.trainer.denoiser.feature_set import feature_families
from ecgtm.trainer.denoiser.guards import with_gain_bonus
from ecgtm.trainer.denoiser.learning import FINAL_EPOCHS, Learning
from ecgtm.trainer.denoiser.material import Material, prepare
from ecgtm.trainer.denoiser.takes import take_of
from ecgtm.trainer.denoiser.training import public_corpora
from ecgtm.trainer.progress import Progress
from ecgtm.trainer.settings import PoolSettings, Settings, changed

# Each variant is a training run, so the runs are cut down to these.
MOST_TAKES, MOST_ROUNDS, MOST_EXAMPLES = 160, 2, 4000
CLAUSE_DIVISORS = (2, 4, 8)


def measure(study: Study) -> Section:
    settings = short_settings(study.model)
    # The guards test features too, and would smuggle a family back in.
    material = replace(short_material(study, settings), guards=())

    families = {}
    for family, features in feature_families(material.path).items():
        study.progress(f"training without the features of: {family}")
        learning = _learned(without_features(material, features), settings)
        families[family] = _judged(study, learning.model())
    study.progress("training the control, with two seeds")
    reseeded = _learned(material, structs.replace(settings, seed=settings.seed + 1))
    control = _learned(material, settings)
    weights = _float_and_int8(study, material, control)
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
        f"Each row is a short training run ({settings.takes} takes, no guards), so compare it with "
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


def short_material(study: Study, settings: Settings) -> Material:
    return prepare(
        study.model.path,
        *public_corpora(study.data, settings),
        takes=settings.takes,
        band_share=settings.band_share,
        seed=settings.seed,
        start=None,
        jobs=joblib.cpu_count(),
        progress=Progress(),
    )


def short_settings(model: Model, most_rounds: int = MOST_ROUNDS) -> Settings:
    """The settings that made `model`, for a shorter run to the same number of clauses."""
    settings = changed(Settings(), model.provenance.get("settings", {}), "the model's settings")

    def short(pool: PoolSettings, clauses: int) -> PoolSettings:
        rounds, examples = min(pool.rounds, most_rounds), min(pool.examples, MOST_EXAMPLES)
        return structs.replace(pool, keep=max(clauses, 1), rounds=rounds, examples=examples)

    return structs.replace(
        settings,
        takes=min(settings.takes, MOST_TAKES),
        heads=short(settings.heads, len(model.heads.clauses)),
        gains=short(settings.gains, len(model.gains.clauses)),
    )


def without_features(material: Material, features: Collection[Feature]) -> Material:
    """`material` as if `features` had never been offered."""
    kept = [index for index, feature in enumerate(material.features) if feature not in features]
    training, validation = (
        replace(examples, features=examples.features.take(kept, axis=1))
        for examples in (material.training, material.validation)
    )
    offered = [material.features[index] for index in kept]
    slow = [index for index in kept if index < material.slow_features]
    for_heads = replace(material.for_heads, features=material.for_heads.features.take(slow, axis=1))
    return replace(
        material, features=offered, training=training, for_heads=for_heads, validation=validation
    )


def _learned(material: Material, settings: Settings) -> Learning:
    learning = Learning(material, settings, jobs=joblib.cpu_count())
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


def _float_and_int8(study: Study, material: Material, learning: Learning) -> dict[str, Any]:
    """No engine takes float weights, so both sets go through the trainer's float mixer."""
    cases = [case for case in study.cases if case.condition != "clean"]
    examples = join(examples_of(take_of(case), material.path, material.features) for case in cases)
    conditions = np.concatenate([[case.condition] * len(case.levels_db) for case in cases])
    judge = Judge(replace(material, validation=examples, conditions=conditions))
    exact = learning.rules[0], with_gain_bonus(learning.rules[1], material.path, material.features)
    pools = {"float": exact, "int8": judge.rules_in(learning.model())}
    return {
        name: {"snr_gain_db": judge.snr_gains_db(gains), "r": judge.correlations(heads)}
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
