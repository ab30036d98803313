"""Each section, on an engine whose answers are known, so that its figures are too."""

import numpy as np
import pytest

from ecgtm.alignment import run_aligned
from ecgtm.evaluation.denoiser import denoising, drift_cutoff, harm, heads, invariance
from ecgtm.evaluation.study import Study
from ecgtm.layout import status_column, status_layout
from ecgtm.model import load_model
from ecgtm.reference import Reference
from ecgtm.signals import datasets, stress
from ecgtm.signals.intensities import intensity_targets_db
from ecgtm.stream import NOISE_KINDS, Options, Output
from support.mixtures import made_up_patient
from support.synthetic_data import write_database


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return write_database(tmp_path_factory.mktemp("data"), ["100"])


@pytest.fixture
def study(folder, monkeypatch):
    monkeypatch.setitem(datasets.PATIENTS, "validation", ["100"])
    patients = [made_up_patient("a"), made_up_patient("b", bpm=90)]
    return Study(load_model(), folder, "validation", patients)


@pytest.fixture
def engine(monkeypatch):
    """Put `change(samples, options)` in the place of the model."""

    def install(change):
        def run(study, samples, options=None):
            shape = -(-len(samples) // study.model.hop), len(status_layout(study.model))
            status = np.zeros(shape, dtype=np.int16)
            status[:, status_column(study.model, "mains_hz")] = 50
            return Output(change(samples, options or Options()), status)

        monkeypatch.setattr(Study, "run", run)
        monkeypatch.setattr(invariance, "denoise", lambda samples, fs, model: samples)

    return install


def test_gains_are_kept_apart_by_gate_and_by_patient(study, engine):
    cases = {case.samples.tobytes(): case for case in study.cases}

    def change(samples, options):
        case = cases[samples.tobytes()]
        left = 1 if options.gate else {"a": 0.1, "b": 0.01}[case.patient]
        return samples - (1 - left) * (samples - 1000 * case.truth)

    engine(change)
    figures = denoising.measure(study).figures
    assert figures["model"]["snr_gain_db"]["mix"]["mean"] == 0
    assert figures["model"]["clean_untouched_percent"] == 100
    opened = figures["model_gate_off"]
    assert opened["snr_gain_db_by_patient"]["em"] == pytest.approx({"a": 20, "b": 40})
    assert opened["snr_gain_db"]["bw"]["6"] == pytest.approx(30)
    assert opened["snr_gain_db_interval"]["ma"] == pytest.approx((20, 40))


def test_heads_that_tell_the_truth_score_perfectly_and_a_bias_shows(study, engine):
    engine(lambda samples, _: samples)
    columns, hop = [status_column(study.model, kind) for kind in NOISE_KINDS], study.model.hop
    for case, output in zip(study.cases, study.outputs, strict=True):
        middles = np.arange(len(output.status)) * hop + hop // 2
        true_db = intensity_targets_db(case.clean, case.noise, case.hum, case.fs, middles)
        output.status[:, columns] = np.rint(4 * true_db)
    for head in heads.measure(study).figures.values():
        assert head["r"] > 0.9999
        assert head["mae_db"] < 0.07
        assert head["ece"] < 0.001
    for output in study.outputs:
        output.status[:, columns[2]] += 12
    muscle = heads.measure(study).figures["muscle"]
    assert muscle["bias_db"] == pytest.approx(3, abs=0.01)
    assert muscle["ece"] > 0.01


def test_invariance_catches_an_engine_that_minds_the_sign_or_the_length(study, engine):
    engine(lambda samples, _: np.maximum(samples, -1000) if len(samples) > 5000 else 0 * samples)
    figures = invariance.measure(study).figures
    assert figures["inverted"]["gain_change_db"] < -1
    assert figures["cut"]["gain_change_db"] < -1
    engine(lambda samples, _: samples)
    figures = invariance.measure(study).figures
    for change in (*invariance.CHANGES, *invariance.DENOISE_FACTORS, "cut"):
        assert figures[change] == pytest.approx({"gain_change_db": 0, "episodes": 12}, abs=0.1)
    assert figures["mains_off_nominal_hz"]["+0.5"] == {"snr_gain_db": 0, "found_percent": 50}


def test_harm_names_the_records_that_it_lacks(study, engine):
    engine(lambda samples, _: samples)
    section = harm.measure(study)
    assert section.figures["model"] == {
        "rhythm_kept_percent": {},
        "impulse_offset_uv": 0,
        "worst_paced_percent": None,
    }
    assert "lacks them: cu01" in section.summary


def test_doing_nothing_is_behind_the_fixed_cutoff_and_hindsight_is_not(study, engine):
    engine(lambda samples, _: samples)
    section = drift_cutoff.measure(study)
    fixed, learned = section.figures["fixed"], section.figures["drift_bands"]
    assert 0.3 < fixed["cutoff_hz"] < 1
    assert learned["over_fixed_db"] == pytest.approx(-fixed["snr_gain_db"])
    assert section.figures["hindsight"]["over_fixed_db"] >= 0
    assert "behind the best fixed cutoff; the interval over patients excludes" in section.summary


def test_a_lead_within_the_interval_is_called_a_tie():
    assert "0.20 dB ahead" in drift_cutoff.verdict(0.2, (-0.1, 0.5))
    assert "cannot be told from a tie" in drift_cutoff.verdict(0.2, (-0.1, 0.5))


def test_the_drift_bands_alone_leave_the_hum_in(study):
    case = stress.make_case(made_up_patient(seconds=15), "mains", {}, 50, 0)
    model = drift_cutoff.drift_bands_alone(study.model)
    output = run_aligned(model, Reference(model, Options(gate=False)), case.samples).samples
    assert output @ case.hum / (case.samples @ case.hum) == pytest.approx(1, abs=0.001)
