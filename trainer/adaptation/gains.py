"""Refits the weights of the gain clauses to a user's noise, among public mixtures.

The clauses, the heads and the gate stay as they are, since a short run would only unlearn them.
"""

from collections.abc import Iterator

import numpy as np
from msgspec.structs import replace

from ecgtm.model.schema import Clause, Model, Pool
from ecgtm.reference.clauses import HIGHEST
from ecgtm.trainer.clauses.pools import PoolLearner
from ecgtm.trainer.clauses.rules import ALWAYS, Floats32
from ecgtm.trainer.corpus import Corpus
from ecgtm.trainer.denoiser.examples import GainExamples, examples_of, join
from ecgtm.trainer.denoiser.feature_set import count_slow
from ecgtm.trainer.denoiser.guards import with_gain_bonus
from ecgtm.trainer.denoiser.mixtures import random_mixture
from ecgtm.trainer.denoiser.objectives import GainObjective
from ecgtm.trainer.denoiser.quantize import GAIN_SCALE, GAIN_VOTES_PER_LOGIT, rules_of
from ecgtm.trainer.settings import Recipe
from ecgtm.trainer.workspace import Workspace

OWN_NOISE = "own"
OWN_SHARE, MIXTURES_PER_JOB, EPOCHS = 0.4, 20, 3
# Shares of the change in the weights. A smaller one gains less, and also costs less elsewhere.
STEPS = (1.0, 0.5, 0.25)


def tuned_gains(
    start: Model, own: Corpus, public: Corpus, recipe: Recipe, workspace: Workspace
) -> Iterator[Model]:
    """A model for each of `STEPS`. A weight of zero stays zero, so none is larger than `start`."""
    own_count = round(OWN_SHARE * recipe.mixtures)
    calls = [
        (numbers[first : first + MIXTURES_PER_JOB], recipe.seed, corpus, start)
        for numbers, corpus in (
            (range(own_count), own),
            (range(own_count, recipe.mixtures), public),
        )
        for first in range(0, len(numbers), MIXTURES_PER_JOB)
    ]
    examples = join(workspace.map(_examples, calls, "mixing"))
    path, features = start.path, list(start.features)
    rules = with_gain_bonus(rules_of(start.gains, GAIN_SCALE, start, features), path, features, -1)
    # The start was taught to keep changes and VT this firmly, and so must the tuned model be.
    taught = start.provenance.get("settings", {}).get("gains", {})
    weights = (taught.get(key, 1.0) for key in ("rhythm_weight", "emphasis", "drift_weight"))
    objective = GainObjective(examples, start.guards, count_slow(path, features), *weights)
    learner = PoolLearner(
        objective, recipe.gains, recipe.seed, weight_limit=GAIN_SCALE.weight_limit, start=rules
    )
    learner.thin(np.count_nonzero(rules.weights[:, 1:].round(3)) / max(rules.clauses, 1))
    learner.refit(epochs=EPOCHS)
    before = dict(zip(rules.rules, rules.weights.T, strict=True))
    refitted = zip(learner.rules.rules, learner.rules.weights.T, strict=True)
    changes = {frozenset(rule): new - before[rule] for rule, new in refitted}
    for step in STEPS:
        votes = {rule: step * GAIN_VOTES_PER_LOGIT * change for rule, change in changes.items()}
        bias = np.rint(start.gains.bias + votes[frozenset(ALWAYS)]).astype(int)
        clauses = (
            _moved(each, votes.get(frozenset(each.conditions), 0)) for each in start.gains.clauses
        )
        yield replace(start, gains=Pool(bias=tuple(bias.tolist()), clauses=tuple(clauses)))


def _examples(numbers: range, seed: int, corpus: Corpus, model: Model) -> GainExamples:
    only = OWN_NOISE * (OWN_NOISE in corpus.noise)
    rngs = (np.random.default_rng([seed, number]) for number in numbers)
    mixtures = (random_mixture(rng, corpus, model.fs, only=only) for rng in rngs)
    return join(examples_of(mixture, model.path, model.features) for mixture in mixtures)


def _moved(clause: Clause, votes: Floats32 | int) -> Clause:
    weights = np.array(clause.weights)
    moved = np.rint(weights + votes * (weights != 0)).clip(-HIGHEST, HIGHEST).astype(int)
    return clause if clause.written else replace(clause, weights=tuple(moved.tolist()))
