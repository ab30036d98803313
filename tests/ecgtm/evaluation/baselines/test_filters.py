import numpy as np
import pytest

from ecgtm.evaluation.baselines import filters
from ecgtm.evaluation.baselines.windows import join_windows, split_windows
from ecgtm.signals import stress
from ecgtm.signals.stress_scores import score_case
from support.mixtures import made_up_noise, made_up_patient


@pytest.mark.parametrize("fs", [250, 360])
@pytest.mark.parametrize(
    ("method", "condition", "least_db"),
    [
        ("causal", "mains", 5),
        ("zero_phase", "mains", 15),
        ("zero_phase", "bw", 20),
        ("wavelet", "ma", 2),
        ("neurokit2", "bw", 5),
    ],
)
def test_each_baseline_removes_the_noise_that_it_is_for(method, condition, least_db, fs):
    if method not in filters.fixed_baselines():
        pytest.skip("NeuroKit2 is not installed")
    case = stress.make_case(made_up_patient(seconds=30), condition, made_up_noise(), 60, -6)
    case = case.at_rate(fs)
    output = filters.fixed_baselines()[method].denoise(case.noisy, fs, 60)
    assert score_case(case, output).gain_db.mean() > least_db


def test_a_flat_line_and_a_rate_below_the_mains_are_no_fault():
    assert not filters.wavelet_shrinkage(np.zeros(999), 360, 50).any()
    assert not filters.zero_phase_filter(np.zeros(999), 100, 60).any()


@pytest.mark.parametrize("length", [64, 100, 1025])
def test_windows_join_up_again(length):
    samples = np.random.default_rng(length).normal(size=length)
    assert join_windows(split_windows(samples, 32), length) == pytest.approx(samples)
    assert np.array_equal(split_windows(samples, 32, 5)[:, 5:-5], split_windows(samples, 32))
