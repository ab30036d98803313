"""The head and gain clauses indexed by feature, as templates/common/clauses.c.j2 reads them."""

from collections import defaultdict
from typing import NamedTuple

from ecgtm.codegen.pools import TEST_BYTES, Term, ends_of, measure_terms
from ecgtm.model import Model

# A list's size in bytes is an int8, and its heading takes the room of one bound.
MAX_LISTED = 127 // TEST_BYTES - 1


class Bound(NamedTuple):
    """One end of a condition of clause `number` in the pool HEAD or GAIN."""

    is_upper: bool
    value: int
    pool: str
    number: int


class BoundList(NamedTuple):
    """Bounds on one feature, in the order in which a rising value passes them."""

    term: Term
    bounds: list[Bound]


def bound_lists(model: Model) -> list[BoundList]:
    """The slow features' lists, then the fast ones'. A feature with many bounds has several."""
    terms = measure_terms(model.path, model.features)
    by_term = defaultdict(list)
    for name, pool in (("HEAD", model.heads), ("GAIN", model.gains)):
        for number, clause in enumerate(pool.clauses):
            for feature, is_upper, bound in ends_of(clause.conditions):
                by_term[terms[feature]].append(Bound(is_upper, bound, name, number))
    lists = []
    for term in sorted(dict.fromkeys(terms), key=lambda term: term.is_fast):
        bounds = sorted(by_term[term], key=lambda bound: bound.value + bound.is_upper)
        for first in range(0, len(bounds), MAX_LISTED):
            lists.append(BoundList(term, bounds[first : first + MAX_LISTED]))
    return lists
