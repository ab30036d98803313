"""The arrays that the generated C holds."""

from dataclasses import dataclass

import numpy as np

from ecgtm.codegen.foreign.machine import Integers, TmuMachine
from ecgtm.codegen.rendering import c_type


@dataclass(frozen=True)
class Tables:
    """All banks' clauses, one after another. C has no empty arrays, so each has an entry."""

    literals: Integers  # twice the place in the input, or from a patch's corner; plus 1 if negated
    lengths: Integers
    weights: Integers
    biases: Integers
    first_clauses: Integers | None  # of each bank, and one past the last, unless they are shared
    first_literals: Integers | None
    spans: Integers | None  # as in `Patches.spans`

    @classmethod
    def of(cls, machine: TmuMachine) -> "Tables":
        included, weights = machine.stored
        by_feature = np.stack(np.hsplit(included, 2), axis=2)
        places, spans = np.arange(machine.features), None
        if patches := machine.patches:
            places, spans = patches.offsets(), patches.spans(included).ravel()
            by_feature = by_feature[:, patches.position_features :]
        _, features, is_negated = np.nonzero(by_feature)
        lengths = by_feature.sum(axis=(1, 2))
        first_clauses = first_literals = None
        if not machine.is_coalesced:
            first_clauses = np.cumsum([0, *(len(bank.weights) for bank in machine.banks)])
            first_literals = np.append(0, np.cumsum(lengths))[first_clauses[:-1]]
        return cls(
            literals=_filled(2 * places[features] + is_negated),
            lengths=_filled(lengths),
            weights=_filled(weights),
            biases=np.array([bank.bias for bank in machine.banks]),
            first_clauses=first_clauses,
            first_literals=first_literals,
            spans=None if spans is None else _filled(spans, 4),
        )

    @property
    def size_bytes(self) -> int:
        return sum(
            len(array) * np.dtype(c_type(array).removesuffix("_t")).itemsize
            for array in vars(self).values()
            if array is not None
        )


def _filled(array: Integers, least: int = 1) -> Integers:
    return array if array.size else np.zeros(least, np.int64)
