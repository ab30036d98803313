import numpy as np
import pytest
from joblib import Parallel

from ecgtm.model.schema import Condition
from ecgtm.reference.clauses import fires
from ecgtm.trainer.clauses import coalesced, machines
from ecgtm.trainer.clauses.proposals import merged, propose
from ecgtm.trainer.clauses.residuals import ResidualSample, tuned
from ecgtm.trainer.settings import PoolSettings
from support.tmu_machines import needs_tmu

COLUMNS = np.random.default_rng(0).integers(-60, 60, (5, 3000)).astype(np.int8)
TRUTH = ((COLUMNS[1] >= 13) & (COLUMNS[3] <= -8)).astype(np.float32)
RESIDUAL = ResidualSample(COLUMNS, TRUTH, TRUTH)


@needs_tmu
def test_merged_ranges_fire_exactly_where_tmus_clauses_do():
    literals = [(feature, at) for feature in range(5) for at in (-30, 0, 30)]
    bits = np.column_stack([COLUMNS[feature] >= at for feature, at in literals])
    machine = machines.regressor(clauses=30, threshold=100, specificity=4, max_literals=8, seed=1)
    machine.fit(bits, TRUTH)
    rules = [merged(literals, row) for row in machines.included_literals(machine)]
    holds = fires(rules, COLUMNS) & np.array([bool(rule) for rule in rules])[:, None]
    assert max(map(len, rules)) > 1
    assert np.allclose(machines.clause_weights(machine) @ holds / 100, machine.predict(bits))


def test_a_clause_that_cannot_fire_has_no_conditions():
    assert merged([(0, 5), (0, 9)], np.array([False, True, True, False])) == ()
    assert merged([(0, 5), (0, 9)], np.array([True, False, False, True])) == (Condition(0, 5, 8),)


def test_tuning_moves_bounds_to_the_truth_and_drops_an_idle_one():
    rough = (Condition(1, 0, 127), Condition(2, -30, 127), Condition(3, -128, 0))
    assert tuned(rough, RESIDUAL) == (Condition(1, 13, 127), Condition(3, -128, -8))


def settings(**changes):
    return PoolSettings(keep=1, rounds=1, ridge=1, threshold=100, examples=3000, **changes)


@pytest.mark.parametrize(("proposer", "clauses"), [("tmu", 20), ("coalesced", 20), ("random", 400)])
def test_each_proposer_finds_the_rule_and_the_same_again(proposer, clauses):
    if proposer != "random" and not machines.has_tmu():
        pytest.skip("needs tmu")
    own = settings(proposer=proposer, clauses=clauses)
    first, again = (propose([RESIDUAL], own, [1], Parallel(1)) for _ in range(2))
    assert first == again
    assert (Condition(1, 13, 127), Condition(3, -128, -8)) in first[0].rules


@needs_tmu
def test_a_coalesced_machine_serves_opposite_outputs_with_the_same_clauses():
    bits = np.column_stack([COLUMNS[1] >= 13, COLUMNS[3] > -8, COLUMNS[0] > 0])
    targets = np.stack([TRUTH, -TRUTH])
    included, weights = coalesced.fit(np.stack([bits, bits]), targets, settings(clauses=10), 1)
    holds = ~(np.hstack([~bits, bits]) @ included.T)
    for votes, target in zip(weights @ holds.T, targets, strict=True):
        assert np.corrcoef(votes, target)[0, 1] > 0.95
