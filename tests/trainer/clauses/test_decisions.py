"""Learning one decision, with tmu and as where it is missing."""

import numpy as np
import pytest

from ecgtm.model.schema import Condition
from ecgtm.reference.clauses import votes
from ecgtm.trainer.clauses import machines
from ecgtm.trainer.clauses.decisions import LabelledExamples, learn
from ecgtm.trainer.settings import PoolSettings
from support.tmu_machines import needs_tmu

SETTINGS = PoolSettings(keep=12, ridge=1.0, rounds=4, clauses=20, threshold=100, examples=1000)
FEATURES = np.random.default_rng(0).integers(-60, 60, (4000, 4)).astype(np.int8)
YES = (FEATURES[:, 0] > 10) & (FEATURES[:, 1] < 20)


@pytest.fixture(autouse=True, params=[pytest.param("with tmu", marks=needs_tmu), "without"])
def platform(request, monkeypatch):
    if request.param == "without":
        monkeypatch.setattr(machines, "has_tmu", lambda: False)
        monkeypatch.delattr(machines, "load_tmu")


def learned(yes, directions):
    labelled = LabelledExamples(FEATURES, yes, np.ones(len(yes)), directions)
    return learn(labelled, SETTINGS, np.random.default_rng(1)).pool


def test_a_conjunction_is_learned_within_the_budget_and_the_same_again():
    pool = learned(YES, [1, -1, 0, 0])
    assert len(pool.clauses) <= SETTINGS.keep
    assert np.mean((votes(pool, FEATURES)[:, 0] > 0) == YES) > 0.96
    assert pool == learned(YES, [1, -1, 0, 0])


def test_no_vote_goes_against_a_direction_even_where_the_data_does():
    pool = learned(YES, [1, 1, -1, 0])
    assert pool.clauses
    for column, direction in ((1, 1), (2, -1)):
        moved = FEATURES.copy()
        moved[:, column] += 40 * direction
        assert (votes(pool, moved) >= votes(pool, FEATURES)).all()


def test_with_one_answer_only_that_answer_is_given():
    for answer in (False, True):
        pool = learned(np.full(len(YES), answer), [0] * 4)
        assert set(votes(pool, FEATURES)[:, 0] > 0) == {answer}


def test_a_written_rule_adds_its_log_odds_where_it_holds():
    labelled = LabelledExamples(FEATURES, YES, np.ones(len(YES)), [1, -1, 0, 0])
    plain, biased = (
        learn(labelled, SETTINGS, np.random.default_rng(1), written=written)
        for written in ([], [((Condition(3, 30, 127),), 1.5)])
    )
    before, after = (votes(d.pool, FEATURES)[:, 0] / d.votes_per_log_odds for d in (plain, biased))
    assert after - before == pytest.approx(1.5 * (FEATURES[:, 3] >= 30), abs=0.1)
    assert [c.conditions for c in biased.pool.clauses if c.written] == [(Condition(3, 30, 127),)]
