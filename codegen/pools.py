"""Clauses as the rows that templates/common/clauses.h.j2 describes."""

from collections.abc import Sequence
from typing import NamedTuple

from ecgtm.model.measures import slow_measures
from ecgtm.model.schema import Clause, Condition, Feature, Guard, SignalPath

INT8_MIN, INT8_MAX = -128, 127
TEST_BYTES = 3


class Term(NamedTuple):
    """A feature in C: the places of its two values, and whether either changes every hop."""

    measure: str
    against: str
    is_fast: bool = False


class Literals(NamedTuple):
    """What the parts' tests read: a pool's features, and from `complements` on, each inverted."""

    complements: int

    @property
    def place_bytes(self) -> int:
        """One while no pool has over 128 features."""
        return 1 if 2 * self.complements <= 256 else 2


class ClauseRow(NamedTuple):
    """One clause of a pool's table."""

    tests: list[str]  # as C
    weights: Sequence[int]
    comment: str
    test_bytes: int = TEST_BYTES

    @property
    def size(self) -> int:
        """Its bytes."""
        return 1 + self.test_bytes * len(self.tests) + len(self.weights)


def c_name(measure: str) -> str:
    """`at-1.qrs` is AT_MINUS_1_QRS."""
    return measure.upper().replace("+", "_PLUS_").replace("-", "_MINUS_").replace(".", "_")


def measure_terms(path: SignalPath, features: Sequence[Feature]) -> list[Term]:
    """For features over the measures of the signal path."""
    slow = set(slow_measures(path))
    return [
        Term(c_name(f.measure), c_name(f.against), not {f.measure, f.against} <= slow)
        for f in features
    ]


def guard_row(terms: Sequence[Term], guard: Guard, comment: str) -> ClauseRow:
    tests = [
        f"{'AT_MOST' if upper else 'AT_LEAST'}({terms[at].measure}, {terms[at].against}, {bound})"
        for at, upper, bound in ends_of(guard.conditions)
    ]
    return ClauseRow(tests, (), comment)


def part_row(clause: Clause, comment: str, literals: Literals) -> ClauseRow:
    """It has a test even if no condition can fail."""
    tests = [
        f"{'NOT_OVER' if is_upper else 'NOT_UNDER'}({feature}, {bound})"
        for feature, is_upper, bound in ends_of(clause.conditions)
    ] or [f"NOT_UNDER(0, {INT8_MIN})"]
    return ClauseRow(tests, clause.weights, comment, literals.place_bytes + 1)


def ends_of(conditions: Sequence[Condition]) -> list[tuple[int, bool, int]]:
    """(feature, is_upper, bound). The edge of int8 is no bound, since a feature saturates there."""
    return [
        (condition.feature, is_upper, bound)
        for condition in conditions
        for is_upper, bound in ((False, condition.low), (True, condition.high))
        if bound != (INT8_MAX if is_upper else INT8_MIN)
    ]
