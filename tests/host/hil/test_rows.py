"""The rows of features, and the count of what they cross."""

import numpy as np
import pytest
from msgspec.structs import replace

from ecgtm.host.hil.bounds import Seen, bounds_of, crossing_rows, rows_for
from ecgtm.model import load_model
from ecgtm.model.schema import Condition
from ecgtm.reference.clauses import holding
from ecgtm.reference.probe import GUARDS, probes
from support.random_parts import with_random_parts

# The third feature is the sum of the other two.
TERMS = [(1, 2), (2, 3), (1, 3)]


def features_of(rows):
    values = np.array([[row.get(place, 0) for place in range(4)] for row in rows])
    return np.column_stack([values[:, first] - values[:, second] for first, second in TERMS])


def seen_with(rules, features):
    seen = Seen(rules)
    seen.add(np.array(features))
    return seen


def test_any_bound_moved_by_one_changes_its_rule_in_some_row():
    for probe in probes(with_random_parts(0)):
        features = probe.features(rows_for(probe))
        for rule in probe.rules:
            if any(len(set(probe.terms[condition.feature])) == 1 for condition in rule):
                continue  # a measure against itself is always 0
            moved = []
            for place, inside, outside in bounds_of(rule):
                end = "low" if outside < inside else "high"
                for value in (inside - 1, inside + 1):
                    condition = replace(rule[place], **{end: value})
                    moved.append([*rule[:place], condition, *rule[place + 1 :]])
            differs = holding(moved, features) != holding([rule], features)
            assert differs.any(axis=0).all(), (probe.name, rule)


def test_features_that_share_measures_get_values_that_fit_together():
    rule = [Condition(0, 5, 127), Condition(1, 7, 127), Condition(2, -128, 40)]
    assert seen_with([rule], features_of(crossing_rows([rule], TERMS))).sides.all()


def test_a_bound_that_follows_from_others_is_not_counted_as_crossed():
    rule = [Condition(0, 5, 127), Condition(1, 7, 127), Condition(2, 0, 127)]
    seen = seen_with([rule], features_of(crossing_rows([rule], TERMS)))
    assert seen.sides.all(axis=1).tolist() == [True, True, False]


def test_a_bound_is_not_crossed_while_another_condition_fails():
    rule = [Condition(0, 5, 127), Condition(1, -128, 0)]
    seen = seen_with([rule], [[5, 0], [4, 1]])
    assert seen.states.all()
    assert seen.sides.tolist() == [[True, False], [True, False]]


@pytest.mark.parametrize("name", ["default", "low-latency"])
def test_each_guard_of_a_shipped_model_is_seen_alone(name):
    probe = next(probe for probe in probes(load_model(name)) if probe.name == GUARDS)
    holds = holding(probe.rules, probe.features(rows_for(probe)))
    assert holds[holds.sum(axis=1) == 1].any(axis=0).all()
