import csv
import json
import subprocess
import sys

import numpy as np
import pytest
import wfdb
from click.testing import CliRunner

import ecgtm
from ecgtm.cli import main
from ecgtm.explain.episodes import explain_episode
from support.rhythms import FS, ONSET_S, with_episode

LEAD = np.r_[with_episode("pause", 6, 5), with_episode("vt", 4, 10), with_episode("af", 50, 1)]


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.savetxt("heart.csv", LEAD, "%.4f", header="ECG (mV)", comments="")

    def invoke(command, *arguments, code=0):
        result = CliRunner().invoke(main, [command, "heart.csv", "--fs", str(FS), *arguments])
        assert result.exit_code == code, result.output
        return result

    return invoke


def test_the_table_the_json_the_annotations_and_the_call_agree(run, tmp_path):
    (printed,) = json.loads(run("arrhythmia", "-o", "out", "--json").stdout)
    episodes = ecgtm.detect_episodes(np.round(LEAD, 4), FS)
    assert [one.kind for one in episodes if one.kind != "tachycardia"] == ["pause", "vt", "af"]
    assert printed["episodes"] == [one._asdict() for one in episodes]
    rows = csv.DictReader((tmp_path / "out/heart.episodes.csv").read_text().splitlines())
    assert [(row["kind"], float(row["start_s"]), float(row["end_s"])) for row in rows] == list(
        episodes
    )
    labels = wfdb.rdann("out/heart", "rhythm")
    assert labels.sample[labels.aux_note.index("(ASYS")] == pytest.approx(ONSET_S * FS, abs=30)
    assert printed["summary"]["longest_interval"]["value"] == pytest.approx(6, abs=0.1)


def test_a_limit_is_a_flag(run):
    assert "1 pause (6.0 s)" in run("arrhythmia", "-o", "out").stdout
    assert "pause" not in run("arrhythmia", "-o", "out", "--pause", "7").stdout
    assert "pause_s must be from" in run("arrhythmia", "-o", "out", "--pause", "0.1", code=2).stderr


def test_a_model_without_the_part_is_refused(run):
    result = run("arrhythmia", "-o", "out", "--model", "tiny", code=2)
    assert "this model has no arrhythmia" in result.stderr


def test_explain_gives_the_rule_of_a_pause_and_the_clauses_of_af(run):
    assert "Written rule: no beat for 3 s" in run("explain", "--at", "43").stdout
    (af,) = json.loads(run("explain", "--at", "180", "--json").stdout)["episodes"]
    assert af["votes"]["votes"]["AF"] > 0
    assert all(clause["id"][0] == "A" for clause in af["votes"]["clauses"])


@pytest.mark.parametrize("kind", ["af", "vt", "vf"])
def test_the_clauses_behind_an_episode_vote_for_it(kind):
    from ecgtm.beats import find_beats
    from ecgtm.cleaning.lead import Lead
    from ecgtm.recordings.in_memory import in_memory

    model, lead = ecgtm.load_model(), np.r_[LEAD, with_episode("vf")]
    found = find_beats(Lead(in_memory(lead, FS).first_lead(), FS), model, with_features=True)
    learned = [one for one in found.episodes if one.kind == kind]
    assert learned
    for episode in learned:
        (votes,) = explain_episode(model, ecgtm.Options(), found, episode).votes.votes.values()
        assert votes > 0, episode


def test_the_report_opens_with_the_rhythm_and_advises_after_it(run, tmp_path):
    run("report", "-o", "page.html")
    page = (tmp_path / "page.html").read_text()
    page = page[page.index("<body") :]
    order = ["not a medical device and not an alarm", "Lowest rate", "RMSSD", "Hour from"]
    order += [
        "Ventricular tachycardia: 1",
        "<svg",
        "R",
        "Pause: 1",
        "Written rule",
        "Baseline drift",
    ]
    at = 0
    for text in order:
        at = page.index(text, at)


@pytest.mark.slow
def test_the_shared_test_runs_through_the_command_line(shared, tmp_path):
    def script(*arguments):
        command = [sys.executable, shared / "stress" / "arrhythmia.py", *arguments]
        return subprocess.run(command, check=True, capture_output=True, text=True).stdout

    script("make", tmp_path / "cases", "--split", "validation")
    files = map(str, (tmp_path / "cases").glob("*.hea"))
    assert CliRunner().invoke(main, ["arrhythmia", *files, "-o", tmp_path / "out"]).exit_code == 0
    scores = json.loads(script("score", tmp_path / "cases", tmp_path / "out", "--json"))
    assert scores["true alarms found %"] > 85
    assert scores["false alarms silent %"] > 75
    assert scores["AF time Se %"] > 92
