"""`ecgtm.denoise` with the shipped model."""

import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ecgtm
from support.recordings import error_uv, heartbeats, noisy_beats, sine, times


@pytest.fixture(scope="module")
def denoise():
    model = ecgtm.load_model()
    return lambda samples, fs, **options: ecgtm.denoise(samples, fs, model=model, **options)


@pytest.mark.parametrize("fs", [100, 110, 128, 250, 360, 513.625, 2000])
def test_drift_and_hum_go_at_any_rate(denoise, fs):
    clean = heartbeats(20, fs)
    noisy = clean + sine(20, fs, 0.17, 0.6) + sine(20, fs, 59.9, 0.25)
    assert error_uv(denoise(noisy, fs), clean) < error_uv(noisy, clean) / 5


def test_native_and_reference_agree(denoise):
    noisy = noisy_beats(10, 250)
    np.testing.assert_array_equal(denoise(noisy, 250), denoise(noisy, 250, engine="reference"))


def test_an_inverted_lead_differs_only_by_its_roundings(denoise):
    noisy = noisy_beats(20, 360)
    assert error_uv(-denoise(-noisy, 360), denoise(noisy, 360)) < 10


@pytest.mark.parametrize(("scale", "offset"), [(0.1, 0), (10, 50), (3e4, 7e6)])
def test_unit_and_offset_do_not_matter(denoise, scale, offset):
    noisy = noisy_beats(20, 360)
    moved = (denoise(scale * noisy + offset, 360) - offset) / scale
    assert error_uv(moved, denoise(noisy, 360)) < 5


@pytest.mark.parametrize("value", [np.nan, 0.0, 30.0])
def test_lead_off_stays_and_spares_its_neighbours(denoise, value):
    clean, noisy, t = heartbeats(30, 250), noisy_beats(30, 250), times(30, 250)
    is_off = (t >= 12) & (t < 17)
    output = denoise(np.where(is_off, value, noisy), 250)
    np.testing.assert_array_equal(output[is_off], value)
    for side in ((t >= 10) & (t < 12), (t >= 17) & (t < 19)):
        assert error_uv(output[side], clean[side]) < error_uv(noisy[side], clean[side]) / 3


def test_two_seconds_are_enough(denoise):
    clean = heartbeats(2, 500)
    noisy = clean + sine(2, 500, 50, 0.3)
    assert error_uv(denoise(noisy, 500), clean) < error_uv(noisy, clean) / 3


def test_pulses_on_a_flat_line_come_out_whole(denoise):
    pulses = 3.0 * (times(40, 360) % 10 // 0.1 == 50)
    output = denoise(pulses, 360)
    assert np.isfinite(output).all()
    assert np.median(output[pulses > 0]) - np.median(output) == pytest.approx(3, abs=0.3)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@given(
    st.sampled_from([100, 360, 1000]),
    st.sampled_from([0, 1e-200, 1e-3, 1, 1e25]),
    st.lists(st.tuples(st.floats(0, 3), st.floats(0, 3), st.floats() | st.just(0.0)), max_size=4),
)
def test_whatever_is_in_a_lead_samples_stay_samples_and_gaps_gaps(denoise, fs, scale, stretches):
    values, t = scale * noisy_beats(3, fs), times(3, fs)
    for start_s, length_s, value in stretches:
        values[(t >= start_s) & (t < start_s + length_s)] = value
    np.testing.assert_array_equal(np.isfinite(denoise(values, fs)), np.abs(values) <= 1e30)


def test_lists_masks_and_matrices(denoise):
    counts = np.rint(200 * noisy_beats(4, 250)).astype(np.int16)
    one = denoise(counts.tolist(), 250)
    np.testing.assert_array_equal(denoise(np.c_[counts, counts], 250), np.c_[one, one])
    np.testing.assert_array_equal(denoise([counts, counts], 250), [one, one])
    masked = np.ma.masked_where(np.arange(1000) == 7, counts)
    assert np.flatnonzero(np.isnan(denoise(masked, 250))).tolist() == [7]


@pytest.mark.parametrize(
    ("samples", "fs", "message"),
    [
        ([], 360, "vector or a matrix"),
        (np.zeros((2, 2, 400)), 360, "vector or a matrix"),
        ("100.dat", 360, "vector or a matrix"),
        ([[1, 2], [3]], 360, "not an array of numbers"),
        (np.zeros(100), 360, "too short"),
        (np.zeros(400), 50, "outside 100 to 16000 Hz"),
        (np.zeros(400), float("nan"), "outside 100 to 16000 Hz"),
    ],
)
def test_bad_arguments(denoise, samples, fs, message):
    with pytest.raises(ecgtm.InputError, match=message):
        denoise(samples, fs)


def test_importing_the_package_loads_no_numpy():
    script = "import sys, ecgtm; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0
    assert all(getattr(ecgtm, name) for name in ecgtm.__all__)
