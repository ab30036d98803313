"""`ecgtm train`, far smaller than even the quick preset, on generated records."""

import json
import sys

import numpy as np
import pytest
from click.testing import CliRunner

from ecgtm.cli import main
from ecgtm.codegen.cost import flash_estimate
from ecgtm.host import emulator, tools
from ecgtm.model import load_model
from ecgtm.signals.datasets import PATIENTS, RHYTHM_STARTS
from ecgtm.trainer.clauses import machines
from support.c_library import needs
from support.emulator import ecgtm, isolate, project_with
from support.random_models import heartbeats
from support.synthetic_data import write_database
from support.tmu_machines import needs_tmu

TINY = """
takes = 12
patients = 2
validation_patients = 1
parts = []
[heads]
keep = 12
clauses = 12
examples = 400
[gains]
keep = 24
clauses = 10
examples = 400
"""


@pytest.fixture(scope="module")
def database(tmp_path_factory):
    """Without the test split, so that a run which read it would fail."""
    folder = write_database(tmp_path_factory.mktemp("data"))
    for name in (*PATIENTS["test"], *RHYTHM_STARTS["test"]):
        for file in folder.glob(f"*/{name}.*"):
            file.unlink()
    (folder / "tiny.toml").write_text(TINY)
    return folder


def train(database, output, *flags, data=None):
    fixed = ["--preset", "quick", "--config", database / "tiny.toml", "--data", data or database]
    return CliRunner().invoke(main, list(map(str, ["train", "-o", output, "-j1", *fixed, *flags])))


@pytest.fixture(scope="module")
def trained(database):
    result = train(database, database / "first.pkl")
    assert result.exit_code == 0, result.output
    return result, load_model(database / "first.pkl")


@needs_tmu
def test_it_prints_each_step_and_records_how_the_model_was_made(trained):
    result, model = trained
    steps = {step["step"]: step for step in model.provenance["steps"]}
    rows = {line.split()[0]: line.split()[1:4] for line in result.stdout.splitlines()}
    for name in ("tmu", "pruned", "quantized"):
        step = steps[name]
        assert rows[name] == [
            str(step["clauses"]),
            str(step["bytes"]),
            f"{step['snr_gain_db']['mix']:+.2f}",
        ]
    assert steps["tmu"]["bytes"] > steps["pruned"]["bytes"] > steps["quantized"]["bytes"]
    assert steps["quantized"]["snr_gain_db"]["mix"] > 6
    assert steps["quantized"]["snr_gain_db"] == pytest.approx(
        steps["pruned"]["snr_gain_db"], abs=0.3
    )
    assert model.provenance["data"]["training_patients"] == ["101", "234"]
    assert model.provenance["settings"]["takes"] == 12


def test_the_seed_fixes_the_model_however_many_processes_train_it(database, trained, tmp_path):
    result = train(database, tmp_path / "again.pkl", "--jobs", 2, "--no-cache")
    assert "mixing" in result.stderr
    assert (tmp_path / "again.pkl").read_bytes() == (database / "first.pkl").read_bytes()


def test_a_second_run_comes_from_the_cache(database, trained, tmp_path):
    assert "mixing" not in train(database, tmp_path / "again.pkl").stderr
    assert (tmp_path / "again.pkl").read_bytes() == (database / "first.pkl").read_bytes()


@needs("arm-none-eabi-gcc", "qemu-system-arm")
def test_the_trained_model_runs_bit_exact_on_the_emulator(database, trained, tmp_path, monkeypatch):
    isolate(monkeypatch, tmp_path)
    with emulator.running(tools.build(project_with(trained[1], tmp_path))) as board:
        flags = ("--port", board.port, "--snr", 0, "--seconds", 10, "--json")
        summary = json.loads(ecgtm("hil", "--model", database / "first.pkl", *flags).stdout)
    assert (summary["model_hash"], summary["mismatches"]) == (trained[1].hash, 0)
    assert summary["samples"] == 3600


@pytest.mark.slow
def test_without_tmu_it_proposes_at_random_says_so_and_records_it(database, tmp_path, monkeypatch):
    chosen = train(database, tmp_path / "chosen.pkl", "--proposer", "random")
    assert ("tmu is missing" in chosen.stderr) != machines.has_tmu()
    monkeypatch.setitem(sys.modules, "tmu", None)
    machines.load_tmu.cache_clear()
    result = train(database, tmp_path / "m.pkl")
    assert "tmu is missing here, so all clauses are proposed at random" in result.stderr
    model = load_model(tmp_path / "m.pkl")
    assert model.hash == load_model(tmp_path / "chosen.pkl").hash
    provenance = model.provenance
    assert {provenance["settings"][pool]["proposer"] for pool in ("heads", "gains")} == {"random"}
    assert "tmu" not in provenance["versions"]
    assert [step["step"] for step in provenance["steps"]] == ["pooled", "pruned", "quantized"]
    assert provenance["steps"][-1]["snr_gain_db"]["mix"] > 6


@pytest.mark.slow
def test_another_seed_and_rate_within_a_flash_budget(database, tmp_path):
    refusal = train(database, tmp_path / "m.json", "--fs", 250, "--flash-budget", "1k").stderr
    budget = int(refusal.split()[-1]) + 150  # a little over the smallest that it names
    result = train(
        database, tmp_path / "m.json", "--seed", 2, "--fs", 250, "--flash-budget", budget
    )
    model = load_model(tmp_path / "m.json")
    sizes = [size["flash_bytes"] for size in model.provenance["sizes"]]
    assert (model.fs, model.provenance["seed"], model.compact) == (250, 2, True)
    assert sizes[0] > budget
    assert flash_estimate(model) == max(size for size in sizes if size <= budget)
    assert (tmp_path / "m.flash.png").read_bytes().startswith(b"\x89PNG")
    assert "m.flash.png" in result.stdout


@pytest.mark.parametrize(
    ("proposer", "count"), [pytest.param("tmu", 13, marks=needs_tmu), ("random", 3)]
)
@pytest.mark.slow
def test_a_search_trains_with_its_best_trial(database, tmp_path, proposer, count):
    train(database, tmp_path / "m.pkl", "--search", "--takes", 8, "--proposer", proposer)
    provenance = load_model(tmp_path / "m.pkl").provenance
    for pool in ("heads", "gains"):
        trials = [trial for trial in provenance["search"] if trial["pool"] == pool]
        (chosen,) = (trial for trial in trials if trial["chosen"])
        assert len(trials) == count
        assert chosen["score"] == max(trial["score"] for trial in trials)
        for setting in ("clauses", "threshold", "specificity"):
            assert provenance["settings"][pool][setting] == chosen[setting]


def test_fine_tuning_on_ones_own_recordings_needs_no_public_data_and_helps(
    database, trained, tmp_path
):
    rng = np.random.default_rng(0)
    t = np.arange(250 * 60) / 250
    np.savetxt(
        tmp_path / "clean.txt", heartbeats(60, 250, bpm=95) + rng.normal(0, 3, len(t)), "%.1f"
    )
    np.savetxt(
        tmp_path / "noise.txt", np.sin(2 * np.pi * 0.9 * t) + rng.normal(0, 0.1, len(t)), "%.4f"
    )
    own = [
        "--clean",
        tmp_path / "clean.txt",
        "--noise",
        tmp_path / "noise.txt",
        "--recording-fs",
        250,
    ]
    result = train(
        database, tmp_path / "m.pkl", "--fine-tune", database / "first.pkl", *own, data=tmp_path
    )
    assert result.exit_code == 0, result.output
    model = load_model(tmp_path / "m.pkl")
    start, *_, end = (step["snr_gain_db"]["bw"] for step in model.provenance["steps"])
    assert end > start + 1
    assert model.provenance["fine_tuned_from"] == trained[1].hash
    assert model.path == trained[1].path


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--data", "nowhere"], "run `ecgtm download`"),
        (["--fs", 50], "path.fs"),
        (["--delay", 0.5], "low-latency"),
        (["--flash-budget", "lots"], "such as 12k"),
        (["--flash-budget", "1k"], "no model fits 1024 bytes"),
        (["--with", "wings"], "wings"),
        (["--fine-tune", "--fs", 250], "keeps the model's rate"),
        (["--clean", "missing.csv"], "missing.csv"),
        (["--accelerometer", "walk.csv"], "--with quality"),
        (["-o", "."], "cannot be written"),
    ],
)
def test_a_bad_request_gets_one_line_at_once(database, tmp_path, flags, cause):
    result = train(database, tmp_path / "m.pkl", *flags)
    assert result.exit_code == 2
    assert cause in result.stderr
    assert len(result.stderr.splitlines()) == 1
    assert not list(tmp_path.iterdir())
