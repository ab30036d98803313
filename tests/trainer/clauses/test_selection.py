import numpy as np

from ecgtm.trainer.clauses.constraints import FREE, PINNED, neighbours
from ecgtm.trainer.clauses.selection import best_additions, best_survivors, best_weights

RNG = np.random.default_rng(0)
FIRE = np.column_stack([np.ones(2000), RNG.random((2000, 9)) < 0.4])
FIRE = np.column_stack([FIRE, FIRE[:, 3]])  # rule 10 repeats rule 3
TARGETS = np.array([1 + 2 * FIRE[:, 3] - FIRE[:, 7], 0.5 * FIRE[:, 5]]) + RNG.normal(
    0, 0.1, (2, 2000)
)
HESSIANS = np.array([FIRE.T @ FIRE + 1e-3 * np.eye(11)] * 2)


def test_additions_come_by_merit_and_skip_a_repeat():
    chosen = best_additions(HESSIANS, -TARGETS @ FIRE, held=1, count=3)
    assert list(chosen) in ([0, 3, 7, 5], [0, 10, 7, 5])


def test_a_rule_moves_one_run_of_outputs_one_way():
    chosen = best_additions(HESSIANS, -TARGETS @ FIRE, 1, 3, runs=neighbours(2, 2))
    assert [signs.tolist() for signs in chosen.values()] == [
        [FREE, FREE],
        [1, PINNED],
        [-1, PINNED],
        [PINNED, 1],
    ]


def test_of_two_equal_rules_the_one_whose_feature_is_paid_for_wins():
    prices = np.zeros((11, 2))
    prices[[0, 10], 0] = prices[3, 1] = 1
    assert list(best_additions(HESSIANS, -TARGETS @ FIRE, 1, 1, prices=prices)) == [0, 10]


def test_thinning_keeps_the_weights_that_matter_and_refits_them():
    hessians, fire = HESSIANS[:, :10, :10], FIRE[:, :10]
    weights = best_weights(hessians, np.linalg.lstsq(fire, TARGETS.T)[0].T, 3)
    assert np.argwhere(weights[:, 1:]).tolist() == [[0, 2], [0, 6], [1, 4]]
    assert np.allclose(
        weights[1, [0, 5]], np.linalg.lstsq(fire[:, [0, 5]], TARGETS[1])[0], atol=1e-3
    )


def test_survivors_get_the_weights_of_a_fresh_least_squares_fit():
    weights = np.linalg.solve(HESSIANS, (TARGETS @ FIRE)[..., None])[..., 0]
    kept, refitted = best_survivors(HESSIANS, weights, 4)
    assert kept in ([0, 3, 5, 7], [0, 5, 7, 10])
    assert np.allclose(refitted.T, np.linalg.lstsq(FIRE[:, kept], TARGETS.T)[0], atol=1e-3)
