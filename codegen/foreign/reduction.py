"""Makes a machine smaller: without loss always, and by pruning and int8 weights when asked."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ecgtm.codegen.foreign.machine import Bank, Bits, Integers, TmuMachine, fired
from ecgtm.codegen.foreign.patches import Patches
from ecgtm.errors import InputError

INT8_LIMIT = 127
# Draws a refitted weight towards tmu's, as strongly as this many inputs would.
_RIDGE_INPUTS = 1.0


@dataclass(frozen=True, kw_only=True)
class Reduction:
    """What may be given up for size. The default gives up nothing.

    `keep_clauses` counts for each class. `inputs` is a file of typical inputs, by which clauses are
    chosen and the cost is measured.
    """

    keep_clauses: int | None = None
    int8: bool = False
    inputs: Path | None = None

    def __post_init__(self) -> None:
        if self.keep_clauses is not None and self.keep_clauses < 1:
            raise InputError(f"at least 1 clause must be kept, not {self.keep_clauses}")


def cleaned(machine: TmuMachine) -> TmuMachine:
    """The same votes, without the clauses that are never true, repeated or weightless."""
    return replace(
        machine, banks=tuple(_cleaned_bank(bank, machine.patches) for bank in machine.banks)
    )


def pruned(machine: TmuMachine, keep_clauses: int, bits: Bits) -> TmuMachine:
    """At most so many clauses in each bank, refitted to give the bank's votes on `bits`."""
    banks = tuple(_pruned_bank(bank, keep_clauses, bits, machine.patches) for bank in machine.banks)
    return cleaned(replace(machine, banks=banks))


def quantized(machine: TmuMachine) -> TmuMachine:
    """Weights that fit in int8. All classes share one step, so that their votes stay comparable."""
    weights = np.concatenate([bank.weights for bank in machine.banks])
    step = max(weights.max(initial=0) / INT8_LIMIT, -weights.min(initial=0) / (INT8_LIMIT + 1))
    if step <= 1:
        return machine
    banks = tuple(
        Bank(bank.included, np.rint(bank.weights / step).astype(np.int64), round(bank.bias / step))
        for bank in machine.banks
    )
    scale = machine.scale and machine.scale._replace(span=machine.scale.span * float(step))
    return cleaned(replace(machine, banks=banks, scale=scale))


def _cleaned_bank(bank: Bank, patches: Patches | None) -> Bank:
    plain, negated = np.hsplit(bank.included, 2)
    can_be_true = bank.included.any(axis=1) & ~(plain & negated).any(axis=1)
    if patches:
        spans = patches.spans(bank.included)
        can_be_true &= (spans[:, ::2] <= spans[:, 1::2]).all(axis=1)
    weights = np.zeros_like(bank.weights)
    first_of: dict[bytes, int] = {}
    for clause in np.flatnonzero(can_be_true):
        literals = np.packbits(bank.included[clause]).tobytes()
        weights[first_of.setdefault(literals, int(clause))] += bank.weights[clause]
    return Bank(bank.included[weights != 0], weights[weights != 0], bank.bias)


def _pruned_bank(bank: Bank, keep_clauses: int, bits: Bits, patches: Patches | None) -> Bank:
    if len(bank.weights) <= keep_clauses:
        return bank
    is_true = fired(bank.included, bits, patches)
    kept, weights = _select_and_refit(is_true, bank.weights, keep_clauses)
    counts = is_true.sum(axis=0)
    lost_on_average = (counts @ bank.weights - counts[kept] @ weights) / len(bits)
    return Bank(bank.included[kept], weights, bank.bias + round(lost_on_average))


def _select_and_refit(is_true: Bits, weights: Integers, count: int) -> tuple[Integers, Integers]:
    """Forward selection: each time, the clause that explains most of what is still unexplained.

    It is a Cholesky factorization of the clauses' covariance, stopped after `count` pivots.
    """
    ones = is_true.astype(np.float32)
    together = ones.T @ ones  # small integers: exact, whichever way a BLAS adds them up
    counts = is_true.sum(axis=0)
    shares = counts / len(is_true)
    variance = counts * (1 - shares) + _RIDGE_INPUTS
    unexplained = np.einsum("ab,b->a", together, weights) - shares * (counts @ weights)
    unexplained += _RIDGE_INPUTS * weights
    factor, explained = np.zeros((count, len(weights))), np.zeros(count)
    kept = np.zeros(count, dtype=np.int64)
    for row in range(count):
        gain = unexplained**2 / variance
        gain[kept[:row]] = -1
        kept[row] = best = gain.argmax()
        covariance = together[best] - shares * counts[best]
        covariance[best] += _RIDGE_INPUTS
        deviation = np.sqrt(variance[best])
        factor[row] = (covariance - np.einsum("r,rc", factor[:row, best], factor[:row])) / deviation
        explained[row] = unexplained[best] / deviation
        unexplained -= factor[row] * explained[row]
        variance -= factor[row] ** 2
        variance[best] = np.inf
    refitted = np.linalg.solve(np.triu(factor[:, kept]), explained)
    return kept, np.rint(refitted).astype(np.int64)
