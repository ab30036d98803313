"""The clause engine, and what the heads, the gate and the gains make of its votes."""

import numpy as np
from msgspec.structs import replace

from ecgtm.model.schema import Clause, Condition, Gate, Guard, Pool
from ecgtm.reference.clauses import votes
from ecgtm.reference.denoiser.gains import gains_q8, shares_q8
from ecgtm.reference.denoiser.gate import GateRamp
from ecgtm.reference.denoiser.heads import Heads, calibrate
from ecgtm.reference.fixed import ints
from support.random_models import random_model

MODEL = random_model(0)


def test_a_clause_fires_when_all_its_ranges_hold_bounds_included():
    pool = Pool(
        bias=(5, -5),
        clauses=(
            Clause(conditions=(Condition(0, 2, 4), Condition(1, -128, 0)), weights=(10, 1)),
            Clause(conditions=(Condition(1, 0, 127),), weights=(-128, 127)),
        ),
    )
    rows = ints([[1, -1], [2, -1], [4, 0], [5, 0], [3, 1]])
    assert votes(pool, rows).tolist() == [[5, -5], [15, -4], [-113, 123], [-123, 122], [-123, 122]]


def test_an_empty_pool_votes_its_bias():
    assert votes(Pool(bias=(7,), clauses=()), ints([[0], [1]])).tolist() == [[7], [7]]


def test_calibration_is_numpys_interpolation_within_half_a_step():
    given = np.arange(-50, 1100)
    found = calibrate(ints(MODEL.calibration), np.tile(given[:, None], 5))
    for column, table in zip(found.T, MODEL.calibration, strict=True):
        assert (
            np.abs(column - np.interp(given.clip(0, 1023), 64 * np.arange(17), table)).max() <= 0.5
        )


def test_heads_settle_on_their_calibrated_value():
    settled = Heads(MODEL).process(np.full((60, 5), 640))[-1]
    assert settled.tolist() == [table[10] for table in MODEL.calibration]


def test_the_gate_ramps_with_hysteresis():
    gate = Gate(open_at=10, shut_below=0, step=100)
    evidence = ints([9, 10, 0, 0, 0, -1, 9, 9, 9])
    assert GateRamp(gate, True).process(evidence).tolist() == [0, 100, 200, 256, 256, 156, 56, 0, 0]
    assert GateRamp(gate, False).process(evidence - 99).tolist() == [100, 200] + [256] * 7


def test_a_guard_overrides_any_votes():
    count = MODEL.path.components
    guard = Guard(name="", conditions=(Condition(0, 1, 127),), floors_q8=(0, *[200] * (count - 1)))
    model = replace(MODEL, guards=(guard,))
    gains = gains_q8(
        model, np.repeat(ints([[-9999], [-9999], [9999]]), count, 1), ints([[0], [1], [1]])
    )
    assert gains[:, :2].tolist() == [[0, 0], [0, 200], [256, 256]]


def test_shares_follow_the_gate():
    gains = ints([[0, 64, 256]] * 3)
    assert shares_q8(gains, np.full((3, 3), 64), ints([0, 128, 256])).tolist() == [
        [0, 0, 0],
        [128, 96, 0],
        [256, 192, 0],
    ]


def test_only_the_residual_is_taken_and_never_more_than_all():
    gains, residual_share = ints([[0, 0, 128, 0]]), ints([[0, 32, 128, 256]])
    assert shares_q8(gains, residual_share, ints([256])).tolist() == [[0, 128, 256, 256]]
