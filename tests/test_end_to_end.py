"""The main job as a user runs it: train, export, upload, compare."""

import json
import sys
from pathlib import Path

import pytest
from matplotlib.image import imread

from ecgtm.firmware.project import write_project
from ecgtm.host import emulator
from ecgtm.host.hil import signals
from ecgtm.host.hil.synthetic import synthetic_signals
from ecgtm.host.hil.vectors import generated_vectors
from ecgtm.model import load_model
from support.emulator import ecgtm, isolate, pio, run
from support.synthetic_data import write_database

CHECKOUT = Path(__file__).resolve().parents[1]


@pytest.fixture
def project(tmp_path, monkeypatch):
    isolate(monkeypatch, tmp_path)
    write_project(tmp_path)
    yield tmp_path
    if running := emulator.of_project(tmp_path):
        running.stop()


@pytest.mark.slow
def test_a_model_that_was_just_trained_runs_bit_exact_on_the_emulator(project, data_or_none):
    data = data_or_none or write_database(project / "data")
    run(sys.executable, "-m", "ecgtm", "train", "--preset", "quick", "--data", data, "-o", "m.pkl")
    run(sys.executable, CHECKOUT / "codegen" / "export.py", "m.pkl")
    pio("run", "-t", "upload")

    mixture = ("--data", data, "--patient", "103", "--snr", 0, "--seconds", 30)
    result = ecgtm("hil", "--model", "m.pkl", *mixture, "--json")
    assert result.exit_code == 0, result.output
    summary = json.loads(result.stdout)
    assert (summary["samples"], summary["mismatches"]) == (10800, 0)
    assert summary["model_hash"] == load_model("m.pkl").hash != load_model().hash
    assert summary["records"][0]["snr_gain_db"] > 3


@pytest.mark.slow
def test_the_demo_runs_without_data_and_says_so(project, monkeypatch):
    monkeypatch.setitem(signals.mixtures.__kwdefaults__, "snrs_db", [0])  # half the time
    result = ecgtm("demo", "-o", "plots/demo.png")
    assert result.exit_code == 0, result.output
    assert "record 208, a training patient, with generated noise" in result.stdout
    generated = sum(len(vector.samples) for vector in generated_vectors(360))
    generated += sum(
        each.length for synthetic in synthetic_signals(360) for each in synthetic.batches
    )
    assert f"PASS: 0 mismatches in {5_400 + generated:,} samples" in result.stdout
    assert imread("plots/demo.png").std() > 0.05
    assert not Path("lib").exists()
