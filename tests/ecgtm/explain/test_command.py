import json
import re
from pathlib import Path

import msgspec
import numpy as np
import pytest

from ecgtm.explain.times import clock, duration, parse_time
from ecgtm.model import load_model, save_model
from ecgtm.model.beats.features import MISMATCH, PVC_FEATURES, span_ms
from ecgtm.sentences.denoiser import gain_sentence, head_sentence
from support.emulator import ecgtm
from support.random_parts import with_plain_parts, with_pvcs
from support.readable_model import beats_with_a_spell_of_hum, readable_model
from support.recordings import write_csv


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("ECGTM_DATA", raising=False)
    monkeypatch.setattr("ecgtm.signals.datasets.cache_folder", lambda: tmp_path / "no data")
    save_model(readable_model(), "model.json")
    write_csv(tmp_path / "hum.csv", beats_with_a_spell_of_hum(fs=250))


def explain(*arguments):
    result = ecgtm("explain", "--model", "model.json", *arguments)
    assert result.exit_code == 0, result.stderr
    return result.stdout


def test_every_clause_of_the_shipped_model_is_listed_with_its_weight_and_how_often_it_fires():
    model = load_model()
    lines = {" ".join(line.split()) for line in ecgtm("explain").stdout.splitlines()}
    pools = (("H", model.heads, head_sentence), ("G", model.gains, gain_sentence))
    for letter, pool, sentence in pools:
        for index, clause in enumerate(pool.clauses):
            weight, fires = sum(map(abs, clause.weights)), clause.fires_percent
            assert f"{letter}{index} {weight} {fires:.1f} % {sentence(model, clause)}" in lines


def test_it_opens_with_one_screen_that_counts_every_rule_by_its_purpose():
    model = load_model()
    summary = ecgtm("explain").stdout.partition("\n\n")[0].splitlines()
    assert len(summary) <= 24
    assert max(map(len, summary)) <= 120
    pools = [model.heads, model.gains, *(each.pool for each in model.part_pools.values())]
    counted = sum(int(line.split()[0]) for line in summary[2:])
    assert counted == len(model.guards) + sum(len(pool.clauses) for pool in pools)
    assert any("take out motion" in line and ": lower" in line for line in summary)


def test_json_has_the_rules_and_their_concentration():
    overview = json.loads(explain("--json"))
    assert overview["head_clauses"][0] == {
        "id": "H0",
        "sentence": "hum this second above -15 dB: more mains, open the gate",
        "weights": {"drift": 0, "motion": 0, "muscle": 0, "mains": 120, "gate": 120},
        "fires_percent": 25,
    }
    assert overview["guards"][0]["name"] == "a QRS stays whole"
    assert overview["concentration"]["muscle"] == {"clauses": 1, "gini": 0, "top20_share": 1}
    assert overview["importance"] is None


def test_importance_is_measured_on_a_file_or_else_quoted_from_training():
    assert "name a FILE" in explain()
    stored = {"importance": {"mains": {"now.qrs - reference": 1.0}}}
    save_model(readable_model(provenance=stored), "model.json")
    assert re.search(r"trained with\n +mains +100 % +QRS band now", explain())
    measured = explain("hum.csv")
    assert "of 'hum.csv'" in measured
    assert re.search(r"mains +100 % +hum this second", measured)


def test_importance_is_measured_on_the_validation_mixtures_where_there_is_data(data):
    importance = json.loads(explain("--data", data, "--json"))["importance"]
    assert "validation" in importance["source"]
    assert importance["shares"]["muscle"] == {"floor.band2 - reference": 1.0}


def test_the_printed_columns_add_up():
    tables = explain("hum.csv", "--at", "0:30").split("clauses that fired")[1:]
    assert len(tables) == 2
    for table in tables:
        rows = re.findall(r"(?m)^  (?:[HG]\d+|bias|votes)((?: +(?:[+-]?\d+|\.)(?= |$))+)", table)
        *parts, total = ([int(cell.replace(".", "0")) for cell in row.split()] for row in rows)
        assert len(parts) > 2
        assert [sum(column) for column in zip(*parts, strict=True)] == total
    assert "No gain clause is evaluated" in explain("hum.csv", "--at", "5")


def test_a_v_comes_with_its_clauses_and_where_they_look():
    save_model(with_plain_parts(readable_model()), "model.json")
    counts, peaks, is_pvc = with_pvcs(30, 250)
    write_csv(Path("pvcs.csv"), counts / 1000)
    pvc_s = peaks[is_pvc][2] / 250
    beat = json.loads(explain("pvcs.csv", "--at", pvc_s + 0.2, "--json"))["beat"]
    assert beat["time_s"] == pytest.approx(pvc_s, abs=0.03)
    assert (beat["label"], beat["voted_class"]) == ("V", "downward PVC")
    assert beat["classifier"]["votes"] == {"non-PVC": 1, "upward PVC": -11, "downward PVC": 9}
    qrs = span_ms(PVC_FEATURES[MISMATCH], readable_model().path)
    looks = {clause["id"]: clause["looks_at_ms"] for clause in beat["classifier"]["clauses"]}
    assert looks == {"V0": [list(qrs), None], "V2": [[0, 0]]}
    assert f"[looks at {qrs[0]} to {qrs[1]} ms, rhythm" in explain("pvcs.csv", "--at", pvc_s)
    assert "is N (non-PVC)" in explain("pvcs.csv", "--at", pvc_s + 1.1)

    overview = explain()
    assert all(f"\n  {first} " in overview for first in ("B0", "V0", "Q0"))
    assert f"50 %  {qrs[0]} to {qrs[1]} ms" in overview
    write_csv(Path("flat.csv"), np.zeros(2500))
    assert "No beat lies within" in explain("flat.csv", "--at", 5)


def test_a_name_from_a_file_cannot_steer_the_terminal():
    guard = msgspec.structs.replace(readable_model().guards[0], name="\x1b]0;x\x07")
    save_model(readable_model(guards=(guard,)), "model.json")
    assert explain().replace("\n", "").isprintable()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--at", "3"], "go with a FILE"),
        (["hum.csv", "--at", "61"], "61 s is outside the recording, which lasts 60 s"),
        (["hum.csv", "--at", "-1"], "is not a time"),
        (["hum.csv", "--at", "nan"], "is not a time"),
        (["missing.csv"], "no such file"),
        (["--data", "nowhere"], "no MIT-BIH"),
    ],
)
def test_bad_input_is_one_line(arguments, cause):
    result = ecgtm("explain", "--model", "model.json", *arguments)
    assert (result.exit_code, result.stdout, result.stderr.count("\n")) == (2, "", 1)
    assert cause in result.stderr


def test_times_read_as_they_are_printed():
    assert [parse_time(text) for text in ("75.5", "1:15.5", " 26:01:15", ".5")] == [
        75.5,
        75.5,
        93675,
        0.5,
    ]
    assert [clock(seconds) for seconds in (75.9, 93675)] == ["1:15", "26:01:15"]
    assert [duration(seconds) for seconds in (45, 725, 86399.9)] == ["45 s", "12 min 5 s", "24 h"]
