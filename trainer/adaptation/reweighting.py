"""Moves a pool's weights towards a user's labels, and holds its answers on public examples."""

from collections.abc import Iterable, Sequence

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray
from scipy.optimize import minimize
from scipy.special import expit

from ecgtm.model.schema import Pool
from ecgtm.reference.clauses import HIGHEST, fires
from ecgtm.signals.datasets import Floats
from ecgtm.trainer.clauses.rules import Features

# Rows of features, and for each a class that is above 0 for "yes".
Examples = Iterable[tuple[Features, NDArray[np.int64] | NDArray[np.bool_]]]

VOTES_PER_LOG_ODDS, RIDGE = 32, 10.0


def reweighted(pool: Pool, own: Examples, public: Examples) -> Pool:
    """Logistic regression for the bias and for a factor on each learned clause.

    Every clause keeps its conditions and its direction. On public examples the target is the
    pool's present answer, so its margin stays and only the user's labels move it.
    """

    def margin(weights: Sequence[int]) -> int:
        return max(weights[1:]) - weights[0] if len(weights) > 1 else weights[0]

    features, classes = map(np.concatenate, zip(*own, strict=True))
    columns = np.ascontiguousarray(np.vstack([features, *(rows for rows, _ in public)]).T)
    sizes = np.array([margin(each.weights) for each in pool.clauses]) / VOTES_PER_LOG_ODDS
    terms = fires([each.conditions for each in pool.clauses], columns).T * sizes
    log_odds = terms.sum(axis=1) + margin(pool.bias) / VOTES_PER_LOG_ODDS
    targets = np.r_[classes > 0, expit(log_odds[len(classes) :])]
    terms = np.column_stack([np.ones(len(terms)), terms])

    def loss(changes: Floats) -> tuple[float, Floats]:
        moved = log_odds + terms @ changes
        total = np.sum(np.logaddexp(0, moved) - targets * moved) + RIDGE * changes @ changes / 2
        return total, (expit(moved) - targets) @ terms + RIDGE * changes

    limits = [
        (0, 0) if each.written else (-0.9, max(HIGHEST / max(1, *map(abs, each.weights)) - 1, 0))
        for each in pool.clauses
    ]
    shift, *changes = minimize(
        loss, np.zeros(terms.shape[1]), jac=True, bounds=[(-4, 4), *limits]
    ).x
    is_yes = np.arange(len(pool.bias)) >= (len(pool.bias) > 1)
    clauses = (
        replace(each, weights=tuple(round(weight * (1 + change)) for weight in each.weights))
        for each, change in zip(pool.clauses, changes, strict=True)
    )
    bias = pool.bias + is_yes * round(shift * VOTES_PER_LOG_ODDS)
    return Pool(bias=tuple(bias.tolist()), clauses=tuple(clauses))
