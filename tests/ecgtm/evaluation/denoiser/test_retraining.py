"""The ablations, with the real trainer and engine at their smallest."""

import pytest
from msgspec import structs

from ecgtm.evaluation.denoiser import ablations, retraining
from ecgtm.evaluation.study import Study
from ecgtm.model import load_model
from ecgtm.reference import Reference
from ecgtm.signals import datasets
from support.mixtures import made_up_patient
from support.synthetic_data import write_database

TINY_POOL = {"rounds": 1, "clauses": 10, "examples": 400, "epochs": 1}
TINY = {"takes": 8, "heads": TINY_POOL, "gains": TINY_POOL}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = write_database(tmp_path_factory.mktemp("data"), ["100", "101"], seconds=100)
    return Study(load_model(), folder, "validation", [made_up_patient(seconds=30)])


@pytest.mark.slow
def test_the_gate_spares_clean_seconds_and_calibration_moves_the_intensities(study):
    figures = ablations.measure(study).figures
    whole, uncalibrated = figures["whole"], figures["no_calibration"]
    assert figures["no_gate"]["clean_untouched_percent"] < whole["clean_untouched_percent"]
    assert uncalibrated["heads"]["drift"]["bias_db"] != whole["heads"]["drift"]["bias_db"]


@pytest.mark.slow
def test_each_variant_lacks_what_it_says(study, monkeypatch):
    heads, gains = (
        structs.replace(pool, clauses=pool.clauses[:12])
        for pool in (study.model.heads, study.model.gains)
    )
    study = study.of(
        structs.replace(study.model, heads=heads, gains=gains, provenance={"settings": TINY})
    )
    monkeypatch.setitem(datasets.PATIENTS, "train", ["101"])
    monkeypatch.setitem(datasets.PATIENTS, "validation", ["100"])
    monkeypatch.setitem(datasets.RHYTHM_STARTS, "train", {})
    now = retraining.feature_families(study.model.path)["now"]
    monkeypatch.setattr(retraining, "feature_families", lambda _: {"now": now})
    monkeypatch.setattr(retraining, "CLAUSE_DIVISORS", (4,))
    monkeypatch.setattr("ecgtm.evaluation.study.cpu_count", lambda: 1)
    models = []

    def describe(variant):
        models.append(variant.model)
        return ablations.describe(variant)

    monkeypatch.setattr(retraining, "describe", describe)
    # The reference gives the same integers, and spares compiling each variant.
    monkeypatch.setattr("ecgtm.engines.native.Native", Reference)
    figures = retraining.measure(study).figures

    without, control, *_ = models
    assert set(now) & set(control.features)
    assert not set(now) & set(without.features)
    written = 3  # for a QRS, a spike and a burst; they join after pruning
    pruned, whole = (row["gain_clauses"] for row in (figures["pruned"][0], figures["control"]))
    assert pruned - written <= (whole - written) / 4
    assert figures["control_other_seed"]["snr_gain_db"] != figures["control"]["snr_gain_db"]
    exact, rounded = (figures["weights"][name]["snr_gain_db"] for name in ("float", "int8"))
    assert exact != rounded
    assert exact == pytest.approx(rounded, abs=0.5)
