import numpy as np
import pytest
from msgspec.structs import replace
from scipy import signal

from ecgtm.alignment import aligned, run_aligned
from ecgtm.engines.padding import lead_in, lead_out
from ecgtm.model.schema import Gate
from ecgtm.reference import Reference
from ecgtm.signals.datasets import without_drift
from support.random_models import hard_signal, heartbeats, random_model

MODEL = random_model(0)
NEVER_OPENS = replace(MODEL, gate=Gate(open_at=32767, shut_below=0, step=1))


@pytest.mark.parametrize("length", [0, 1, 15, 16, 17, 720, 5001])
def test_the_output_is_as_long_as_the_input_and_in_line_with_it(length):
    samples = hard_signal(0)[:length]
    output = run_aligned(NEVER_OPENS, Reference(NEVER_OPENS), samples)
    assert np.array_equal(output.samples, samples)
    assert len(output.status) == -(-length // MODEL.hop)


@pytest.mark.parametrize("size", [97, 3584, 3585, 9000])
def test_the_block_size_changes_nothing(size):
    samples = hard_signal(1)[:11111]
    whole = run_aligned(MODEL, Reference(MODEL), samples)
    parts = list(
        aligned(MODEL, Reference(MODEL), np.split(samples, range(size, len(samples), size)))
    )
    assert np.array_equal(whole.samples, np.concatenate([part.samples for part in parts]))
    assert np.array_equal(whole.status, np.concatenate([part.status for part in parts]))


@pytest.mark.parametrize("hz", [49.7, 60.2])
def test_the_padding_keeps_the_hum_in_phase(hz):
    hum = 2000 * np.sin(2 * np.pi * hz * np.arange(-180, 3780) / 360 + 1)
    samples = np.round(heartbeats(10) + hum[180:-180]).astype(np.int16)
    for padding, expected in (
        (lead_in(samples, 180, 360), hum[:180]),
        (lead_out(samples, 180, 360), hum[-180:]),
    ):
        assert np.corrcoef(padding, expected)[0, 1] > 0.97


@pytest.mark.parametrize("first", [0, 150, 200])
@pytest.mark.parametrize("seconds", [4, 10, 30])
def test_a_copied_lead_in_goes_on_with_the_beats_and_the_hum(first, seconds):
    whole = heartbeats(50, bpm=72) + 300 * np.sin(2 * np.pi * 50.1 * np.arange(50 * 360) / 360)
    samples = whole[3600 + first :][: seconds * 360].astype(np.int16)
    errors = lead_in(samples, 3600, 360, is_copy=True) - whole[first : 3600 + first]
    assert errors[-360:].std() < 40
    assert np.convolve(errors, np.ones(36) / 36, "valid").std() < 0.05 * 1200


@pytest.mark.parametrize("first", [0, 150, 200])
def test_a_copied_lead_in_adds_no_drift_to_a_recording_that_has_none(first):
    samples = without_drift(heartbeats(60, bpm=67), 360)[7200 + first :][:7200].astype(np.int16)
    joined = np.r_[lead_in(samples, 3584, 360, is_copy=True), samples].astype(float)
    low_pass = signal.butter(6, 0.2, fs=360, output="sos")
    drift = signal.sosfiltfilt(low_pass, joined, padtype="even", padlen=3000)[1800:-3600]
    assert np.ptp(drift) < 0.01 * samples.std()
