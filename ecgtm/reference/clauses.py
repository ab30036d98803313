"""The clause engine: which rules hold, and what their weights add up to."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgtm.model.schema import Condition, Pool
from ecgtm.reference.fixed import Ints, ints

LOWEST, HIGHEST = -128, 127  # of a feature
Calls = list[tuple[Pool, NDArray[Any]]]
_watched: ContextVar[Calls | None] = ContextVar("watched", default=None)


def fires(rules: Sequence[Sequence[Condition]], columns: NDArray[np.int8]) -> NDArray[np.bool_]:
    """[rule, ...] from [feature, ...]: whether all of a rule's conditions hold."""
    holds = np.ones((len(rules), *columns.shape[1:]), dtype=np.bool_)
    for row, rule in zip(holds, rules, strict=True):
        for condition in rule:
            if condition.low > LOWEST:
                row &= columns[condition.feature] >= condition.low
            if condition.high < HIGHEST:
                row &= columns[condition.feature] <= condition.high
    return holds


def holding(rules: Sequence[Sequence[Condition]], features: NDArray[Any]) -> NDArray[np.bool_]:
    """The same as [row, rule], from [row, feature]."""
    return fires(rules, np.ascontiguousarray(features.T, dtype=np.int8)).T


def fired(pool: Pool, features: NDArray[Any]) -> NDArray[np.bool_]:
    """[row, clause]."""
    return holding([clause.conditions for clause in pool.clauses], features)


def votes(pool: Pool, features: NDArray[Any]) -> Ints:
    """[row, output]: the bias, plus the weights of the clauses that fire."""
    if (calls := _watched.get()) is not None:
        calls.append((pool, features))
    weights = np.reshape([clause.weights for clause in pool.clauses], (-1, len(pool.bias)))
    # float32 holds these sums exactly, and multiplies matrices far faster than integers do.
    return ints(pool.bias) + ints(fired(pool, features) @ weights.astype(np.float32))


@contextmanager
def watching_votes() -> Iterator[Calls]:
    """Collects the pool and the features of each call of `votes`, whichever stage makes it."""
    calls: Calls = []
    token = _watched.set(calls)
    try:
        yield calls
    finally:
        _watched.reset(token)
