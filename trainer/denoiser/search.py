"""Chooses the machines' clause count, T and s on validation, by successive halving."""

from collections.abc import Callable
from dataclasses import replace as replace_field
from itertools import product
from typing import Any

from joblib import Parallel
from msgspec.structs import replace

from ecgtm.trainer.clauses.pools import PoolLearner
from ecgtm.trainer.clauses.rules import Rules
from ecgtm.trainer.denoiser.assembly import ValidationScorer
from ecgtm.trainer.denoiser.examples import subset
from ecgtm.trainer.denoiser.learning import gain_learner, head_learner
from ecgtm.trainer.denoiser.training_set import TrainingSet
from ecgtm.trainer.settings import PoolSettings, Recipe
from ecgtm.trainer.workspace import Workspace

# Each setting is tried at these multiples of its given value.
CLAUSE_FACTORS = (0.5, 1, 2)
MACHINE_FACTORS = tuple(product((0.5, 2), (0.8, 2)))  # of T, and of s
SURVIVING_SHARE = 1 / 3
MAX_EPISODES = 1500


def searched(
    training_set: TrainingSet, settings: Recipe, workspace: Workspace
) -> tuple[Recipe, list[dict[str, Any]]]:
    """The best settings, and each trial's last score: mean r for heads, mean dB for gains."""
    some = slice(None, None, len(training_set.training) // MAX_EPISODES + 1)
    scorer = ValidationScorer(training_set)
    training_set = replace_field(
        training_set,
        training=subset(training_set.training, some),
        for_heads=subset(training_set.for_heads, some),
    )
    trials: list[dict[str, Any]] = []

    def best(
        name: str,
        given: PoolSettings,
        learner: Callable[[TrainingSet, PoolSettings, int], PoolLearner],
        score: Callable[[Rules], dict[str, float]],
    ) -> PoolSettings:
        running = {each: learner(training_set, each, settings.seed) for each in _candidates(given)}
        results = {}
        for rounds in range(1, given.rounds + 1):
            for candidate in workspace.progress(running, f"search, {name} {rounds}"):
                running[candidate].grow(Parallel(workspace.jobs))
                running[candidate].prune(given.keep)
                scores = score(running[candidate].rules).values()
                results[candidate] = rounds, sum(scores) / len(scores)
            ranked = sorted(running, key=results.__getitem__, reverse=True)
            running = {
                each: running[each] for each in ranked[: max(int(len(ranked) * SURVIVING_SHARE), 1)]
            }
            if len(running) == 1:
                break
        for candidate, (rounds, result) in results.items():
            trials.append(
                {
                    "pool": name,
                    "clauses": candidate.clauses,
                    "threshold": candidate.threshold,
                    "specificity": candidate.specificity,
                    "rounds": rounds,
                    "score": round(result, 3),
                    "chosen": candidate == ranked[0],
                }
            )
        return ranked[0]

    heads = best("heads", settings.heads, head_learner, scorer.correlations)
    gains = best("gains", settings.gains, gain_learner, scorer.snr_gains_db)
    return replace(settings, heads=heads, gains=gains), trials


def _candidates(given: PoolSettings) -> list[PoolSettings]:
    """Random proposals have no T and no s, so only their number is searched."""
    machines = [(1, 1)] if given.proposer == "random" else MACHINE_FACTORS
    others = [
        replace(
            given,
            clauses=max(round(given.clauses * clauses), 2),
            threshold=max(round(given.threshold * threshold), 1),
            specificity=max(given.specificity * specificity, 1.0),
        )
        for clauses, (threshold, specificity) in product(CLAUSE_FACTORS, machines)
    ]
    return list(dict.fromkeys([given, *others]))
