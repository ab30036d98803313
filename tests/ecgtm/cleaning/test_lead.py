"""What an engine is shown of a lead."""

import numpy as np
import pytest

from ecgtm.cleaning import lead as lead_module
from ecgtm.cleaning import survey
from ecgtm.cleaning.lead import Lead
from ecgtm.recordings import Channel
from support.recordings import heartbeats, noisy_beats, sine, times

FS = 360
BEATS = heartbeats(60, FS)


def lead_of(values, fs=FS, unit="mV", **options):
    return Lead(Channel.from_array(values, fs, unit=unit), FS, **options)


def to_physical(lead, samples, start=0):
    return samples / lead.counts_per_unit + lead.scaling.offset(start, len(samples))


def marked_seconds(values, **options):
    return [
        (round(a / FS, 2), round(b / FS, 2)) for a, b in lead_of(values, **options).marks.marked
    ]


def with_stretch(values, first_s, last_s, value):
    changed = values.copy()
    changed[round(first_s * FS) : round(last_s * FS)] = value
    return changed


@pytest.mark.parametrize("fs", [130, 360, 1000])
@pytest.mark.parametrize(("scale", "offset"), [(0.1, 0), (10, -7), (-1, 0), (1e-3, 1), (4e4, 6e6)])
def test_scale_sign_and_offset_do_not_reach_the_engine(fs, scale, offset):
    values = noisy_beats(12, fs)
    moved = lead_of(scale * values + offset, fs).read()
    np.testing.assert_allclose(np.sign(scale) * moved, lead_of(values, fs).read(), atol=1)


RNG = np.random.default_rng(0)
HARD = {
    "8 bits": np.rint(40 * BEATS + 128),
    "24 bits far from zero": np.rint(5000 * BEATS + 7e6),
    "huge artefacts": BEATS + 2000 * np.isin(np.arange(len(BEATS)) // 90, [70, 130, 200]),
    "mostly at a rail": with_stretch(BEATS, 8, 60, 3000),
    "mostly gap": with_stretch(BEATS, 8, 60, np.nan),
    "mostly faint noise": with_stretch(BEATS, 8, 60, RNG.normal(0, 0.002, 52 * FS)),
    "mostly huge hum": with_stretch(BEATS, 8, 60, sine(52, FS, 50, 300)),
    "an electrode that settles": BEATS + 300 * times(60, FS) / 60 * (times(60, FS) > 20),
    "an electrode that jumps": BEATS - 300 * (times(60, FS) > 20),
}


@pytest.mark.parametrize("case", HARD)
def test_beats_keep_their_resolution(case):
    lead = lead_of(HARD[case])
    assert 500 <= np.ptp(lead.read(FS, 6 * FS)) <= 4000
    restored = to_physical(lead, lead.read(FS, 6 * FS), FS)
    np.testing.assert_allclose(restored, HARD[case][FS : 6 * FS], atol=0.51 / lead.counts_per_unit)


def test_the_offset_follows_a_baseline_that_leaves_the_range():
    samples = lead_of(HARD["an electrode that jumps"]).read(30 * FS)
    assert np.corrcoef(samples, BEATS[30 * FS :])[0, 1] > 0.999


@pytest.mark.parametrize("fs", [128, 360, 513.625])
def test_blocks_and_slices_are_one_signal(fs, monkeypatch):
    values = noisy_beats(20, fs)
    values[1000:1400], values[1900:2300], values[1700:1702] = np.nan, 9.0, np.nan
    whole = lead_of(values, fs).read()
    monkeypatch.setattr(lead_module, "WORKING_SAMPLES", 777)
    monkeypatch.setattr(lead_module, "BLOCK_SAMPLES", 1111)
    monkeypatch.setattr(survey, "BLOCK_SAMPLES", 1111)
    lead = lead_of(values, fs)
    np.testing.assert_array_equal(np.concatenate(list(lead.blocks())), whole)
    np.testing.assert_array_equal(lead.read(1234, 4321), whole[1234:4321])


@pytest.mark.parametrize("fs", [100, 360, 497.45, 2000])
def test_positions_lead_back_to_the_input(fs):
    values = heartbeats(20, fs)
    values[round(9 * fs)] = np.nan
    lead = lead_of(values, fs)
    peak = 18 * FS + np.argmax(lead.read(18 * FS, 19 * FS - 80))
    assert values[lead.input_index(peak)] > 1.0
    assert abs(lead.model_index(lead.input_index(peak)) - peak) <= FS / fs / 2 + 0.5
    assert np.flatnonzero(lead.marked()).mean() == pytest.approx(9 * FS, abs=1)


@pytest.mark.parametrize("value", [np.nan, np.inf, 1e300, 0.0, -0.6, 40.0])
@pytest.mark.parametrize("stretch", [(0, 3), (20, 20.6), (20, 40), (57, 60)])
def test_gaps_and_flat_lines_are_marked_and_bridged(value, stretch):
    values = with_stretch(BEATS, *stretch, value)
    assert marked_seconds(values) == [stretch]
    lead = lead_of(values, repeat_beats=False)
    assert np.abs(to_physical(lead, lead.read()[lead.marked()][10:-10])).max() < 0.05


@pytest.mark.parametrize("stretch", [(0, 1), (20.2, 20.8), (20.2, 21.7), (59, 60)])
def test_beats_and_hum_go_on_in_step_across_a_gap(stretch):
    values = np.tile(BEATS[:288] + sine(0.8, FS, 50, 0.2), 75) + 5
    values += RNG.normal(0, 0.003, len(values))
    lead = lead_of(with_stretch(values, *stretch, np.nan))
    np.testing.assert_allclose(to_physical(lead, lead.read()), values, atol=0.03)


def test_a_noisy_stay_at_a_converter_s_limit_is_marked():
    counts = with_stretch(np.rint(900 * BEATS + 2000), 20, 21, RNG.integers(3, 15, FS))
    assert marked_seconds(counts, unit="counts") == [(20, 21)]


def test_a_brief_leap_to_a_rail_is_marked_but_a_pacing_spike_is_not():
    assert marked_seconds(with_stretch(BEATS, 20, 20.05, 9)) == [(20, 20.05)]
    assert marked_seconds(with_stretch(BEATS, 20, 20.006, 9)) == []


def test_pauses_and_coarse_baselines_are_signal():
    assert marked_seconds(with_stretch(np.rint(30 * BEATS), 20, 25, 0)) == []
    assert marked_seconds(with_stretch(BEATS, 20, 25, RNG.normal(0, 0.003, 5 * FS))) == []
    assert marked_seconds(3.0 * (times(60, FS) % 10 // 0.1 == 50)) == []
    assert marked_seconds(np.minimum(BEATS, 0.8)) == []


@pytest.mark.parametrize("value", [np.nan, 0.0, 512.0])
def test_a_lead_without_any_signal(value):
    lead = lead_of(np.full(5 * FS, value))
    assert lead.marked().all()
    assert not lead.read().any()


def test_one_spike_does_not_set_the_scale_of_a_short_humming_record():
    plain = noisy_beats(30, FS)
    spiked = with_stretch(plain, 0.4, 0.403, 500)
    amplitudes = [lead_of(values).scaling.amplitude for values in (plain, spiked)]
    assert amplitudes[1] == pytest.approx(amplitudes[0], rel=0.05)
