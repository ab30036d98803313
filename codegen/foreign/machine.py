"""A tmu machine as plain tables, and the reference for what its C computes."""

import hashlib
import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecgtm.codegen.foreign.patches import Patches
from ecgtm.errors import InputError

Bits = NDArray[np.bool_]
Integers = NDArray[np.int64]

MAX_VOTES = 2**31 - 1
FIXED_SHIFT = 31
_ROWS_AT_ONCE = 1024


def fired(included: Bits, bits: Bits, patches: Patches | None) -> Bits:
    """[input, clause]. As in tmu's `predict`, a clause without literals is false."""
    literals = included.T.astype(np.float32)
    is_true = np.zeros((len(bits), len(included)), dtype=bool)
    for first in range(0, len(bits), _ROWS_AT_ONCE):
        block = slice(first, first + _ROWS_AT_ONCE)
        for rows in patches.each(bits[block]) if patches else [bits[block]]:
            is_true[block] |= np.hstack([~rows, rows]).astype(np.float32) @ literals == 0
    is_true &= included.any(axis=1)
    return is_true


@dataclass(frozen=True)
class Bank:
    """The clauses of a regressor, or of one class. Its votes are bias + the true ones' weights."""

    included: Bits  # [clause, literal]: the features, then their negations
    weights: Integers
    bias: int = 0

    @property
    def vote_range(self) -> tuple[int, int]:
        """Bounds on the votes, and on every partial sum on the way to them."""
        against, in_favour = self.weights.clip(max=0).sum(), self.weights.clip(min=0).sum()
        return self.bias + int(against), self.bias + int(in_favour)


class Scale(NamedTuple):
    """A regressor's value is votes * span / threshold + minimum, in doubles and in that order."""

    span: float
    threshold: int
    minimum: float

    def value(self, votes: Integers) -> NDArray[np.float64]:
        return votes.astype(np.float64) * self.span / self.threshold + self.minimum


class FixedPoint(NamedTuple):
    """The value times 2 ** fraction_bits, within 1, from integers alone.

    `offset` carries the rounding, and 2 ** 62 so that the sum to be shifted is never negative.
    """

    fraction_bits: int
    slope: int
    offset: int

    def value(self, votes: Integers) -> Integers:
        return ((votes * self.slope + self.offset) >> FIXED_SHIFT) - (1 << FIXED_SHIFT)


@dataclass(frozen=True)
class TmuMachine:
    """A regressor (one bank and a scale) or a classifier (a bank for each class).

    `features` is the length of an input. With `patches`, the literals are those of one patch.
    The banks of a coalesced classifier draw on the same clauses, which are then stored once.
    """

    features: int
    banks: tuple[Bank, ...]
    scale: Scale | None = None
    patches: Patches | None = None
    is_coalesced: bool = False

    @property
    def kind(self) -> str:
        if self.is_coalesced:
            return "TMCoalescedClassifier"
        return "TMClassifier" if self.scale is None else "TMRegressor"

    @cached_property
    def stored(self) -> tuple[Bits, Integers]:
        """The [clause, literal] that the C holds, and their weights, class after class."""
        if not self.is_coalesced:
            return (
                np.concatenate([bank.included for bank in self.banks]),
                np.concatenate([bank.weights for bank in self.banks]),
            )
        # A clause may stand twice in a bank that has not been cleaned; its weights then add up.
        known: dict[bytes, tuple[int, Bits]] = {}
        places = [
            [known.setdefault(row.tobytes(), (len(known), row))[0] for row in bank.included]
            for bank in self.banks
        ]
        weights = np.zeros((len(self.banks), len(known)), dtype=np.int64)
        for own, at, bank in zip(weights, places, self.banks, strict=True):
            np.add.at(own, at, bank.weights)
        included = np.array([row for _, row in known.values()], dtype=bool)
        return included.reshape(len(known), self.banks[0].included.shape[1]), weights.ravel()

    def votes(self, bits: Bits) -> Integers:
        """[input, bank]."""
        if self.is_coalesced:
            included, weights = self.stored
            by_class = weights.reshape(len(self.banks), len(included))
            sums = np.einsum("ic,bc->ib", fired(included, bits, self.patches), by_class)
        else:
            each = ((fired(b.included, bits, self.patches), b.weights) for b in self.banks)
            sums = np.column_stack([np.einsum("ic,c->i", *pair) for pair in each])
        votes: Integers = sums + [bank.bias for bank in self.banks]
        return votes

    def predict(self, bits: Bits) -> NDArray[Any]:
        """The value, or the first class with the most votes."""
        votes = self.votes(bits)
        return votes.argmax(axis=1) if self.scale is None else self.scale.value(votes[:, 0])

    def check_range(self) -> None:
        """Refuse a machine whose results could leave their types. tmu's own would wrap around."""
        reach = max(abs(bound) for bank in self.banks for bound in bank.vote_range)
        if reach > MAX_VOTES:
            raise InputError(f"its weights can add up to {reach}, which overflows 32 bits")
        span, _, minimum = self.scale or (0, 0, 0)
        if not math.isfinite(max(reach, 1) * abs(span) + abs(minimum)):
            raise InputError("its values are not finite: the range of its targets overflows")

    @property
    def fixed_point(self) -> FixedPoint:
        """A regressor's finest format in which every value that it can give stays below 2 ** 30."""
        assert self.scale is not None
        step = Fraction(self.scale.span) / self.scale.threshold
        minimum = Fraction(self.scale.minimum)
        # With 0 and 1 among the votes, neither the offset nor the slope can exceed the range.
        peak = max(abs(votes * step + minimum) for votes in (0, 1, *self.banks[0].vote_range))
        fraction_bits = 30 - math.frexp(peak)[1]
        unit = Fraction(2) ** (fraction_bits + FIXED_SHIFT)
        offset = round(minimum * unit) + 2 ** (FIXED_SHIFT - 1) + 2 ** (2 * FIXED_SHIFT)
        return FixedPoint(fraction_bits, round(step * unit), offset)

    @property
    def hash(self) -> str:
        """16 hex digits over all that the C computes."""
        digest = hashlib.sha256(repr((self.features, self.scale)).encode())
        if self.patches:
            digest.update(repr(self.patches).encode())
        for bank in self.banks:
            digest.update(repr((bank.bias, bank.weights.tolist())).encode())
            digest.update(np.packbits(bank.included).tobytes())
        return digest.hexdigest()[:16]
