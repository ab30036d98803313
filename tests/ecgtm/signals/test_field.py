"""The field and event tests: known answers get known scores, and the protocol's scripts agree."""

import numpy as np
import pytest
import wfdb

from ecgtm.signals import datasets, events, field, more_data, stress
from ecgtm.signals.download import FILES
from support.mixtures import made_up_noise, made_up_patient
from support.protocol import run_script

BANK = {"em": made_up_noise()["em"]}


def test_taking_half_of_the_noise_gains_6_db_and_keeps_the_qrs():
    cases = field.make_cases([made_up_patient(seconds=120)], BANK)
    scores = field.summarize((case, (case.noisy + case.truth) / 2) for case in cases)
    assert list(scores["snr_gain_db"])[:5] == ["all", "em", "patch", "monitor", "watch"]
    assert list(scores["snr_gain_db"].values()) == pytest.approx([6.02] * 9, abs=0.01)
    assert scores["clean_untouched_percent"] == 100
    assert scores["qrs_kept_percent"]["other"] == pytest.approx(100, abs=1)
    assert np.isnan(scores["qrs_kept_percent"]["pvc"])


def test_a_denoiser_that_shrinks_everything_shrinks_each_change():
    twins = events.make_twins(made_up_patient(seconds=120), BANK)
    kept = events.kept_percents(twins, lambda noisy, fs: 0.6 * noisy)
    expected = [pytest.approx([60] * 4)] * 5 + [pytest.approx([60] * 6)] * 2
    assert [list(cells.values()) for cells in kept.values()] == expected
    assert list(kept["fibrillatory_waves"])[-2:] == ["no noise early", "no noise later"]


def test_the_worst_patient_is_taken_cell_by_cell_and_an_absent_wave_is_left_out():
    results = [{"p": {"a": 50, "b": 90}}, {"p": {"a": 70, "b": 80}}, {"p": {"a": np.nan, "b": 85}}]
    assert events.combined(results) == {"p": {"a": 60, "b": 85}}
    assert events.combined(results, min) == {"p": {"a": 50, "b": 80}}


@pytest.mark.databases("cinc2017-train/A01305.hea")
def test_hand_held_noise_comes_from_downloaded_records_that_training_does_not_use(data):
    assert not set(field.HANDHELD_RECORDS) & set(more_data.HANDHELD_RECORDS)
    assert {f"{name}.mat" for name in field.HANDHELD_RECORDS} < set(FILES["cinc2017-train"])
    bank = field.read_bank(data, "validation")
    (noise,) = bank["handheld"]
    assert list(bank) == ["handheld", "em", "ma"]
    assert len(noise) > 30 * 60 * 360
    assert noise.var() == pytest.approx(1, abs=0.05)


@pytest.mark.databases("real-noise/handheld_validation.hea")
@pytest.mark.slow
def test_the_cases_are_those_of_the_scripts(shared, data, tmp_path):
    def theirs(name):
        return wfdb.rdrecord(str(tmp_path / name)).p_signal[:, 0]

    for script in ("field", "events"):
        run_script(shared, script, "make", tmp_path, "--split", "validation")
    # The scripts have hand-held noise of their own, from other records.
    handheld = datasets.read_millivolts(data / "real-noise" / "handheld_validation")
    bank = field.read_wearable_noise(data, "validation") | field.read_bank(data, "validation")
    patients, bank = [stress.read_stretch(data, "111")], bank | {"handheld": list(handheld)}
    for case in field.make_cases(patients, bank):
        assert case.noisy == pytest.approx(theirs(f"111_{case.front_end}_{case.noise}"), abs=1.1e-3)
    first = next(events.make_twins(patients[0], bank))
    for name in first.changed.keys() - events.ATRIAL_WAVES:
        assert first.changed[name] == pytest.approx(theirs(f"111_wearable_6_{name}"), abs=1.1e-3)
