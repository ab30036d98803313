"""The three sources of new rules: a tmu machine per output, one coalesced machine, or chance."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np
from joblib import Parallel, delayed
from msgspec.structs import replace
from numpy.typing import NDArray

from ecgtm.model.schema import Condition
from ecgtm.reference.clauses import HIGHEST, LOWEST
from ecgtm.trainer.clauses import coalesced, machines
from ecgtm.trainer.clauses.residuals import ResidualSample, best_merit, tuned
from ecgtm.trainer.clauses.rules import Rule
from ecgtm.trainer.settings import PoolSettings

Literals = list[tuple[int, int]]  # each is `feature >= threshold`

THRESHOLDS = 16
RANDOM_FEATURES = 6


@dataclass(frozen=True)
class Regressor:
    """A trained machine, as rules. Its answer is `offset` plus the weights of those that fire."""

    rules: list[Rule]
    weights: list[float]
    offset: float
    clauses: int
    inputs: int
    included_literals: int


@dataclass(frozen=True)
class Proposal:
    """Tuned rules, and the `TMRegressor` that they came from, if any."""

    rules: list[Rule]
    regressor: Regressor | None = None


def runnable(settings: PoolSettings) -> PoolSettings:
    """`settings`, with the one proposer that needs no tmu where that is missing."""
    return settings if machines.has_tmu() else replace(settings, proposer="random")


def propose(
    residuals: Iterable[ResidualSample],
    settings: PoolSettings,
    seeds: Sequence[int],
    parallel: Parallel,
) -> list[Proposal]:
    """From a sample of residuals and a seed for each output."""
    proposer = runnable(settings).proposer
    if proposer == "coalesced":
        # Only outputs that may test the same features can share clauses.
        groups = groupby(residuals, key=lambda residual: len(residual.columns))
        jobs = (
            delayed(_by_coalesced)(list(group), settings, seed)
            for (_, group), seed in zip(groups, seeds, strict=False)
        )
    else:
        each = delayed(_by_regressor if proposer == "tmu" else _at_random)
        jobs = (
            each(residual, settings, seed) for residual, seed in zip(residuals, seeds, strict=True)
        )
    return list(parallel(jobs))


def _by_regressor(residual: ResidualSample, settings: PoolSettings, seed: int) -> Proposal:
    literals = _literals([residual], settings, np.random.default_rng(seed))
    bits, targets = (
        _bits(residual, literals, settings.examples),
        residual.targets[: settings.examples],
    )
    machine = machines.regressor(
        clauses=settings.clauses,
        threshold=settings.threshold,
        specificity=settings.specificity,
        max_literals=settings.max_literals,
        seed=seed,
    )
    for _ in range(settings.epochs):
        machine.fit(bits, targets)

    included = machines.included_literals(machine)
    scale = float(np.ptp(targets)) / settings.threshold
    weights: dict[Rule, float] = {}
    for row, weight in zip(included, machines.clause_weights(machine).tolist(), strict=True):
        if rule := merged(literals, row):
            weights[rule] = weights.get(rule, 0.0) + weight * scale
    regressor = Regressor(
        rules=list(weights),
        weights=list(weights.values()),
        offset=float(targets.min()),
        clauses=settings.clauses,
        inputs=len(literals),
        included_literals=int(included.sum()),
    )
    return Proposal(_tuned(weights, residual), regressor)


def _by_coalesced(
    residuals: Sequence[ResidualSample], settings: PoolSettings, seed: int
) -> Proposal:
    """As many clauses and examples as the outputs' own machines would have together."""
    literals = _literals(residuals, settings, np.random.default_rng(seed))
    included, weights = coalesced.fit(
        np.stack([_bits(residual, literals, settings.examples) for residual in residuals]),
        np.stack([residual.targets[: settings.examples] for residual in residuals]),
        replace(settings, clauses=settings.clauses * len(residuals)),
        seed,
    )
    outputs = np.abs(weights).argmax(axis=0)
    rules = []
    for output, residual in enumerate(residuals):
        rules += _tuned((merged(literals, row) for row in included[outputs == output]), residual)
    return Proposal(rules)


def _at_random(residual: ResidualSample, settings: PoolSettings, seed: int) -> Proposal:
    """The controls: as many clauses as a machine's, and nothing learned.

    `random` has a machine's ranked features and tuned thresholds, and `untuned` has neither.
    """
    rng = np.random.default_rng(seed)
    is_tuned = settings.proposer != "untuned"
    offered = settings if is_tuned else replace(settings, features=len(residual.columns))
    literals = _literals([residual], offered, rng)
    rules = random_clauses(literals, settings.clauses, settings.max_literals, rng)
    return Proposal(_tuned(rules, residual) if is_tuned else rules)


def random_clauses(
    literals: Literals, count: int, max_literals: int, rng: np.random.Generator
) -> list[Rule]:
    """Without those that repeat another, or can never fire."""
    included = np.zeros((count, 2 * len(literals)), dtype=bool)
    for row in included:
        row[rng.integers(len(row), size=rng.integers(max_literals) + 1)] = True
    return [rule for rule in dict.fromkeys(merged(literals, row) for row in included) if rule]


def _literals(
    residuals: Sequence[ResidualSample], settings: PoolSettings, rng: np.random.Generator
) -> Literals:
    """On the features that tell most about any of the samples, and a few others."""
    merits = np.array(
        [[best_merit(column, one.steps) for column in one.columns] for one in residuals]
    )
    ranked = np.argsort(-(merits / (merits.max(axis=1, keepdims=True) + 1e-30)).max(axis=0))
    extra = rng.permutation(ranked[settings.features :])[:RANDOM_FEATURES]
    quantiles = (np.arange(THRESHOLDS) + 0.5) / THRESHOLDS
    columns = np.hstack([residual.columns[:, :: len(residuals)] for residual in residuals])
    return [
        (int(feature), int(threshold))
        for feature in (*ranked[: settings.features], *extra)
        for threshold in np.unique(np.quantile(columns[feature], quantiles, method="lower"))
    ]


def _bits(residual: ResidualSample, literals: Literals, count: int) -> NDArray[np.bool_]:
    return np.column_stack([residual.columns[feature, :count] >= at for feature, at in literals])


def _tuned(rules: Iterable[Rule], residual: ResidualSample) -> list[Rule]:
    return [rule for rough in dict.fromkeys(rules) if (rule := tuned(rough, residual))]


def merged(literals: Literals, included: NDArray[np.bool_]) -> Rule:
    """A clause's literals `feature >= threshold`, then their negations, as a range per feature.

    A clause that can never fire gives no conditions.
    """
    ranges: dict[int, tuple[int, int]] = {}
    for index in np.flatnonzero(included).tolist():
        is_negated, position = divmod(index, len(literals))
        feature, threshold = literals[position]
        low, high = ranges.get(feature, (LOWEST, HIGHEST))
        ranges[feature] = (
            (low, min(high, threshold - 1)) if is_negated else (max(low, threshold), high)
        )
    if any(low > high for low, high in ranges.values()):
        return ()
    return tuple(Condition(feature, *ranges[feature]) for feature in sorted(ranges))
