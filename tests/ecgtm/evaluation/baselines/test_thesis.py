from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from ecgtm.evaluation.baselines import thesis
from ecgtm.evaluation.baselines.thesis import removed_by_rules, window_features, window_targets
from ecgtm.signals import stress
from ecgtm.signals.stress_scores import score_case
from ecgtm.trainer.clauses import machines
from ecgtm.trainer.workspace import Workspace
from support.mixtures import made_up_noise, made_up_patient

BANK = made_up_noise()


def case_of(condition, snr_db=None, bpm=70):
    return stress.make_case(made_up_patient(bpm=bpm), condition, BANK, 50, snr_db)


@pytest.fixture
def tmu():
    try:
        machines.load_tmu()
    except ValueError as error:
        pytest.skip(str(error))


def test_there_are_57_features_and_the_planes_have_their_statistics():
    noisy = case_of("mix").noisy
    features = window_features(noisy)
    plane = (np.rint(noisy[:1024] * 200).astype(int) + 1024) >> 2 & 1
    expected = [plane.mean(), plane.var(), stats.skew(plane), stats.kurtosis(plane), plane @ plane]
    assert features.shape[1] == 57
    assert features[1, 12:17] == pytest.approx(expected)
    assert np.isfinite(window_features(np.zeros(2000))).all()


def test_the_target_is_the_source_s_share_of_the_noisy_power():
    assert np.median(window_targets(case_of("ma", 0)), axis=0) == pytest.approx(
        [0, 0.5, 0], abs=0.03
    )


@pytest.mark.parametrize(("head", "condition"), list(enumerate(["bw", "ma", "mains"])))
def test_a_filter_works_from_five_percent_and_is_bypassed_below(head, condition):
    case = case_of(condition, -6)
    shares = np.full_like(window_targets(case), 0.049)
    assert not removed_by_rules(case.noisy, shares, 50).any()
    shares[:, head] = 0.05
    assert removed_by_rules(case.noisy, shares, 50).any()
    shares[:, head] = 0.8
    removed = removed_by_rules(case.noisy, shares, 50)
    assert score_case(case, case.noisy - removed).gain_db.mean() > 3


def test_prediction_without_tmu_equals_tmu_s(tmu):
    bits = np.random.default_rng(0).random((300, 40)) < 0.5
    machine = machines.regressor(clauses=60, threshold=50, specificity=3, max_literals=4, seed=1)
    machine.fit(bits, bits[:, :3].mean(axis=1))
    included = machines.included_literals(machine)
    weights = machines.clause_weights(machine) * included.any(axis=1) / 50
    votes = thesis.vote(bits, np.argwhere(included), weights)
    assert votes == pytest.approx(machine.predict(bits).clip(0, 1))


def test_a_small_estimator_learns_and_cleans_at_any_rate(tmu):
    training, validation = ([case_of(c, bpm=bpm) for c in stress.MIXED_SOURCES] for bpm in (60, 80))
    settings = thesis.EstimatorSettings(clauses=100, threshold=100, bins=10, epochs=8)
    trained = thesis.train_estimator(training, validation, settings, Workspace(Path()))
    case = case_of("mains")
    estimated, true = trained.intensities(case.noisy)[:, 2], window_targets(case)[:, 2]
    assert np.corrcoef(estimated, true)[0, 1] > 0.8
    loud = case_of("mains", -6).at_rate(250)
    assert score_case(loud, trained.denoise(loud.noisy, 250, 50)).gain_db.mean() > 5
