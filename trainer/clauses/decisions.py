"""A yes-or-no decision as an objective of the clause learner: logistic regression on rules."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from joblib import Parallel
from numpy.typing import NDArray
from scipy.special import expit, logit

from ecgtm.model.described import Described
from ecgtm.model.schema import Clause, Pool
from ecgtm.reference.clauses import HIGHEST, fires
from ecgtm.signals.datasets import Floats
from ecgtm.trainer.clauses.classifier import classifier_rules, untuned_rules
from ecgtm.trainer.clauses.machines import has_tmu
from ecgtm.trainer.clauses.pools import Episodes, PoolLearner
from ecgtm.trainer.clauses.residuals import Directions
from ecgtm.trainer.clauses.rules import (
    ALWAYS,
    Features,
    Floats32,
    Rule,
    Rules,
    marked_as_written,
    rarest_first,
    rule_of,
)
from ecgtm.trainer.settings import PoolSettings
from ecgtm.trainer.written import WrittenClause

Seed = int | Sequence[int] | np.random.Generator

# The learner takes examples in episodes, so they are split into this many.
EPISODES = 240
# An example that is surely right still counts for this share of a wrong one when tmu draws.
EASY_SHARE = 0.002
FINAL_EPOCHS = 4
WEIGHT_LIMIT = 8.0  # in log-odds
# So a written clause of int8 votes is worth 2 log-odds, however small the learned weights are.
MAX_VOTES_PER_LOG_ODDS = 64


@dataclass(frozen=True)
class LabelledExamples:
    """Examples with their answers, and how much each counts."""

    features: Features  # [example, feature]
    is_yes: NDArray[np.bool_]
    weights: Floats
    directions: Directions  # of "yes"


class Task(NamedTuple):
    """A decision as `ecgtm evaluate --only learners` compares learners on it."""

    title: str
    settings: PoolSettings
    # The examples of those records or mixtures whose names are chosen.
    examples: Callable[[Callable[[str], bool]], LabelledExamples]


@dataclass(frozen=True)
class Decision:
    """A pool with one output, whose votes are above 0 for "yes"."""

    pool: Pool
    votes_per_log_odds: float

    def biased(self, log_odds: float) -> Pool:
        """The pool with a margin of `log_odds` in favour of "yes"."""
        bias = self.pool.bias[0] + round(log_odds * self.votes_per_log_odds)
        return Pool(bias=(min(max(bias, -32768), 32767),), clauses=self.pool.clauses)


class DecisionObjective:
    """The log loss, summed over the examples. The votes are the log-odds of "yes"."""

    outputs = 1

    def __init__(self, labelled: LabelledExamples, rng: np.random.Generator) -> None:
        count, features = labelled.features.shape
        # Places beyond the last example fill the episodes up, and count for nothing.
        places = rng.permutation(count + -count % EPISODES).reshape(EPISODES, 1, -1)
        rows = places % count
        self.features = np.ascontiguousarray(labelled.features[rows[:, 0]].transpose(0, 2, 1))
        self.usable_features = [features]
        self._is_yes = labelled.is_yes[rows]
        self._weights = (EPISODES * labelled.weights[rows] * (places < count)).astype(np.float32)

    def derivatives(self, votes: Floats32, episodes: Episodes) -> tuple[Floats32, Floats32]:
        """Half the error's size stands in for the curvature: they are equal at even odds, and it
        keeps sure mistakes in the proposer's sight.
        """
        errors, weights = expit(votes) - self._is_yes[episodes], self._weights[episodes]
        return weights * errors, weights * (np.abs(errors) + EASY_SHARE) / 2

    def first_targets(self, output: int, steps: Floats32) -> Floats32:
        return steps


def learn(
    labelled: LabelledExamples,
    settings: PoolSettings,
    seed: Seed,
    written: Sequence[tuple[Rule, float]] = (),
) -> Decision:
    """The `written` rules join the learned ones, each with its log-odds of "yes"."""
    rng = np.random.default_rng(seed)
    is_yes = labelled.is_yes
    is_open = is_yes.any() and not is_yes.all()
    odds = logit(np.average(is_yes, weights=labelled.weights)) if is_open else 2 * is_yes.any() - 1
    rules = Rules([ALWAYS], np.full((1, 1), odds, dtype=np.float32))
    if is_open:
        learner = PoolLearner(
            DecisionObjective(labelled, rng),
            settings,
            int(rng.integers(1 << 31)),
            weight_limit=WEIGHT_LIMIT,
            start=rules,
            directions=labelled.directions,
        )
        if settings.learner != "boosting":
            learner.rules = rules.extended(_offered(labelled, settings, rng))
            learner.refit(epochs=FINAL_EPOCHS)
        for _ in range(settings.rounds * (settings.learner == "boosting")):
            learner.prune(settings.keep)
            learner.grow(Parallel(1))
        learner.prune(settings.keep, epochs=FINAL_EPOCHS)
        rules = learner.rules
    for rule, log_odds in written:
        rules = rules.biased(rule, 0, log_odds)
    return _quantized(rules, labelled.features, [rule for rule, _ in written])


def _offered(
    labelled: LabelledExamples, settings: PoolSettings, rng: np.random.Generator
) -> list[Rule]:
    """Without tmu, the control stands in. tmu's limit on the literals of a clause is not strict."""
    if settings.learner == "untuned" or not has_tmu():
        return untuned_rules(labelled.features, settings, rng)
    trained = classifier_rules(labelled.features, labelled.is_yes, labelled.weights, settings, rng)
    return [rule for rule in trained.rules if len(rule) <= settings.max_literals]


def written_rules(
    clauses: Sequence[WrittenClause], features: Sequence[Described]
) -> list[tuple[Rule, float]]:
    """Rows of the table in `ecgtm.trainer.written`, as rules over a part's `features`."""
    names = [feature.phrase for feature in features]
    return [(rule_of(clause.bounds, names), clause.log_odds) for clause in clauses]


def written_clause(rule: Rule, weights: tuple[int, ...], features: Features) -> Clause:
    """With how often it fires in `features` [example, feature]."""
    percent = 100 * float(fires([rule], features.T).sum()) / max(len(features), 1)
    return Clause(conditions=rule, weights=weights, fires_percent=round(percent, 2), written=True)


def _quantized(rules: Rules, features: Features, written: Sequence[Rule]) -> Decision:
    """With as many votes to the log-odds, up to the limit, as keep every weight within int8."""
    bias, *weights = rules.weights[0].tolist()
    scale = HIGHEST / max([HIGHEST / MAX_VOTES_PER_LOG_ODDS, *map(abs, weights)])
    columns = np.ascontiguousarray(features.T)
    shares = fires(rules.rules[1:], columns).mean(axis=1).tolist()
    clauses = (
        Clause(
            conditions=rarest_first(rule, columns),
            weights=(votes,),
            fires_percent=round(100 * share, 2),
        )
        for rule, weight, share in zip(rules.rules[1:], weights, shares, strict=True)
        if (votes := round(weight * scale))
    )
    bias_votes = int(np.clip(round(bias * scale), -32768, 32767))
    pool = Pool(bias=(bias_votes,), clauses=tuple(clauses))
    return Decision(marked_as_written(pool, written), scale)
