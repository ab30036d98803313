"""Selects and prunes rules, by a quadratic model of each output's loss."""

import numpy as np
from numpy.typing import NDArray

from ecgtm.trainer.clauses.constraints import FREE, PINNED, Signs

Array = NDArray[np.float64]

# The share of its merit that a rule gives up for each output that it moves.
OUTPUT_PRICE = 0.03


def best_additions(
    hessians: Array,
    gradients: Array,
    held: int,
    count: int,
    signs: Signs | None = None,
    runs: NDArray[np.bool_] | None = None,
    prices: Array | None = None,
) -> dict[int, Signs]:
    """The first `held` rules, then up to `count` more, each the best given those before it.

    `hessians` is [output, rule, rule], `gradients` and `signs` are [output, rule], and `prices` is
    [rule, feature]. This is forward selection (orthogonal least squares): a Cholesky factorization
    of all outputs at once, which picks its pivots by the loss that they remove. A weight that would
    go against its sign removes none. Gives each chosen rule's signs, within its best of `runs`.
    """
    outputs, rules = gradients.shape
    total = min(held + count, rules)
    factors = np.zeros((outputs, total, rules))
    unexplained = np.einsum("oii->oi", hessians).copy()
    gradients = gradients.copy()
    signs = np.full((outputs, rules), FREE, dtype=np.int8) if signs is None else signs
    prices = np.zeros((rules, 0)) if prices is None else prices.copy()
    chosen: dict[int, Signs] = {}
    for step in range(total):
        pivot, own = step, signs[:, step]
        if step >= held:
            is_allowed = (gradients * signs <= 0) & (signs != PINNED)
            merits = is_allowed * gradients**2 / np.maximum(unexplained, 1e-30)
            merits /= 1 + prices.sum(axis=1)
            merits[:, list(chosen)] = 0
            if not merits.any():
                break
            pivot, own = _best(merits, gradients, signs, runs)
        root = np.sqrt(unexplained[:, pivot, None])
        known = (factors[:, None, :step, pivot] @ factors[:, :step])[:, 0]
        factors[:, step] = (own != PINNED)[:, None] * (hessians[:, pivot] - known) / root
        gradients -= factors[:, step] * gradients[:, pivot, None] / root
        unexplained -= factors[:, step] ** 2
        prices[:, prices[pivot] > 0] = 0
        chosen[pivot] = own
    return chosen


def _best(
    merits: Array, gradients: Array, signs: Signs, runs: NDArray[np.bool_] | None
) -> tuple[int, Signs]:
    if runs is None:
        rule = int(np.argmax(merits.sum(axis=0)))
        return rule, signs[:, rule]
    shares = runs * (1 - OUTPUT_PRICE * runs.sum(axis=1, keepdims=True))
    totals = np.array([shares @ (merits * (gradients * way < 0)) for way in (-1, 1)])
    rising, run, rule = map(int, np.unravel_index(np.argmax(totals), totals.shape))
    way = 2 * rising - 1
    is_moved = runs[run] & np.isin(signs[:, rule], (FREE, way))
    return rule, np.where(is_moved, way, PINNED).astype(np.int8)


def best_survivors(hessians: Array, weights: Array, count: int) -> tuple[list[int], Array]:
    """Prunes to `count` rules by Optimal Brain Surgeon, over all outputs at once.

    Each step drops the rule that adds least loss, and corrects the other weights for it. The first
    rule always stays. Gives the survivors, and their weights [output, rule].
    """
    inverses, weights = np.linalg.inv(hessians), weights.copy()
    drops = max(weights.shape[1] - count, 0)
    updates = np.zeros((len(weights), drops, weights.shape[1]))
    diagonals = np.einsum("oii->oi", inverses).copy()
    dropped: list[int] = []
    for step in range(drops):
        costs = (weights**2 / np.maximum(diagonals, 1e-30)).sum(axis=0)
        costs[[0, *dropped]] = np.inf
        rule = int(np.argmin(costs))
        root = np.sqrt(diagonals[:, rule, None])
        known = (updates[:, None, :step, rule] @ updates[:, :step])[:, 0]
        updates[:, step] = (inverses[:, rule] - known) / root
        weights -= updates[:, step] * weights[:, rule, None] / root
        diagonals -= updates[:, step] ** 2
        dropped.append(rule)
    survivors = np.setdiff1d(np.arange(weights.shape[1]), dropped).tolist()
    return survivors, weights[:, survivors]


def best_weights(hessians: Array, weights: Array, count: int) -> Array:
    """The same for single weights: `count` stay besides the first rule's, and the others are 0."""
    inverses, weights = np.linalg.inv(hessians), weights.copy()
    is_kept = np.ones(weights.shape, dtype=bool)
    for _ in range(weights[:, 1:].size - count):
        costs = weights**2 / np.maximum(np.einsum("oii->oi", inverses), 1e-30)
        costs[:, 0] = costs[~is_kept] = np.inf
        output, rule = np.unravel_index(np.argmin(costs), costs.shape)
        column = inverses[output, rule] / inverses[output, rule, rule]
        weights[output] -= weights[output, rule] * column
        inverses[output] -= np.outer(inverses[output, rule], column)
        is_kept[output, rule] = False
    return weights * is_kept
