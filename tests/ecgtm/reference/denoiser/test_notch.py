import numpy as np
import pytest
from scipy import signal

from ecgtm.reference.denoiser.notch import Hum
from ecgtm.reference.fixed import ints
from ecgtm.stream import MAINS_HZ
from ecgtm.trainer.denoiser.design import design_path
from support.random_models import heartbeats
from support.recipes import path_settings

SECONDS = 24


def notched(samples, fs=360, mains_hz=None):
    """What the notch leaves of the second half, and the mains frequency that it ends on."""
    path = design_path(path_settings(fs=fs))
    hops = ints(np.round(samples[: len(samples) // path.hop * path.hop])).reshape(-1, path.hop)
    hum, choices, _ = Hum(path.notch, mains_hz, int(hops[0, 0])).process(hops)
    hum = hum[path.notch.filter.lookahead_hops + 1 :].ravel()
    return (samples[: len(hum)] - hum)[len(hum) // 2 :], MAINS_HZ[choices[-1]]


def tone(hz, fs=360, size=3000):
    return size * np.sin(2 * np.pi * hz * np.arange(SECONDS * fs) / fs + 1)


@pytest.mark.parametrize("nominal", MAINS_HZ)
@pytest.mark.parametrize("off_hz", [-0.5, 0, 0.23, 0.5])
def test_it_finds_and_follows_the_mains_and_takes_40_db_off(nominal, off_hz):
    hum = tone(nominal + off_hz) + tone(2 * (nominal + off_hz), size=400)
    left, found = notched(hum + 20000)
    assert found == nominal
    assert left.std() < hum.std() / 100


@pytest.mark.parametrize(
    ("fs", "hz"), [(100, 50), (100, 60), (120, 60), (128, 60), (250, 50), (256, 60), (500, 50)]
)
def test_mains_near_or_above_half_the_rate(fs, hz):
    hum = tone(hz + 0.03, fs)
    assert notched(hum, fs)[0].std() < hum.std() / 20


def test_a_fixed_frequency_is_kept():
    left, found = notched(tone(60), mains_hz=50)
    assert found == 50
    assert left.std() > 0.99 * tone(60).std()


def test_it_is_scipys_zero_phase_notch_within_one_percent_of_the_input():
    noisy = heartbeats(SECONDS) + tone(50, size=500)
    left, _ = notched(noisy)
    expected = signal.filtfilt(*signal.iirnotch(50, 40, fs=360), noisy)
    first = len(left)
    assert (left - expected[first : first + len(left)])[:-360].std() < 0.01 * noisy.std()
