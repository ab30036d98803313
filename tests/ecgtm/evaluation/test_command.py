"""`ecgtm evaluate`, with the shipped model on made-up databases."""

import json
import subprocess
import sys
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import wfdb
from click.testing import CliRunner

from ecgtm.beats.episodes import Episode
from ecgtm.cli import main
from ecgtm.evaluation.baselines import thesis
from ecgtm.model import load_model, save_model
from ecgtm.signals import datasets
from ecgtm.trainer.adaptation.annotations import AnnotatedLead
from support.mixtures import made_up_patient, steady_lead, write_lead
from support.random_parts import with_random_parts
from support.released import missing_keys
from support.synthetic_data import write_database
from support.tmu_machines import needs_tmu


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return write_database(tmp_path_factory.mktemp("data"), ["100", "101"])


@pytest.fixture
def evaluate(folder, tmp_path, monkeypatch):
    monkeypatch.setitem(datasets.PATIENTS, "validation", ["100"])
    monkeypatch.setitem(datasets.PATIENTS, "train", ["101"])
    monkeypatch.chdir(tmp_path)
    common = ["evaluate", "--data", str(folder), "--split", "validation"]
    return lambda *arguments: CliRunner().invoke(main, [*common, *arguments])


def test_it_prints_tables_and_writes_the_page_and_the_json(evaluate, tmp_path):
    result = evaluate("--only", "denoising", "--only", "heads", "--only", "harm")
    assert result.exit_code == 0, result.output
    figures = json.loads((tmp_path / "evaluation.json").read_text())
    assert list(figures) == ["setting", "denoising", "heads", "harm"]
    assert missing_keys("evaluate", figures) == []
    assert figures["setting"]["model_hash"] == load_model().hash
    gain_db = figures["denoising"]["model"]["snr_gain_db"]["mix"]["mean"]
    assert gain_db > figures["denoising"]["causal"]["snr_gain_db"]["mix"]["mean"]
    assert figures["heads"]["mains"]["r"] > 0.8
    assert f"| This model | {gain_db:.2f} |" in result.stdout
    page = (tmp_path / "evaluation.html").read_text(encoding="utf-8")
    assert f"<td>{gain_db:.2f}</td>" in page
    assert page.count("src=") == page.count('src="data:image/png') == 4


def test_it_runs_on_a_user_s_recording(evaluate, tmp_path):
    lead = datasets.resample(made_up_patient(seconds=30).clean, 360, 250)
    np.savetxt(tmp_path / "R&D.csv", lead, header="ECG (mV)", comments="")
    result = evaluate("R&D.csv", "--fs", "250", "--only", "denoising", "--json", "-o", "out")
    assert result.exit_code == 0, result.output
    scores = json.loads(result.stdout)["denoising"]["model"]
    assert scores["snr_gain_db_by_patient"]["bw"]["R&D"] > 5
    assert scores["snr_gain_db_interval"]["bw"] is None
    assert "repeated to fill" in result.stderr
    assert "R&amp;D" in (tmp_path / "out" / "evaluation.html").read_text(encoding="utf-8")


def test_no_public_figure_stands_under_a_user_s_file(evaluate):
    write_lead("rest", made_up_patient(seconds=30).clean)
    public = ("harm", "unseen_rhythms", "strips", "trigger", "quality", "proposers", "pvc_folds")
    only = (f"--only={name}" for name in (*public, "beats", "wearers"))
    result = evaluate("rest.hea", "--split", "test", *only)
    assert result.exit_code == 0, result.output
    setting, *sections = json.loads(Path("evaluation.json").read_text()).values()
    assert (setting["files"], sections) == (["rest"], [{}] * 9)
    assert result.stdout.count("this section cannot use your files") == len(public)
    assert "no file has beat annotations" in result.stdout


@pytest.mark.slow
def test_models_stand_side_by_side_on_the_files_own_noise_without_public_data(
    tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("ECGTM_DATA", raising=False)
    monkeypatch.setattr(datasets, "cache_folder", lambda: tmp_path)
    write_lead("rest", np.r_[steady_lead(32), np.zeros(8 * 360)])
    write_lead("run", steady_lead(32, noise_mv=0.13, band_hz=(1, 3)))
    only = [f"--only={name}" for name in ("recordings", "wearers", "field", "denoising")]
    models = ["--model", "default", "--model", "tiny"]
    result = CliRunner().invoke(main, ["evaluate", "rest.hea", "run.hea", *models, *only])
    assert result.exit_code == 0, result.output
    figures = json.loads(Path("evaluation.json").read_text())
    grades = figures["recordings"]["grade_percent"]["model"]
    assert (grades["rest"]["good"], grades["rest"]["unusable"]) == pytest.approx((80, 20), abs=6)
    assert figures["setting"]["models"]["model_2"] == load_model("tiny").hash
    falls = {key: each["difference_falls_db"] for key, each in figures["wearers"].items()}
    assert falls["model"] > falls["zero_phase"] + 2
    gains = [figures["field"][key]["snr_gain_db"]["noise of run"] for key in ("model", "model_2")]
    assert gains[0] > max(gains[1], 3)
    assert f"| tiny | {gains[1]:.1f} |" in result.stdout
    assert "it needs public noise" in result.stdout


def test_annotations_give_a_row_for_each_record_and_the_average(evaluate):
    for name, fs, every in (("all", 250, 1), ("half", 360, 2)):
        patient = made_up_patient(seconds=40)
        write_lead(name, datasets.resample(patient.clean, 360, fs), fs)
        beats = patient.beats[::every]
        wfdb.wrann(name, "atr", beats, ["N"] * len(beats), fs=360)
    result = evaluate("all.hea", "half.hea", "--only", "beats", "--json")
    figures = json.loads(result.stdout)["beats"]["model"]
    assert figures["qrs"]["sensitivity_percent"] == 100
    each = [one["qrs"]["predictivity_percent"] for one in figures["records"].values()]
    assert each == pytest.approx([100, 50], abs=5)
    assert figures["average"]["qrs"]["predictivity_percent"] == pytest.approx(np.mean(each))
    Path("half.atr").write_bytes(b"")
    result = evaluate("half.hea", "--only", "beats")
    assert result.exit_code == 2
    assert "half" in result.stderr.splitlines()[-1]


def test_episodes_are_scored_against_rhythm_annotations(evaluate, monkeypatch):
    write_lead("day", steady_lead(60))
    rhythms = ["(N", "(AFIB", "(AFL", "(N", "(VT", "(N"]
    wfdb.wrann("day", "atr", 360 * np.array([0, 10, 30, 40, 50, 55]), ["+"] * 6, aux_note=rhythms)
    found = SimpleNamespace(episodes=[Episode("af", 15, 45), Episode("vf", 50, 55)])
    monkeypatch.setattr(AnnotatedLead, "found_by", lambda *_: found)
    save_model(with_random_parts(0), "parts.json")
    result = evaluate("day.hea", "--only", "arrhythmia", "--model", "parts.json", "--model", "tiny")
    assert result.exit_code == 0, result.output
    assert "| af: parts.json, gross | 1 | 100.0 | 100.0 | 20 | 75.0 | 75.0 |" in result.stdout
    assert "| vt: parts.json, gross | 1 | 0.0 | - | 5 | 0.0 | - |" in result.stdout
    assert "| vf: parts.json, gross | 0 | - | 0.0 | 0 | - | 0.0 |" in result.stdout
    assert "without the arrhythmia part is left out" in result.stdout
    alone = evaluate("day.hea", "--only", "arrhythmia", "--model", "tiny")
    assert "the model has no arrhythmia part" in alone.stdout


def test_public_noise_for_a_users_files_is_found_through_the_variable(
    folder, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("ECGTM_DATA", str(folder))
    monkeypatch.setattr(datasets, "cache_folder", lambda: tmp_path)
    write_lead("rest", steady_lead(32))
    result = CliRunner().invoke(main, ["evaluate", "rest.hea", "--only", "heads", "--json"])
    assert "r" in json.loads(result.stdout)["heads"]["mains"]


@needs_tmu
def test_the_thesis_joins_the_comparison_and_trains_once(evaluate, monkeypatch):
    small = partial(thesis.EstimatorSettings, clauses=60, threshold=60, bins=10, epochs=3)
    monkeypatch.setattr(thesis, "EstimatorSettings", small)
    first, second = (evaluate("--thesis", "--only", "harm", "--json") for _ in range(2))
    assert first.exit_code == 0, first.output
    figures = json.loads(first.stdout)
    assert "thesis" in figures["harm"]
    assert figures["thesis"]["reproduced"]["heads"]["mains"]["r"] > 0.7
    assert figures["thesis"]["true_intensities"]["clean_untouched_percent"] == 100
    assert "training" in first.stderr
    assert "training" not in second.stderr
    assert second.stdout == first.stdout


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--data", "nowhere"], "ecgtm download"),
        (["absent.csv"], "absent.csv"),
        (["--split", "test"], "103"),
        (["--autoencoder"], ".[autoencoder]"),
    ],
)
def test_bad_input_is_one_line_and_writes_nothing(
    evaluate, tmp_path, monkeypatch, arguments, cause
):
    monkeypatch.setitem(sys.modules, "autograd.misc", None)
    result = evaluate(*arguments)
    assert result.exit_code == 2
    (line,) = result.stderr.splitlines()
    assert cause in line
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("output", ["mine.html", "mine.json"])
def test_the_json_does_not_take_the_place_of_a_model(evaluate, tmp_path, output):
    save_model(load_model(), "mine.json")
    result = evaluate("--model", "mine.json", "-o", output)
    assert result.exit_code == 2
    assert result.stderr.endswith("mine.json exists and is no evaluation: give -o another name\n")
    assert load_model("mine.json").hash == load_model().hash
    assert [path.name for path in tmp_path.iterdir()] == ["mine.json"]


@pytest.mark.parametrize("content", ["", '{"setting": {"model_hash": "earlier"}}'])
def test_an_earlier_evaluation_is_replaced(evaluate, tmp_path, content):
    (tmp_path / "evaluation.json").write_text(content)
    assert evaluate("--only", "harm").exit_code == 0
    assert "harm" in json.loads((tmp_path / "evaluation.json").read_text())


def test_denoising_never_loads_the_plotting_library():
    check = "import sys, ecgtm.cli.denoise; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", check]).returncode == 0
