from fractions import Fraction

import numpy as np
import pytest
from scipy import signal

from ecgtm.cleaning import resampling
from ecgtm.cleaning.resampling import find_aliased_mains
from support.recordings import heartbeats, sine


def tone(hz, fs):
    return lambda start, stop: np.sin(2 * np.pi * hz * np.arange(start, stop) / fs)


@pytest.mark.parametrize("fs", [250, 500, 1000])
def test_it_is_scipy_s_polyphase_resampling(fs):
    values, ratio = np.random.default_rng(0).normal(size=3000), resampling.rate_ratio(fs, 360)
    terms = max(ratio.numerator, ratio.denominator)
    window = ("kaiser", resampling.KAISER_BETA)
    down = (resampling.DOWN_HALF_WIDTH, resampling.DOWN_CUTOFF)
    half_width, cutoff = down if ratio < 1 else (resampling.HALF_WIDTH, 1)
    taps = signal.firwin(2 * half_width * terms + 1, cutoff / terms, window=window)
    expected = signal.resample_poly(values, ratio.numerator, ratio.denominator, window=taps)
    found = resampling.to_model(fs, ratio).read(lambda a, b: values[a:b], 333, 777)
    np.testing.assert_allclose(found, expected[333:777], atol=2e-3)


@pytest.mark.parametrize(
    ("fs", "hz"), [(100, 45), (125, 60), (128, 60), (130, 60), (497.45, 150), (2000, 150)]
)
def test_a_tone_comes_through_alone_and_in_time(fs, hz):
    ratio = resampling.rate_ratio(fs, 360)
    at_model = tone(hz, fs * float(ratio))
    there = resampling.to_model(fs, ratio).read(tone(hz, fs), 1000, 3000)
    np.testing.assert_allclose(there, at_model(1000, 3000), atol=3e-3)
    back = resampling.from_model(ratio).read(at_model, 1000, 3000)
    np.testing.assert_allclose(back, tone(hz, fs)(1000, 3000), atol=3e-3)


@pytest.mark.parametrize("hz", [179.7, 300])
def test_harmonics_that_no_notch_can_take_are_kept_from_the_engine(hz):
    there = resampling.to_model(1000, Fraction(9, 25)).read(tone(hz, 1000), 0, 1000)
    assert np.abs(there).max() < 2e-3


def test_an_offset_has_no_ripple():
    there = resampling.to_model(250, Fraction(36, 25)).read(lambda a, b: np.full(b - a, 3e4), 0, 99)
    np.testing.assert_allclose(there, 3e4, atol=1e-6)


def test_aliased_mains_is_found_and_put_back():
    for mv, expected in ((0, None), (0.05, 60)):
        values = heartbeats(40, 100) + sine(40, 100, 59.9, mv)
        assert find_aliased_mains(lambda a, b, v=values: v[a:b], len(values), 100) == expected
    there = resampling.to_model(100, Fraction(18, 5), 60).read(tone(59.9, 100), 0, 2000)
    np.testing.assert_allclose(there, tone(59.9, 360)(0, 2000), atol=3e-3)
