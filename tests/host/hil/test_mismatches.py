"""The comparison fails, and names the stage, when the firmware is not the model that it claims."""

import json
import re
from itertools import product
from xml.etree import ElementTree

import numpy as np
import pytest
from msgspec.structs import replace

from ecgtm.codegen.library import export_library
from ecgtm.host import emulator, tools
from ecgtm.host.hil import exercise, mismatches, queues, signals
from ecgtm.host.link.device import Device
from ecgtm.host.link.requests import Link
from ecgtm.layout import status_layout, trace_layout
from ecgtm.model import load_model
from ecgtm.reference import Reference
from support.emulator import ecgtm, project_with

SECONDS = 6
MIXTURE = ("--seconds", SECONDS, "--snr", 0)
TABLES = "src/ecgtm_model_tables.c"


def with_one_weight_off_by_one(model, samples):
    """The first such change of a gain clause that shows in the output, and where it first does."""
    clauses, right = model.gains.clauses, Reference(model).process(samples).samples
    for row, column in product(range(len(clauses)), range(len(clauses[0].weights))):
        weights = list(clauses[row].weights)
        weights[column] += 1 if weights[column] < 0 else -1
        changed = (
            *clauses[:row],
            replace(clauses[row], weights=tuple(weights)),
            *clauses[row + 1 :],
        )
        other = replace(model, gains=replace(model.gains, clauses=changed))
        differing = np.flatnonzero(Reference(other).process(samples).samples != right)
        if len(differing):
            return other, differing[0]
    raise AssertionError("no gain clause changes the output")


def test_one_changed_weight_fails_the_comparison_in_the_gain_clauses(tmp_path):
    model = load_model()
    (mixture,) = signals.mixtures(model.fs, snrs_db=[0], seconds=SECONDS).signals
    other, first_wrong = with_one_weight_off_by_one(model, mixture.samples)

    # The other model's table goes in under this one's identity, as an edit by hand would.
    export_library(other, tmp_path / "other")
    tables = project_with(model, tmp_path / "project") / "lib/ecgtm" / TABLES
    identity = re.compile(r"ECGTM_EXPORT_ID != \w+")
    genuine = tables.read_text()
    edited = (tmp_path / "other" / TABLES).read_text().replace(other.hash, model.hash)
    tables.write_text(identity.sub(identity.search(genuine)[0], edited))

    with emulator.running(tools.build(tmp_path / "project")) as board:
        result = ecgtm("hil", "--port", board.port, *MIXTURE, "--json", "--junit", "hil.xml")
    assert result.exit_code == 1, result.output
    summary = json.loads(result.stdout)
    assert (summary["passed"], summary["model_hash"]) == (False, model.hash)
    assert summary["mismatches"] > 0
    mismatch = summary["records"][0]["first_mismatch"]
    assert (mismatch["first"]["sample"], mismatch["stage"]) == (first_wrong, "gain clauses")
    assert abs(mismatch["origin"]["device"] - mismatch["origin"]["reference"]) == 1
    assert mismatch["origin"]["sample"] <= first_wrong
    failures = ElementTree.parse("hil.xml").findall("*/testcase/failure")
    assert "gain clauses" in failures[-1].get("message")


def expect_wrongly(monkeypatch, spoil):
    """Have the comparison's reference, but not the replay's, pass its answers to `spoil`."""

    class Spoiled(Reference):
        def process(self, block):
            output = super().process(block)
            spoil(output)
            return output

    monkeypatch.setattr(
        exercise, "reference_for", lambda device: Spoiled(device.model, device.options, trace=True)
    )


def test_every_status_word_is_compared(board, monkeypatch):
    model = load_model()
    words = status_layout(model)

    def spoil(output):
        output.status[3] += 1

    expect_wrongly(monkeypatch, spoil)
    result = ecgtm("hil", "--port", board.port, "--seconds", 1, "--snr", 0)
    assert result.exit_code == 1
    assert f"FAIL: {len(words)} mismatches" in result.stdout
    assert f"{words[0].name} at sample {4 * model.hop - 1} is" in result.stdout
    assert f"they part in the {words[0].stage} stage" in result.stdout


def test_the_very_last_sample_is_compared(board, monkeypatch):
    def spoil(output):
        output.samples[-1] ^= 1

    expect_wrongly(monkeypatch, spoil)
    result = ecgtm("hil", "--port", board.port, "--seconds", 2, "--snr", 0, "--json")
    (record,) = json.loads(result.stdout)["records"]
    assert (result.exit_code, record["mismatches"]) == (1, 1)
    assert record["first_mismatch"]["first"]["sample"] == 720 + load_model().delay_samples - 1
    assert record["first_mismatch"]["stage"] == "output"


def test_inner_values_are_compared_where_no_output_shows_them(board, monkeypatch):
    model = load_model()
    place, word = next((n, w) for n, w in enumerate(trace_layout(model)) if w.stage == "heads")

    def spoil(output):
        output.trace[3, place] += 1

    expect_wrongly(monkeypatch, spoil)
    monkeypatch.setattr(mismatches, "reference_for", exercise.reference_for)
    result = ecgtm("hil", "--port", board.port, "--seconds", 1, "--snr", 0)
    assert result.exit_code == 1
    assert "FAIL: 1 mismatches" in result.stdout
    assert f"{word.name} at sample {4 * model.hop - 1} is" in result.stdout
    assert "they part in the heads stage" in result.stdout


@pytest.mark.parametrize("fault", ["self_test", "unrepeatable"])
def test_faults_that_a_replay_does_not_show_still_fail(board, monkeypatch, fault):
    process, greet, glitches = Device.process_tracing, Link._greet, [1]

    def glitching(self, block, trace):
        output = process(self, block, trace)
        if glitches:
            output.samples[5] ^= glitches.pop()
        return output

    if fault == "self_test":
        monkeypatch.setattr(Link, "_greet", lambda self: {**greet(self), "self_test": "failed"})
    else:
        monkeypatch.setattr(Device, "process_tracing", glitching)
    result = ecgtm("hil", "--port", board.port, "--seconds", 1, "--snr", 0)
    assert result.exit_code == 1
    said = "self-test failed" if fault == "self_test" else "answered differently the second time"
    assert said in result.stdout


def age_by_one_sample(monkeypatch, part):
    def drain(device, drain=queues.drain):
        taken = drain(device)
        taken[part][:, 0] += 1
        return taken

    monkeypatch.setattr(queues, "drain", drain)


def test_the_beats_that_wait_for_the_caller_are_compared(board, monkeypatch):
    age_by_one_sample(monkeypatch, "beats")
    result = ecgtm("hil", "--port", board.port, "--seconds", 4, "--snr", 24)
    assert result.exit_code == 1
    assert "FAIL: 1 mismatches" in result.stdout
    assert "a waiting beat's age_samples" in result.stdout


def test_the_qrs_that_wait_for_the_caller_are_compared(board, monkeypatch):
    age_by_one_sample(monkeypatch, "trigger")
    result = ecgtm("hil", "--port", board.port, "--seconds", 4, "--snr", 24)
    assert result.exit_code == 1
    assert "a waiting QRS's age" in result.stdout
