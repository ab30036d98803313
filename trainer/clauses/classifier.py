"""The clauses of one `TMClassifier` as rules, or as many drawn by chance as its control."""

import numpy as np
from numpy.typing import NDArray

from ecgtm.signals.datasets import Floats
from ecgtm.trainer.clauses import machines
from ecgtm.trainer.clauses.proposals import Literals, merged, random_clauses
from ecgtm.trainer.clauses.rules import ALWAYS, Features, Rule, Rules
from ecgtm.trainer.settings import PoolSettings

THRESHOLDS = 10


def classifier_rules(
    features: Features,
    is_yes: NDArray[np.bool_],
    weights: Floats,
    settings: PoolSettings,
    rng: np.random.Generator,
) -> Rules:
    """Its votes for "yes" less those for "no", over T. Each epoch draws `examples` by weight."""
    literals = _literals(features)
    machine = machines.classifier(settings, seed=int(rng.integers(1 << 31)))
    for _ in range(settings.epochs):
        rows = rng.choice(len(is_yes), settings.examples, p=weights / weights.sum())
        drawn = features[rows]
        machine.fit(np.column_stack([drawn[:, at] >= low for at, low in literals]), is_yes[rows])
    votes: dict[Rule, float] = {ALWAYS: 0.0}
    for answer, sign in enumerate((-1, 1)):
        included = machines.included_in(machine.clause_banks[answer])
        for row, weight in zip(included, machine.weight_banks[answer].get_weights(), strict=True):
            if rule := merged(literals, row):
                votes[rule] = votes.get(rule, 0.0) + sign * weight / settings.threshold
    return Rules(list(votes), np.array([list(votes.values())], dtype=np.float32))


def untuned_rules(
    features: Features, settings: PoolSettings, rng: np.random.Generator
) -> list[Rule]:
    """As many as the machine has for both classes, over the same literals."""
    return random_clauses(_literals(features), 2 * settings.clauses, settings.max_literals, rng)


def _literals(features: Features) -> Literals:
    """Quantiles of each feature above its lowest value, which often means that it is unknown."""
    quantiles = (np.arange(THRESHOLDS) + 0.5) / THRESHOLDS
    return [
        (feature, int(threshold))
        for feature, column in enumerate(features.T)
        if len(above := column[column > column.min()])
        for threshold in np.unique(np.quantile(above, quantiles, method="lower"))
    ]
