"""Section: what the Tsetlin machines add, against clauses that are drawn at random."""

from itertools import product
from typing import Any, get_args

import joblib
import numpy as np
from msgspec.structs import replace

from ecgtm.evaluation.denoiser.retraining import short_settings, short_training_set
from ecgtm.evaluation.findings import Section, Table
from ecgtm.evaluation.study import Study
from ecgtm.trainer.clauses.machines import has_tmu
from ecgtm.trainer.denoiser.learning import FINAL_EPOCHS, Learning
from ecgtm.trainer.denoiser.training_set import TrainingSet
from ecgtm.trainer.progress import Progress
from ecgtm.trainer.settings import Proposer, Recipe

TITLE = "Proposers"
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
    if not has_tmu():
        return Section(TITLE, "Not measured, as tmu is missing here.", {})
    settings = short_settings(study.model, ROUNDS)
    training_set = short_training_set(study, settings)
    whole = settings.heads.keep + settings.gains.keep
    sizes = [whole, *(size for size in (whole // 2, SMALLEST) if size < whole)]
    figures: dict[str, dict[str, list[dict[str, float]]]] = {}
    for proposer, seed in product(VARIANTS, SEEDS):
        study.progress(f"training with the proposer {proposer}, seed {seed}")
        heads, gains = (replace(p, **VARIANTS[proposer]) for p in (settings.heads, settings.gains))
        scores = _scores(
            training_set, replace(settings, seed=seed, heads=heads, gains=gains), sizes
        )
        for size, score in zip(sizes, scores, strict=True):
            figures.setdefault(proposer, {}).setdefault(str(size), []).append(score)
    tables = [
        Table(
            title,
            ["Proposer", *(f"{size} clauses" for size in sizes)],
            [
                [name, *(_spread([run[key] for run in runs], form) for runs in by_size.values())]
                for name, by_size in figures.items()
            ],
        )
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
    return Section(TITLE, summary, figures, tables)


def _scores(
    training_set: TrainingSet, settings: Recipe, sizes: list[int]
) -> list[dict[str, float]]:
    learning = Learning(training_set, settings, jobs=joblib.cpu_count())
    learning.run(Progress())
    scores = []
    for size in sizes:
        heads = max(size * settings.heads.keep // sizes[0], 1)
        if size < sizes[0]:
            learning.heads.prune(heads, epochs=FINAL_EPOCHS)
            learning.gains.prune(size - heads, epochs=FINAL_EPOCHS)
        mix_db = learning.scorer.snr_gains_db(learning.gains.rules)["mix"]
        r = learning.scorer.correlations(learning.heads.rules)
        scores.append({"mix_db": mix_db, "mean_r": float(np.mean(list(r.values())))})
    return scores


def _spread(values: list[float], form: str) -> str:
    return f"{np.mean(values):{form}} ({min(values):{form}} to {max(values):{form}})"
