import json
import re

import numpy as np
import pytest

from ecgtm.codegen.foreign import Reduction
from ecgtm.codegen.foreign.reduction import prepare
from ecgtm.errors import InputError
from support.tmu_machines import random_bits, random_clauses, saved, trained, with_clauses

BITS = random_bits(2000, 21, seed=1)


def reduced(machine, folder, **options):
    return prepare(saved(machine, folder), Reduction(**options))[:2]


def test_cleaning_drops_empty_impossible_repeated_and_cancelling_clauses(tmp_path):
    clauses = [([], 5), ([0, 21], 5), ([1, 2], 3), ([2, 1], 4), ([3], 6), ([3], -6), ([4], 0)]
    machine, report = reduced(with_clauses("regressor", 21, [clauses]), tmp_path)
    assert machine.banks[0].weights.tolist() == [7]
    assert [(step.clauses, step.literals, step.cost) for step in report.steps] == [
        (14, 9, None),
        (1, 2, None),
    ]
    assert report.steps[-1].table_bytes == 2 + 1 + 1 + 1 + 2 + 1
    assert report.measured_on is None


def test_pruning_keeps_what_differs_and_takes_over_the_weight_of_the_rest(tmp_path):
    # In training, feature 1 equals feature 0 and feature 3 is always on.
    clauses = [([0], 500), ([1], 500), ([2], 100), ([3], 700)]
    theirs = with_clauses("regressor", 21, [clauses])
    theirs.X_train = BITS.copy()
    theirs.X_train[:, 1], theirs.X_train[:, 3] = BITS[:, 0], 1
    [bank] = reduced(theirs, tmp_path, keep_clauses=2)[0].banks
    assert np.allclose([*bank.weights, bank.bias], [1000, 100, 700], atol=2)


def test_a_regressors_reported_cost_holds_on_fresh_inputs(tmp_path):
    theirs = trained("regressor", clauses=200, T=2000, rows=1000)
    errors = []
    for keep in (4, 40):
        machine, report = reduced(theirs, tmp_path, keep_clauses=keep, int8=True)
        errors.append(np.sqrt(np.mean((machine.predict(BITS == 1) - theirs.predict(BITS)) ** 2)))
        assert report.steps[-1].cost["rms_error"] == pytest.approx(errors[-1], rel=0.2)
        assert report.steps[-1].clauses <= keep
    assert errors[1] < errors[0] / 2
    assert [step.name for step in report.steps] == ["tmu", "cleaned", "pruned", "int8"]
    assert report.measured_on == "500 held out from the training inputs in the pickle"
    assert json.loads(json.dumps(report.as_json()))["model_hash"] == machine.hash


def test_a_classifiers_cost_is_the_share_of_the_given_inputs_that_change(tmp_path):
    outputs = [random_clauses(21, 60, 10**5, seed) for seed in range(3)]
    theirs = with_clauses("classifier", 21, outputs)
    np.save(tmp_path / "rows.npy", BITS)
    machine, report = reduced(theirs, tmp_path, int8=True, inputs=tmp_path / "rows.npy")
    changed = np.mean(machine.predict(BITS == 1) != theirs.predict(BITS))
    assert 0 < changed < 0.02
    assert report.steps[-1].cost == {"changed_share": changed}
    assert re.search(rf"int8 .* {100 * changed:.2f} % .*\n.*2000 of .* rows\.npy", report.text())


def test_without_real_inputs_the_report_says_so(tmp_path):
    _, report = reduced(trained("classifier"), tmp_path, keep_clauses=3)
    assert "generated inputs" in report.text()
    assert report.steps[-1].clauses <= 3 * report.classes


def test_int8_keeps_a_regressors_scale(tmp_path):
    theirs = with_clauses("regressor", 21, [[([0], 127_000), ([1], -128_000), ([2], 400)]])
    machine, _ = reduced(theirs, tmp_path, int8=True)
    assert machine.banks[0].weights.tolist() == [127, -128]
    without_third = BITS[BITS[:, 2] == 0]
    assert np.allclose(machine.predict(without_third == 1), theirs.predict(without_third))


def test_what_already_fits_stays_exact(tmp_path):
    theirs = trained("regressor")
    machine, report = reduced(theirs, tmp_path, keep_clauses=1000, int8=True)
    assert machine.hash == reduced(theirs, tmp_path)[0].hash
    assert [step.cost for step in report.steps] == [None] * 4


def test_pruning_needs_something_to_keep_and_to_go_by(tmp_path):
    with pytest.raises(InputError, match="at least 1"):
        Reduction(keep_clauses=0)
    with pytest.raises(InputError, match="more than one input"):
        reduced(trained("regressor", rows=1), tmp_path, keep_clauses=2)
