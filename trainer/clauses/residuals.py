"""What a proposer is asked to explain, and how a rough rule is tuned to it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ecgtm.model.schema import Condition
from ecgtm.reference.clauses import HIGHEST, LOWEST, fires
from ecgtm.trainer.clauses.rules import Features, Floats32, Rule

# For each feature: 1 where more of it may only raise the answer, -1 lower it, and 0 either.
Directions = Sequence[int]

VALUES = HIGHEST - LOWEST + 1


@dataclass(frozen=True)
class ResidualSample:
    """Examples sampled in proportion to the curvature of one output's loss."""

    columns: Features  # [feature, moment]
    targets: Floats32  # what tmu learns
    steps: Floats32  # how far the output's votes should move
    directions: Directions | None = None  # of the targets


def _directed(rule: Rule, residual: ResidualSample) -> Rule:
    """The rule without the bounds that go against their feature's direction."""
    if residual.directions is None:
        return rule
    directions = [residual.directions[condition.feature] for condition in rule]
    return tuple(
        Condition(c.feature, c.low if way >= 0 else LOWEST, c.high if way <= 0 else HIGHEST)
        for c, way in zip(rule, directions, strict=True)
    )


def tuned(rule: Rule, residual: ResidualSample) -> Rule:
    """The rule with each bound moved, or dropped, to where it explains the most.

    tmu can only choose among a few quantiles; the device compares with any value at the same cost.
    """
    rule, steps = _directed(rule, residual), residual.steps - residual.steps.mean()
    conditions = list(rule)
    for index, condition in enumerate(rule):
        others = fires([(*conditions[:index], *conditions[index + 1 :])], residual.columns)[0]
        rows = np.flatnonzero(others)
        sums, counts = _running_totals(residual.columns[condition.feature, rows], steps[rows])
        first, end = condition.low - LOWEST, condition.high - LOWEST + 1
        if condition.low > LOWEST:
            merits = _merit(sums[end] - sums[:end], counts[end] - counts[:end], len(steps))
            first = int(np.argmax(merits))
        if condition.high < HIGHEST:
            later = slice(None, first, -1)
            merits = _merit(sums[later] - sums[first], counts[later] - counts[first], len(steps))
            end = VALUES - int(np.argmax(merits))
        conditions[index] = Condition(condition.feature, first + LOWEST, end + LOWEST - 1)
    return tuple(c for c in conditions if (c.low, c.high) != (LOWEST, HIGHEST))


def _running_totals(values: Features, steps: Floats32) -> tuple[NDArray[np.float64], ...]:
    """For each value, the sum and the count of the steps at lower values."""
    bins = values.astype(np.intp) + (1 - LOWEST)
    return tuple(
        np.cumsum(np.bincount(bins, each, VALUES + 1), dtype=float) for each in (steps, None)
    )


def _merit(
    sums: NDArray[np.float64], counts: NDArray[np.float64], total: int
) -> NDArray[np.float64]:
    """The squared error that one weight removes; the constant penalizes rare rules."""
    return sums**2 / (counts * (1 - counts / total) + total / 200)


def best_merit(column: Features, steps: Floats32) -> float:
    """What the best single threshold on a feature explains."""
    sums, counts = _running_totals(column, steps - steps.mean())
    return float(_merit(sums, counts, len(steps)).max())
