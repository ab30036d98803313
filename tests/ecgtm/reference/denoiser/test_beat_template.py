"""The tracker, the beat template and the resonators, seen through their measures."""

import numpy as np
import pytest
from scipy import signal

from ecgtm.model.measures import DB_PER_LEVEL, matched_names, measure_names
from ecgtm.reference.denoiser import beat_template
from ecgtm.reference.denoiser.beat_template import RELIABLE_BEATS
from ecgtm.reference.denoiser.components import Splitter
from ecgtm.reference.denoiser.features import Meter
from ecgtm.reference.denoiser.peaks import LEAD_HOPS
from ecgtm.reference.fixed import ints
from ecgtm.trainer.denoiser.design import design_path
from support.random_models import heartbeats
from support.recipes import path_settings

PATH = design_path(path_settings())
SECONDS = np.arange(40 * 360) / 360
BEATS = heartbeats(40, bpm=72)  # an R peak at sample 150, and every 300 from there
SETTLED = slice(400, None)


def measured(samples):
    """By name, with a row for each boundary of the input."""
    hops = ints(np.round(samples)).reshape(-1, PATH.hop)
    components = Splitter(PATH, None, int(hops[0, 0])).process(hops)
    values = Meter(PATH, int(hops[0, 0])).process(components).values
    late = PATH.front_hops + PATH.lookahead_hops
    return dict(zip(measure_names(PATH), values[late:].T, strict=True))


def motion(seed, rms):
    band = signal.butter(2, (1, 6), "bandpass", fs=360, output="sos")
    noise = signal.sosfilt(band, np.random.default_rng(seed).normal(size=len(BEATS)))
    return rms * noise / noise.std()


def with_wide_beats(at):
    """The beats at these samples are swapped for wide ones that point down."""
    samples = BEATS.copy()
    for peak in at:
        samples[peak - 150 : peak + 150] = -1500 * np.exp(-((np.arange(-150, 150) / 14) ** 2))
    return samples


@pytest.mark.parametrize("rms", [0, 250])
def test_the_phase_counts_from_each_beat_in_motion_too(rms):
    phase = measured(BEATS + motion(0, rms))["phase"]
    at_beats = np.flatnonzero(phase == LEAD_HOPS)[8:] * PATH.hop
    assert np.abs(at_beats % 300 - 150).max() <= PATH.hop
    assert np.abs(np.diff(at_beats) - 300).max() <= PATH.hop


@pytest.mark.parametrize("bpm", [45, 72, 150])
def test_the_pace_is_the_interval(bpm):
    pace = measured(heartbeats(40, bpm=bpm))["pace"][SETTLED]
    assert np.abs(pace - 60 / bpm * 360 / PATH.hop).max() <= 1


def test_beats_are_expected_and_motion_is_not():
    quiet, moving = (measured(BEATS + motion(1, rms)) for rms in (0, 2000))
    in_t_wave = quiet["phase"][SETTLED] == LEAD_HOPS + 5
    assert np.median(quiet["unexpected.remainder"][SETTLED][in_t_wave]) <= 3
    assert np.median(moving["unexpected.remainder"][SETTLED]) >= 56


def test_what_is_left_follows_the_size_of_the_motion():
    soft, loud = (measured(BEATS + motion(2, rms))["residue.remainder"] for rms in (40, 160))
    assert np.median((loud - soft)[SETTLED]) * DB_PER_LEVEL == pytest.approx(12, abs=1.5)


def test_another_shape_gets_a_beat_template_of_its_own_and_spoils_no_other():
    peaks = 150 + 300 * np.arange(14, 42, 4)
    beats_averaged = measured(with_wide_beats(peaks))["backing"]
    assert beats_averaged[peaks // PATH.hop].tolist() == list(range(len(peaks)))
    assert beats_averaged[(peaks + 300) // PATH.hop].min() > RELIABLE_BEATS


def test_flutter_is_a_tone_and_motion_is_none():
    flutter = 100 * signal.sawtooth(2 * np.pi * 4.7 * SECONDS, 0.75)
    steady, restless = (
        np.median((named["tone"] - named["tones"])[SETTLED]) * DB_PER_LEVEL
        for named in (measured(BEATS + flutter), measured(BEATS + motion(3, 60)))
    )
    assert steady > restless + 3


def test_a_change_of_the_t_wave_repeats_and_motion_does_not():
    t_waves = 300 * np.exp(-(((np.arange(len(BEATS)) % 300 - 240) / 25) ** 2))
    repeat = measured(BEATS + motion(6, 60) - t_waves * (SECONDS > 20))["repeat"]
    in_t_waves = repeat[(240 + 300 * np.arange(40)) // PATH.hop] * DB_PER_LEVEL
    assert np.median(in_t_waves[25:29]) > 6
    assert np.median(in_t_waves[8:24]) < 2


@pytest.mark.parametrize(
    ("name", "without", "share"), [("HANDING_HZ", 0, 0.95), ("returning_bands", lambda _: (), 0.99)]
)
def test_each_sweep_lets_the_shares_reach_more_of_the_motion(monkeypatch, name, without, share):
    noise = motion(4, 200)
    hops = ints(np.round(BEATS + noise)).reshape(-1, PATH.hop)
    bands = Splitter(PATH, None, int(hops[0, 0])).process(hops).at_boundaries[PATH.front_hops :]

    def left_rms():
        named = measured(BEATS + noise)
        shares = np.array([named[f"unexpected.{name}"] for name in matched_names(PATH)]).T / 64
        taken = (shares.clip(max=1) * bands[: len(shares), PATH.matched_components]).sum(axis=1)
        return (noise[:: PATH.hop][: len(taken)] - taken)[SETTLED].std()

    handing = left_rms()
    monkeypatch.setattr(beat_template, name, without)
    assert handing < share * left_rms()


def test_loud_noise_is_averaged_over_more_beats(monkeypatch):
    def error():
        expected = measured(BEATS + motion(5, 400))["expected.remainder"][SETTLED]
        return np.median(expected - measured(BEATS)["expected.remainder"][SETTLED])

    longer = error()
    monkeypatch.setattr(beat_template, "MEMORY_AT_REFERENCE", -100)
    assert longer < error()


def test_a_second_kind_of_odd_beat_does_not_cost_the_first_its_beat_template():
    peaks = 150 + 300 * np.arange(14, 42, 4)
    samples = with_wide_beats(peaks)
    for peak in peaks + 600:
        samples[peak - 150 : peak + 150] = 1500 * np.exp(-((np.arange(-150, 150) / 14) ** 2))
    beats_averaged = measured(samples)["backing"]
    for own in (peaks, peaks + 600):
        assert beats_averaged[own // PATH.hop].tolist() == list(range(len(peaks)))
