"""What `ecgtm explain FILE --at` lists must be what the engines computed."""

import json

import numpy as np
import pytest

from ecgtm.alignment import padded, run_aligned
from ecgtm.cleaning.lead import Lead
from ecgtm.engines.native import Native
from ecgtm.explain.moment import explain_moment
from ecgtm.explain.watching import boundaries_of, trace_row
from ecgtm.host import emulator
from ecgtm.host.link.device import Device
from ecgtm.layout import status_column, trace_layout
from ecgtm.model import load_model, save_model
from ecgtm.recordings import Channel, read_recording
from ecgtm.stream import Options, Word
from support.emulator import ecgtm, shipped_image
from support.random_models import hard_signal, random_model
from support.readable_model import beats_with_a_spell_of_hum, readable_model
from support.recordings import heartbeats, noisy_beats, write_csv


@pytest.fixture
def recording(tmp_path):
    """Clean, then noisy, at another rate than the model's."""
    muscle = np.random.default_rng(0).normal(0, 0.1, 1500)
    millivolts = np.concatenate([heartbeats(8, 250), noisy_beats(6, 250) + muscle])
    return write_csv(tmp_path / "walk.csv", millivolts)


def engine_input(model, recording):
    return padded(model, Lead(read_recording(recording).leads[0], model.fs).read())


def check_votes(model, trace, *arguments):
    """Adds up what the command lists at several moments, and compares it with the trace's rows."""
    gain_clauses = 0
    for seconds in (0, 2.5, 9.43, 11.9, 14):
        moment = json.loads(ecgtm("explain", *arguments, "--at", seconds, "--json").stdout)
        row = dict(zip(trace_layout(model), trace[trace_row(model, moment["knot"])], strict=True))
        assert moment["time_s"] == pytest.approx(seconds, abs=0.51 * model.hop / model.fs)
        assert moment["gate"] * 256 == row[Word("gate", "gate level")]
        for pool, stage in (("heads", "head clauses"), ("gains", "gain clauses")):
            computed = {word.name: votes for word, votes in row.items() if word.stage == stage}
            if moment[pool] is None:
                assert not moment["gate"] and not any(computed.values())
                continue
            listed = moment[pool]["clauses"]
            added = {
                name: bias + sum(clause["weights"][name] for clause in listed)
                for name, bias in moment[pool]["bias"].items()
            }
            assert added == moment[pool]["votes"]
            assert {f"{name} votes": votes for name, votes in added.items()} == computed
            gain_clauses += len(listed) * (pool == "gains")
    assert gain_clauses


def test_listed_votes_add_up_to_what_the_emulated_device_computed(recording, tmp_path_factory):
    model = load_model()
    with (
        emulator.running(shipped_image(tmp_path_factory)) as board,
        Device(model, port=board.port, trace=True) as device,
    ):
        trace = device.process(engine_input(model, recording)).trace
    check_votes(model, trace, recording)


def test_listed_votes_add_up_to_what_the_native_c_computed(recording, tmp_path):
    model = random_model(1)
    save_model(model, tmp_path / "model.json")
    trace = Native(model, Options(gate=False), trace=True).process(engine_input(model, recording))
    check_votes(model, trace.trace, recording, "--model", tmp_path / "model.json", "--gate", "off")


def test_the_reference_shows_the_same_boundaries_as_the_c_whatever_the_blocks():
    model, samples = random_model(1), hard_signal(0, seconds=16)

    def seen(engine, blocks):
        batches = list(boundaries_of(model, Options(), blocks, engine))
        assert [batch.first for batch in batches] == [0, *(batch.stop for batch in batches[:-1])]
        return np.vstack([np.column_stack(batch[1:]) for batch in batches])

    expected = seen("native", [samples])
    assert len(expected) > len(samples) // model.hop
    assert np.array_equal(seen("reference", np.split(samples, [4000, 4003, 4003, 4100])), expected)


def test_boundaries_are_numbered_as_the_hops_of_the_status():
    model = readable_model()
    samples = np.rint(1000 * beats_with_a_spell_of_hum()).astype(np.int16)
    gates = np.concatenate([one.gate for one in boundaries_of(model, Options(), [samples])])
    status = run_aligned(model, Native(model), samples).status[:, status_column(model, "gate")]
    assert len(set(status)) > 2
    assert np.array_equal(np.maximum(gates[:-1], gates[1:])[: len(status)], status)


def moment_of(millivolts, seconds):
    model = readable_model()
    lead = Lead(Channel.from_array(millivolts, 360), 360)
    return explain_moment(model, Options(), lead, seconds)


def test_a_moment_is_the_time_that_was_asked_for():
    """The guard holds for a QRS alone, so on an R peak and not 130 ms to either side."""
    millivolts = beats_with_a_spell_of_hum()
    peak_s = 30 + np.argmax(heartbeats(60, 360)[30 * 360 : 31 * 360]) / 360
    on_peak, *beside = (moment_of(millivolts, peak_s + by) for by in (0, -0.13, 0.13))
    assert [guard.name for guard in on_peak.guards] == ["a QRS stays whole"]
    assert (on_peak.kept["hum"], on_peak.kept["band1"]) == (0, 1)
    assert all(not one.guards and one.kept["band1"] < 0.2 for one in beside)


def test_a_shut_gate_keeps_everything_and_a_gap_is_named():
    millivolts = beats_with_a_spell_of_hum()
    millivolts[50 * 360 : 52 * 360] = np.nan
    clean = moment_of(millivolts, 5)
    assert (clean.gate, clean.gains, clean.marked, set(clean.kept.values())) == (
        0,
        None,
        False,
        {1},
    )
    assert [clause.id for clause in clean.heads.clauses] == ["H8"]
    assert moment_of(millivolts, 51).marked
