"""The model that fits on one page."""

import re

import numpy as np
import pytest

from ecgtm.explain.rules import gain_rules, guard_rules, head_rules
from ecgtm.model import load_model
from ecgtm.model.schema import Condition, Feature
from ecgtm.sentences.denoiser import is_told_whole
from ecgtm.trainer.clauses.constraints import PINNED, WeightConstraints
from ecgtm.trainer.denoiser import physics
from support.doc_examples import CHECKOUT

TINY = load_model("tiny")


def test_it_has_at_most_64_rules_of_three_conditions():
    rules = [*TINY.heads.clauses, *TINY.gains.clauses, *TINY.guards]
    assert len(rules) <= 64
    assert max(len(rule.conditions) for rule in rules) <= 3
    assert TINY.parts == ()


def test_each_gain_clause_moves_a_few_neighbouring_bands():
    assert max(np.ptp(np.flatnonzero(clause.weights)) for clause in TINY.gains.clauses) < 4


@pytest.mark.parametrize(
    ("pool", "directions"),
    [(TINY.heads, physics.head_directions), (TINY.gains, physics.gain_directions)],
)
def test_each_weight_goes_the_way_that_physics_allows(pool, directions):
    constraints = WeightConstraints(directions=directions(TINY.path, TINY.features))
    for clause in pool.clauses:
        moved = np.flatnonzero(clause.weights)
        allowed = constraints.signs(clause.conditions, len(pool.bias))
        assert np.array_equal(np.sign(clause.weights)[moved], allowed[moved])


def test_a_quiet_band_cannot_mean_more_noise():
    directions = physics.head_directions(
        TINY.path, [Feature(measure="recent.band1", against="reference")]
    )
    signs = WeightConstraints(directions=directions).signs(
        (Condition(0, -128, -36),), len(directions)
    )
    assert signs.tolist() == [PINNED, PINNED, -1, -1, -1]


@pytest.mark.parametrize("name", ["tiny", "default", "low-latency"])
def test_the_sentences_say_all_that_the_clauses_do(name):
    model = load_model(name)
    assert is_told_whole(model.heads)
    assert is_told_whole(model.gains)
    for rule in head_rules(model):
        effects = rule.sentence.rpartition(": ")[2]
        assert [head for head in rule.weights if head in effects] == [
            head for head, weight in rule.weights.items() if weight
        ]


def test_its_page_prints_it_whole():
    page = (CHECKOUT / "docs" / "reference" / "tiny.md").read_text(encoding="utf-8")
    rules = [*head_rules(TINY), *gain_rules(TINY), *guard_rules(TINY)]
    printed = re.findall(r"^\| (?:[HG]\d+|guard) \| ([^|]+) \|", page, re.MULTILINE)
    assert sorted(printed) == sorted(rule.sentence for rule in rules), "run `make pictures`"
    assert TINY.hash in page
