import numpy as np
import pytest
from scipy import signal

from ecgtm.reference.denoiser.drift import DriftLevels, PulseLimiter
from ecgtm.reference.fixed import ints
from ecgtm.trainer.denoiser.design import design_path
from support.random_models import heartbeats
from support.recipes import path_settings

PATH = design_path(path_settings())


def levels(samples):
    """[boundary, cutoff], with boundary k just before sample k x hop."""
    hops = ints(np.round(samples)).reshape(-1, PATH.hop)
    return DriftLevels(PATH.drift, int(hops[0, 0])).process(hops)[PATH.front_hops - 1 :]


@pytest.mark.parametrize(("index", "bound"), [(0, 0.01), (1, 0.01), (2, 0.03), (3, 0.08)])
def test_each_level_is_scipys_zero_phase_butterworth_within_a_share_of_the_drift(index, bound):
    t = np.arange(120 * 360) / 360
    drift = sum(1000 * np.sin(2 * np.pi * hz * t + hz) for hz in (0.05, 0.13, 0.31, 0.52, 0.9))
    samples = drift + heartbeats(120)
    sos = signal.butter(
        path_settings().drift_order, PATH.drift.filters[index].cutoff_hz, fs=360, output="sos"
    )
    found = levels(samples)[:, index]
    at_boundaries = np.arange(len(found)) * PATH.hop - 0.5
    expected = np.interp(at_boundaries, np.arange(len(t)), signal.sosfiltfilt(sos, samples))
    assert (found - expected)[400:-200].std() < bound * drift.std()


def test_a_lone_pulse_never_reaches_the_drift():
    samples = np.full(40 * 360, 500)
    samples[7000:7036] += 3000
    assert set(levels(samples).ravel().tolist()) == {500}


def test_a_step_and_regular_beats_pass_the_limiter_unchanged():
    beats = heartbeats(40, bpm=30).reshape(-1, 16).mean(axis=1)
    decimated = ints(np.round(beats)) + 2000 * (np.arange(len(beats)) > 500)
    passed = PulseLimiter(5, int(decimated[0])).process(decimated)[5:]
    assert np.array_equal(passed[60:], decimated[60:-5])
