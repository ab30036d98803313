"""What the shipped model's beats and quality must do on signals whose answer is plain."""

import numpy as np
import pytest
from scipy import signal as filters

from ecgtm.beats.finding import find_beats, unusable_seconds
from ecgtm.cleaning.lead import Lead
from ecgtm.evaluation.quality import real_noise
from ecgtm.evaluation.study import Study
from ecgtm.model import load_model
from ecgtm.recordings import Channel
from ecgtm.signals import datasets
from ecgtm.signals.generated import beat_at
from ecgtm.trainer.corpus import TRAINING_RHYTHMS_S
from ecgtm.trainer.settings import PRESETS
from support.random_models import heartbeats
from support.random_parts import with_pvcs

FS = 360


def lead_of(values):
    return Lead(Channel.from_array(values / 1000, FS), load_model().fs)


@pytest.mark.parametrize("every", [2, 7])
@pytest.mark.parametrize("sign", [1, -1])
def test_pvcs_are_found_in_bigeminy_and_alone_either_way_up(every, sign):
    signal, _, is_pvc = with_pvcs(30, every=every)
    found = find_beats(lead_of(sign * signal.astype(float)), load_model())
    assert found.labels.tolist() == np.where(is_pvc, "V", "N").tolist()


@pytest.mark.parametrize("seed", range(3))
def test_a_smooth_pvc_is_found_the_first_time_under_muscle_noise(seed):
    t, at_s = np.arange(30 * FS) / FS, 20.2
    normal = sum(beat_at(t - peak) for peak in np.arange(0.4, 30, 0.8) if abs(peak - at_s) > 0.3)
    pvc = beat_at(t - at_s, [(0, 0.04, 1.4), (0.24, 0.07, -0.5)])
    found = find_beats(
        lead_of(1000 * (normal + pvc) + 50 * motion(30, (15, 120), seed)), load_model()
    )
    assert found.samples[found.labels == "V"] / FS == pytest.approx([at_s], abs=0.1)


@pytest.mark.parametrize("bpm", [20, 30, 200])
def test_slow_and_fast_rhythms_are_counted(bpm):
    signal = heartbeats(30, FS, bpm) + np.random.default_rng(0).normal(0, 5, 30 * FS)
    summary = find_beats(lead_of(signal), load_model()).summary()
    assert (summary["beats"], summary["pvcs"], summary["unreadable_beats"]) == (bpm // 2, 0, 0)


@pytest.mark.parametrize("hz", [3.5, 4.5, 6])
def test_fibrillation_is_not_unusable_but_noise_is(hz):
    t = np.arange(20 * FS) / FS
    wave = 500 * np.sin(2 * np.pi * (hz * t + 0.3 * np.sin(t))) * (1 + 0.2 * np.sin(2 * t))
    noise = np.random.default_rng(0).normal(0, 500, len(t))
    assert not unusable_seconds(lead_of(wave), load_model()).any()
    assert unusable_seconds(lead_of(noise), load_model()).mean() > 0.9


@pytest.mark.parametrize("size", [1.5, -2.5])
@pytest.mark.parametrize("period_s", [1.4, 2.2])
def test_tall_pvcs_in_slow_bigeminy_are_not_taken_for_artifacts(size, period_s):
    t = np.arange(40 * FS) / FS % period_s
    pvc = beat_at(t - 0.85, [(0, 0.02, size), (0.05, 0.02, -0.3 * size), (0.25, 0.06, -0.3 * size)])
    signal = 1000 * (beat_at(t - 0.3) + pvc) + np.random.default_rng(0).normal(0, 6, len(t))
    assert not unusable_seconds(lead_of(signal), load_model()).any()


def motion(seconds, band_hz, seed=0):
    band = filters.butter(2, band_hz, "bandpass", fs=FS, output="sos")
    noise = filters.sosfilt(band, np.random.default_rng(seed).normal(size=seconds * FS))
    return noise / noise.std()


@pytest.mark.parametrize("band_hz", [(1, 15), (2, 12), (5, 40)])
def test_motion_that_buries_the_beats_is_unusable_though_it_fills_the_band_of_vf(band_hz):
    signal = heartbeats(30) + 1200 * motion(30, band_hz) * (np.arange(30 * FS) >= 15 * FS)
    unusable = unusable_seconds(lead_of(signal), load_model())
    assert not unusable[:14].any()
    assert unusable[16:].mean() > 0.9


@pytest.mark.parametrize("seed", range(3))
def test_a_jolt_is_unusable_and_the_seconds_around_it_are_not(seed):
    signal = heartbeats(30) + 10 * motion(30, (5, 60))
    signal[15 * FS : 16 * FS] += 2500 * motion(1, (1, 12), seed) * filters.windows.tukey(FS)
    unusable = np.flatnonzero(unusable_seconds(lead_of(signal), load_model()))
    assert 15 in unusable
    assert set(unusable) <= {14, 15, 16, 17}


def test_fibrillation_does_not_excuse_the_noise_that_follows_it():
    t = np.arange(30 * FS) / FS
    wave = 500 * np.sin(2 * np.pi * (5 * t + 0.3 * np.sin(t)))
    signal = np.where(t < 15, wave, 500 * motion(30, (1, 60)))
    unusable = unusable_seconds(lead_of(signal), load_model())
    assert not unusable[:15].any()
    assert unusable[20:].all()


@pytest.mark.parametrize("name", TRAINING_RHYTHMS_S)
def test_recorded_vt_and_vf_are_never_unusable_even_small_and_inverted(data, name):
    millivolts = datasets.read_cudb(data, name)
    lead = Lead(Channel.from_array(-millivolts / 4, datasets.CUDB_FS), FS)
    unusable = unusable_seconds(lead, load_model())
    assert not any(unusable[first:last].any() for first, last in TRAINING_RHYTHMS_S[name])


@pytest.mark.databases("wearable")
def test_real_unreadable_seconds_are_found_and_test_rhythms_spared(data, tmp_path):
    for name in ("wearable", "cudb", "mitdb", "nstdb"):  # without CinC 2017, which is slow
        (tmp_path / name).symlink_to(data / name)
    figures = real_noise.measure(
        Study(load_model(), tmp_path, "test", []), PRESETS["quick"]
    ).figures
    # Training runs score from 84 to 97 % on these few wearers.
    assert figures["model"]["wearable_balanced_percent"] >= 80
    assert figures["model"]["rhythm_unusable_percent"] == 0


@pytest.mark.parametrize("kind", ["hum", "hiss", "ramp"])
def test_a_loose_electrode_is_unusable_and_has_no_beats(kind):
    t = np.arange(20 * FS) / FS
    loose = {
        "hum": 300 * np.sin(120 * np.pi * t),
        "hiss": 300 * motion(20, (1, 150)),
        "ramp": 60 * t,
    }
    found = find_beats(lead_of(loose[kind]), load_model())
    assert found.unusable[3:].mean() >= 0.95
    assert found.summary()["heart_rate_bpm"] is None


def test_an_artifact_that_the_end_cuts_is_no_pvc():
    signal = heartbeats(10.1)
    signal[-40:] += 2000 * np.hanning(40)
    assert "V" not in find_beats(lead_of(signal), load_model()).labels
