"""Each test of the scoring protocol, run through the command line as the protocol says."""

import numpy as np
import pytest

from support.emulator import ecgtm
from support.protocol import run_script


def denoised(shared, folder, name, patient):
    """The cases and the outputs; with a `patient`, only that one's cases are made."""
    cases, outputs = folder / "cases", folder / "outputs"
    split = () if name == "harm" else ("--split", "validation")
    run_script(shared, name, "make", cases, *split, patient=patient)
    headers = sorted(cases.glob("*.hea"))
    result = ecgtm("denoise", *headers, "-o", outputs, "--jobs", "1")
    assert result.exit_code == 0, result.stderr
    assert result.stdout.splitlines() == [str(outputs / header.name) for header in headers]
    return run_script(shared, name, "score", cases, outputs, "--json"), result.stderr


PATIENTS = pytest.mark.parametrize("patient", ["100", pytest.param(None, marks=pytest.mark.slow)])


@PATIENTS
def test_the_stress_test(shared, tmp_path, patient):
    scores, notes = denoised(shared, tmp_path, "stress", patient)
    assert scores["snr_gain_db"]["mix"]["mean"] > 8
    assert "unusable" not in notes


@PATIENTS
def test_the_field_test(shared, tmp_path, patient):
    scores, notes = denoised(shared, tmp_path, "field", patient)
    assert scores["snr_gain_db"]["all"] > 3
    assert "unusable" not in notes


@PATIENTS
def test_the_event_test(shared, tmp_path, patient):
    scores, _ = denoised(shared, tmp_path, "events", patient)
    assert np.min([list(cells.values()) for cells in scores["kept_percent"].values()]) > 50


def test_the_harm_test_with_its_pulses(shared, tmp_path):
    scores, notes = denoised(shared, tmp_path, "harm", None)
    assert scores["impulse_offset_uv"] < 100
    assert min(scores["rhythm_kept_percent"].values()) > 90
    assert "impulse.hea: note: took 'ECG' for ECG, though it is a digital line" in notes
    assert all("impulse" in line for line in notes.splitlines() if "unusable" in line)
