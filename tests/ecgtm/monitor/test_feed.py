"""From a played lead to the chunks of the page."""

import json
import tracemalloc
from contextlib import nullcontext

import numpy as np
import pytest

from ecgtm import denoise
from ecgtm.codegen.rates import at_rate
from ecgtm.errors import DeviceError
from ecgtm.model import load_model
from ecgtm.monitor.feed import KEPT_S, Feed
from ecgtm.monitor.sources import played_lead
from ecgtm.recordings import Channel
from ecgtm.reference import Reference
from ecgtm.stream import Options
from support.monitor import trace
from support.recordings import BEAT_S, heartbeats, noisy_beats

MODEL = load_model()
FS = MODEL.fs


def played(values, model=MODEL, open_stream=None, unit="mV"):
    return played_lead(
        Channel.from_array(values, model.fs, unit=unit),
        model,
        Options(),
        description="",
        open_stream=open_stream or (lambda options: nullcontext(Reference(model, options))),
        speed=1e6,
    )


def fed(source):
    feed = Feed(source)
    for block in source.blocks():
        feed.add(block)
    return feed, json.loads(feed.since(0))["chunks"]


def test_the_traces_are_the_input_and_its_cleaned_form_in_step_and_in_millivolts():
    noisy = noisy_beats(40, FS)
    feed, chunks = fed(played(1000 * noisy, unit="uV"))
    before, after = trace(chunks, "before"), trace(chunks, "after")
    assert (chunks[0]["first"], len(before), feed.seconds) == (0, len(noisy), pytest.approx(40))
    assert np.ptp(before - noisy) < 0.002
    settled = slice(15 * FS, 35 * FS)
    assert np.std((after - denoise(noisy, fs=FS))[settled]) < 0.02 < np.std(after - noisy) / 10


@pytest.mark.parametrize("fs", [FS, 250])
def test_beats_stand_at_their_r_peaks_beside_the_rate_and_the_grade(fs):
    clean = heartbeats(30, fs)
    _, chunks = fed(played(clean, at_rate(MODEL, fs)))
    beats = [beat for chunk in chunks for beat in chunk["beats"] if 10 < beat["timeS"] < 27]
    peaks_s = [s for s in np.arange(BEAT_S / 2 - 0.1, 27, BEAT_S) if s > 10]
    assert [beat["timeS"] for beat in beats] == pytest.approx(peaks_s, abs=0.012)
    assert {beat["label"] for beat in beats} == {"N"}
    assert chunks[8]["status"]["heart_rate_bpm"] == pytest.approx(60 / BEAT_S, abs=1)
    assert chunks[8]["outcomes"]["grade"] == ["good"]


def test_a_files_unit_limits_the_noise_of_good_as_it_does_in_the_other_commands():
    def good_share(unit):
        hiss = np.random.default_rng(0).normal(0, 0.5, 30 * FS)
        _, chunks = fed(played(8 * heartbeats(30, FS) + hiss, unit=unit))
        return np.mean([chunk["outcomes"]["grade"] == ["good"] for chunk in chunks[5:-2]])

    assert good_share("mV") < 0.5 < good_share("")


def test_every_pool_shows_clauses_but_the_gains_only_under_an_open_gate():
    def letters(values):
        feed, chunks = fed(played(values))
        every = {pool["rules"][0]["id"][0] for pool in feed.content()["pools"]}
        return every, {name[0] for chunk in chunks[6:10] for name in chunk["fired"]}

    every, shown = letters(noisy_beats(30, FS))
    assert len(every) == 2 + len(MODEL.part_pools)
    assert {*"HGBVQT"} <= shown <= every
    assert "G" not in letters(heartbeats(30, FS))[1]


def test_a_gap_in_a_file_is_a_gap_with_no_findings():
    values = heartbeats(30, FS)
    values[10 * FS : 16 * FS] = np.nan
    feed, chunks = fed(played(values))
    assert feed.lost_s == pytest.approx(6)
    for name in ("before", "after"):
        assert np.array_equal(np.isnan(trace(chunks, name)), np.isnan(values))
    inside = [chunk for chunk in chunks if 10 * FS <= chunk["first"] <= 14 * FS]
    assert inside
    assert not any("status" in chunk for chunk in inside)


class Faulty:
    """The reference, with one wrong sample and one wrong status row in its third answer."""

    def __init__(self, fails_at=None):
        self.reference, self.calls, self.fails_at = Reference(MODEL), 0, fails_at

    def process(self, block):
        output = self.reference.process(block)
        self.calls += 1
        if self.calls == self.fails_at:
            raise DeviceError("unplugged")
        output.samples[5] += self.calls == 3
        output.status[5, :2] += self.calls == 3
        return output


def test_mismatches_are_counted_and_a_failed_engine_is_opened_again_where_it_was():
    streams = iter([Faulty(fails_at=6), Faulty()])
    values = heartbeats(30, FS)
    feed, chunks = fed(played(values, open_stream=lambda _: nullcontext(next(streams))))
    assert (feed.mismatches, feed.compared) == (4, len(values) + MODEL.delay_samples)
    assert np.ptp(trace(chunks, "before") - values) < 0.002
    lost = np.flatnonzero(np.isnan(trace(chunks, "after")))
    assert np.array_equal(lost, np.arange(10 * FS - MODEL.delay_samples, 10 * FS))


def test_only_the_last_minute_and_a_papers_width_are_kept():
    feed, chunks = fed(played(heartbeats(120, FS), load_model("tiny")))
    assert KEPT_S <= len(trace(chunks, "after")) / FS <= KEPT_S + 4
    assert json.loads(feed.since(chunks[-1]["first"]))["chunks"] == chunks[-1:]


@pytest.mark.slow
def test_memory_does_not_grow():
    source = played(np.tile(noisy_beats(60, FS), 12))
    feed, held = Feed(source), {}
    tracemalloc.start()
    try:
        for block in source.blocks():
            feed.add(block)
            held[round(feed.seconds)] = tracemalloc.get_traced_memory()[0]
    finally:
        tracemalloc.stop()
    assert held[700] - held[200] < 150_000  # the chunks of those 500 s take 3 MB
