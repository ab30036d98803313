"""Both parts, trained quickly on a generated database and then evaluated on it."""

import numpy as np
import pytest
from msgspec.structs import replace

from ecgtm import noise_timeline
from ecgtm.beats import find_beats
from ecgtm.beats.finding import unusable_seconds
from ecgtm.cleaning.lead import Lead
from ecgtm.evaluation.beats import detection, pvc_folds
from ecgtm.evaluation.quality import mixtures, real_noise, rhythm_folds
from ecgtm.evaluation.study import Study
from ecgtm.model import load_model
from ecgtm.model.checks import check_model
from ecgtm.recordings import Channel
from ecgtm.trainer.parts import with_trained_parts
from ecgtm.trainer.settings import PRESETS
from ecgtm.trainer.workspace import Workspace
from support.mixtures import made_up_noise, made_up_patient
from support.random_models import random_model
from support.random_parts import with_pvcs
from support.synthetic_data import write_database

QUICK = replace(PRESETS["quick"], parts=("beats", "quality"))


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    data, model = write_database(tmp_path_factory.mktemp("data")), random_model(0)
    model = with_trained_parts(model, QUICK, Workspace(data))
    check_model(model)
    for name in detection.DS2[3:]:  # keeps the evaluation short
        (data / "mitdb" / f"{name}.atr").unlink()
    return Study(model, data, "test", [made_up_patient(seconds=200)])


def lead_of(millivolts):
    return Lead(Channel.from_array(millivolts, 360), 360)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_new_patients_beats_are_found_either_way_up(study, sign):
    signal, samples, is_pvc = with_pvcs(60)
    found = find_beats(lead_of(sign * signal / 1000), study.model)
    assert np.abs(found.samples - samples).max() <= 3
    assert found.classes.tolist() == (is_pvc * (2 if sign > 0 else 1)).tolist()


def test_noise_is_unusable_and_clean_beats_and_plain_fibrillation_are_not(study):
    t = np.arange(20 * 360) / 360
    fibrillation = np.sin(2 * np.pi * (4.5 * t + 0.3 * np.sin(t))) * (1 + 0.2 * np.sin(2 * t))
    assert not unusable_seconds(lead_of(fibrillation), study.model).any()
    noise = np.random.default_rng(0).normal(size=20 * 360)
    assert unusable_seconds(lead_of(noise), study.model).mean() > 0.8
    assert not unusable_seconds(lead_of(with_pvcs(20)[0] / 1000), study.model).any()


def test_the_beats_section_scores_what_is_there_and_names_the_rest(study):
    section = detection.measure(study)
    for key in ("ds2", "ds2_inverted"):
        assert section.figures[key]["qrs"]["sensitivity_percent"] > 99
        assert section.figures[key]["pvc"]["found"] > 0
    assert "118e06" in section.summary


@pytest.mark.slow
def test_the_folds_beat_the_majority(study):
    figures = pvc_folds.measure(study, QUICK).figures
    assert figures["accuracy_percent"] > figures["majority_percent"] + 4


def test_the_quality_section_follows_the_wearable_sets_labels(study):
    lead = with_pvcs(40, 500)[0] + np.random.default_rng(0).normal(0, 2000, 20000) * (
        np.arange(20000) >= 10000
    )
    folder = study.data / "wearable"
    folder.mkdir(exist_ok=True)
    (folder / "run.csv").write_text("".join(f"12:00:00.0 ; {value:.0f}\n" for value in lead))
    rows = (f"{at};{at + 1000};0;{4 if at >= 10000 else 1};1\n" for at in range(0, 20000, 1000))
    (folder / "run_2.csv").write_text("start;end;activity;artifact;electrode\n" + "".join(rows))
    section = real_noise.measure(study, QUICK)
    assert section.figures["model"]["wearable_seconds"] == 40
    assert section.figures["model"]["wearable_balanced_percent"] > 85
    assert "cinc2017" in section.summary


@pytest.fixture(scope="module")
def under_known_noise(study):
    # The shipped model, since a quick one's figures swing with its seed.
    return mixtures.measure(Study(load_model(), study.data, "test", study.patients)).figures


def test_more_noise_is_more_often_unusable_and_takes_the_mistakes_with_it(under_known_noise):
    figures = under_known_noise
    unusable = figures["unusable_percent"]
    assert list(unusable) == ["em", "ma"]
    assert unusable["ma"][0] < 20 < 80 < unusable["ma"][-1]
    assert figures["kept_mistakes_percent"] < figures["all_mistakes_percent"] / 2


def test_smooth_motion_can_pass_for_vf_but_is_never_good(under_known_noise):
    lightest, *_, heaviest = under_known_noise["unusable_percent"]["em"]
    assert lightest < 20 < 40 < heaviest
    lead = with_pvcs(60)[0] / 1000
    moving = lead + made_up_noise()["em"][0][: len(lead)]
    assert "good" not in noise_timeline(moving, 360)["quality"]


@pytest.mark.slow
def test_each_fold_recognises_the_patient_it_has_not_seen(study, monkeypatch):
    monkeypatch.setattr(rhythm_folds, "TRAINING_RHYTHMS_S", {"cu12": [(262, 290)]})
    section = rhythm_folds.measure(study, QUICK)
    assert section.figures == {"cu12": {"seconds": 28, "missed": 0}}
