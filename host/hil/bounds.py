"""The bounds of a pool's rules: values that meet each one, and which of them some values have met.

A bound is *crossed* once its rule has been seen on at the bound, and off one step past it while
the rule's other conditions held. Only then would a wrong bound have shown.
"""

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from ecgtm.model.schema import Condition
from ecgtm.reference.fixed import Ints
from ecgtm.reference.probe import GUARDS, Probe

FEATURE = np.iinfo(np.int8)
Rule = Sequence[Condition]
# A feature is the value at its first place less the value at its second.
Terms = Sequence[tuple[int, int]]
# The values that are not 0, by their place.
Row = dict[int, int]


class ConditionEdge(NamedTuple):
    """One end of a rule's condition: the last value that meets it, and the first that does not."""

    condition: int
    inside: int
    outside: int


def bounds_of(rule: Rule) -> Iterator[ConditionEdge]:
    """An end at the edge of int8 is no bound, since a feature saturates there."""
    for place, condition in enumerate(rule):
        if condition.low > FEATURE.min:
            yield ConditionEdge(place, condition.low, condition.low - 1)
        if condition.high < FEATURE.max:
            yield ConditionEdge(place, condition.high, condition.high + 1)


def rows_for(probe: Probe) -> Ints:
    """[row, place]. Votes add up, but one guard that holds may hide another."""
    rows = crossing_rows(probe.rules, probe.terms, alone=probe.name == GUARDS)
    values = np.zeros((len(rows), probe.values), dtype=np.int64)
    for dense, row in zip(values, rows, strict=True):
        dense[list(row)] = list(row.values())
    return values


def crossing_rows(rules: Sequence[Rule], terms: Terms, *, alone: bool = False) -> list[Row]:
    """Rows on both sides of every bound, after one of zeros. With `alone`, other rules are off.

    Features may share their measures, so that one follows from others. A side that no values
    can reach has no row, and a rule that cannot be put off stays on.
    """
    rows: list[Row] = [{}]
    for rule in rules:
        own: list[Row] = []
        for bound in bounds_of(rule):
            for value in (bound.inside, bound.outside):
                wanted = list(rule)
                wanted[bound.condition] = _at(rule[bound.condition], value)
                # With all conditions at their bounds, one row serves them all, and little is sent.
                preferences = [[_at(c, b.inside) for b in bounds_of([c])] for c in rule]
                if alone:
                    others = (other for other in rules if other is not rule)
                    preferences = [[_past(o[b.condition], b) for b in bounds_of(o)] for o in others]
                row = _solve(wanted + _feasible(wanted, preferences, terms), terms)
                if row is not None and row not in own:
                    own.append(row)
        rows += own
    return rows


def _at(condition: Condition, value: int) -> Condition:
    return Condition(condition.feature, value, value)


def _past(condition: Condition, bound: ConditionEdge) -> Condition:
    if bound.outside < bound.inside:
        return Condition(condition.feature, FEATURE.min, bound.outside)
    return Condition(condition.feature, bound.outside, FEATURE.max)


def _feasible(wanted: Rule, preferences: Sequence[Rule], terms: Terms) -> list[Condition]:
    """Of each preference, the first choice that can hold together with all before it."""
    chosen: list[Condition] = []
    for choices in preferences:
        possible = (c for c in choices if _solve([*wanted, *chosen, c], terms) is not None)
        chosen += islice(possible, 1)
    return chosen


def _solve(conditions: Sequence[Condition], terms: Terms) -> Row | None:
    """Bellman-Ford on difference constraints. The value at place 0 stays 0, as in the stream."""
    limits = []  # value[first] - value[second] <= most
    for condition in conditions:
        first, second = terms[condition.feature]
        if condition.high < FEATURE.max:
            limits.append((first, second, condition.high))
        if condition.low > FEATURE.min:
            limits.append((second, first, -condition.low))
    values = {place: 0 for limit in limits for place in limit[:2]}
    for _ in range(len(values) + 1):
        before = dict(values)
        for first, second, most in limits:
            values[first] = min(values[first], values[second] + most)
        if values == before:
            zero = values.get(0, 0)
            return {place: value - zero for place, value in values.items() if value != zero}
    return None


class Seen:
    """What the rules of one pool have been through: [rule, (on, off)] and [bound, side]."""

    def __init__(self, rules: Sequence[Rule]) -> None:
        self._rules = rules
        self.states = np.zeros((len(rules), 2), dtype=np.bool_)
        self.sides = np.zeros((sum(len([*bounds_of(r)]) for r in rules), 2), dtype=np.bool_)

    def add(self, features: Ints) -> None:
        """Take rows of features, [row, feature]."""
        columns, sides = np.ascontiguousarray(features.T, dtype=np.int8), iter(self.sides)
        for rule, states in zip(self._rules, self.states, strict=True):
            values = columns[[condition.feature for condition in rule]]
            lows, highs = np.array([(c.low, c.high) for c in rule]).T[:, :, None]
            fails = (values < lows) | (values > highs)
            failing = fails.sum(axis=0)
            states |= [(failing == 0).any(), (failing > 0).any()]
            for bound in bounds_of(rule):
                deciding = values[bound.condition, failing == fails[bound.condition]]
                next(sides)[:] |= [bound.inside in deciding, bound.outside in deciding]
