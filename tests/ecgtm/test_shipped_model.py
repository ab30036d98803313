"""What the shipped models must keep, and what they must take away, on generated signals."""

import numpy as np
import pytest
from scipy import signal

import ecgtm
from ecgtm.alignment import run_aligned
from ecgtm.engines.native import Native
from ecgtm.layout import status_column
from ecgtm.model import load_model
from ecgtm.model.files import SHIPPED
from ecgtm.signals import harm
from ecgtm.signals.datasets import without_drift
from ecgtm.stream import Options
from support.random_models import heartbeats

FS, SECONDS = 360, 60
T = np.arange(SECONDS * FS) / FS
ALWAYS = Options(gate=False)


def band_noise(seed, low_hz, high_hz):
    sos = signal.butter(2, (low_hz, high_hz), "bandpass", fs=FS, output="sos")
    noise = signal.sosfilt(sos, np.random.default_rng(seed).normal(size=2 * len(T)))[len(T) :]
    return noise / noise.std()


# In microvolts, 13 dB under the beats: drift, muscle and hum.
LIGHT_NOISE = (
    35 * band_noise(0, 0.05, 0.3) + 12 * band_noise(1, 15, 120) + 25 * np.sin(100 * np.pi * T)
)
OWN_NOISE = 3 * band_noise(2, 1, 100)


def run(microvolts, options=ALWAYS, model=None):
    """With the gate off, so that no test passes merely because the gate stayed shut."""
    model = load_model(model).with_parts(())
    return run_aligned(model, Native(model, options), np.round(microvolts).astype(np.int16))


def cleaned(clean, **how):
    return run(clean + OWN_NOISE + LIGHT_NOISE, **how).samples.astype(float)


def kept(base, feature):
    """The share of `feature` that comes through on top of `base`."""
    through = cleaned(base + feature) - cleaned(base)
    through, feature = (without_drift(x, FS)[FS:-FS] for x in (through, feature))
    return through @ feature / (feature @ feature)


def gain_db(clean, noise, output, span=slice(2 * FS, -2 * FS)):
    return 10 * np.log10(noise[span].var() / (output - clean)[span].var())


def beat_average(samples, bpm, from_s, to_s):
    peaks = (np.arange(3, int(SECONDS * bpm / 60) - 3) + 0.5) * 60 / bpm
    return np.mean(
        [samples[round((p + from_s) * FS) : round((p + to_s) * FS)].mean() for p in peaks]
    )


BEATS = heartbeats(SECONDS)
NO_P = heartbeats(SECONDS, p_wave=0)
CLEAN = without_drift(BEATS, FS) + OWN_NOISE


def test_atrial_flutter_waves_survive():
    assert kept(NO_P, 100 * signal.sawtooth(2 * np.pi * 4.9 * T, 0.25)) > 0.9


def test_atrial_fibrillation_waves_survive():
    assert kept(NO_P, 30 * band_noise(3, 5, 8)) > 0.85


def test_p_waves_survive():
    assert kept(NO_P, BEATS - NO_P) > 0.93


def test_pacing_spikes_survive():
    spikes = np.zeros(len(T))
    at = np.round((np.arange(2, 68) + 0.5) * FS * 60 / 70).astype(int) - 20
    spikes[at] = 1500
    assert ((cleaned(BEATS + spikes) - cleaned(BEATS))[at] > 0.9 * 1500).all()


@pytest.mark.parametrize("shift_uv", [200, -200])
def test_an_st_shift_survives(shift_uv):
    since_peak = T % (60 / 70) - 30 / 70
    output = cleaned(
        BEATS + shift_uv * np.interp(since_peak, [0.02, 0.05, 0.2, 0.32], [0, 1, 1, 0])
    )
    level = beat_average(output, 70, 0.07, 0.11) - beat_average(output, 70, -0.09, -0.07)
    assert level == pytest.approx(shift_uv, abs=15)


def test_a_pause_of_five_seconds_stays_empty_and_keeps_its_beats():
    pause = slice(round(30 * 60 / 70 * FS), round(36 * 60 / 70 * FS))
    paused = BEATS.copy()
    paused[pause] = 0
    output = cleaned(paused)
    assert np.ptp(output[pause]) < 0.15 * np.ptp(BEATS)
    for beat in (slice(pause.start - 300, pause.start), slice(pause.stop, pause.stop + 300)):
        assert np.ptp(output[beat]) == pytest.approx(np.ptp(BEATS), rel=0.05)


def test_p_waves_survive_a_ventricular_standstill():
    ventricles = NO_P * ((T < 30 * 60 / 70) | (T > 36 * 60 / 70))
    in_pause = (BEATS - NO_P) * (ventricles == 0) * (np.abs(T - 28.3) < 2.6)
    assert kept(ventricles + BEATS - NO_P - in_pause, in_pause) > 0.8


@pytest.mark.parametrize("bpm", [30, 220])
def test_extreme_rates_survive(bpm):
    beats = without_drift(heartbeats(SECONDS, bpm=bpm), FS)
    output = cleaned(beats)
    assert gain_db(beats, LIGHT_NOISE, output) > 3
    heights = [
        beat_average(x, bpm, -0.004, 0.004) - beat_average(x, bpm, 0.022, 0.03)
        for x in (output, beats)
    ]
    assert heights[0] == pytest.approx(heights[1], rel=0.03)


@pytest.mark.parametrize("model", SHIPPED)
@pytest.mark.parametrize("hz", [2.5, 4, 6, 8])
def test_a_ventricular_rhythm_is_kept_from_its_onset(model, hz):
    turns = 2 * np.pi * np.cumsum(hz * (1 + 0.1 * band_noise(4, 0.1, 1))) / FS
    wave = 400 * (np.sin(turns) + 0.2 * np.sin(2 * turns)) * np.exp(0.3 * band_noise(5, 0.1, 0.6))
    given = np.where(T < harm.LEAD_IN_SECONDS, BEATS, wave) + 300 * band_noise(6, 0.05, 0.3)
    assert harm.kept_percent(given, cleaned(given, model=model), FS) > 95


@pytest.mark.parametrize("hz", [3, 5])
def test_a_ventricular_rhythm_is_kept_while_a_pacemaker_goes_on_firing(hz):
    turns = 2 * np.pi * np.cumsum(hz * (1 + 0.1 * band_noise(4, 0.1, 1))) / FS
    wave = 0.3 * np.sin(turns) * np.exp(0.3 * band_noise(5, 0.1, 0.6))
    given = 1000 * harm.with_spikes(np.where(T < harm.LEAD_IN_SECONDS, BEATS / 1000, wave), FS)
    assert harm.kept_percent(given, cleaned(given), FS) > 85


def test_p_waves_at_their_own_rate_survive():
    marks = np.arange(len(T)) % round(60 * FS / 97) == 0
    assert kept(NO_P, 150 * np.convolve(marks, np.hanning(40), "same")) > 0.85


@pytest.mark.parametrize("gate", [True, False])
@pytest.mark.parametrize("noise_uv", [0, 3])
def test_a_pulse_leaves_the_line_where_it_was(gate, noise_uv):
    pulses = 1000 * harm.pulse_train(FS) + noise_uv * band_noise(7, 0.5, 150)
    assert harm.impulse_offset_uv(run(pulses, Options(gate=gate)).samples / 1000, FS) < 100


def test_a_clean_signal_comes_back_sample_for_sample():
    assert np.array_equal(run(CLEAN, Options()).samples, np.round(CLEAN))


def test_the_gate_opens_and_shuts_without_a_step():
    noise = 8 * LIGHT_NOISE * np.interp(T, [20, 21, 34, 35], [0, 1, 1, 0])
    given = np.round(CLEAN + noise + 9000)
    output = run(given, Options())
    gate = output.status[:, status_column(load_model(), "gate")]
    assert gate[:300].max() == gate[-100:].max() == 0
    assert gate[500:750].min() == 256
    steps = np.abs(np.diff(given - output.samples))
    ramping = np.repeat((gate > 0) & (gate < 256), 16)[:-1]
    # No step of what is taken away is larger than the noise's own, or than a few counts.
    assert steps[ramping].max() <= np.abs(np.diff(noise))[ramping].max() + 8


@pytest.mark.parametrize(("scale", "offset"), [(-1, 0), (1, 15000), (10, 0), (0.5, -9000)])
def test_sign_offset_and_scale_hardly_change_the_gain(scale, offset):
    noise = 2 * LIGHT_NOISE
    plain = run(CLEAN + noise).samples
    changed = run(scale * (CLEAN + noise) + offset).samples / scale
    assert gain_db(CLEAN, noise, changed) == pytest.approx(gain_db(CLEAN, noise, plain), abs=0.3)


def test_a_converter_with_steps_of_over_3_uv_loses_under_half_a_db():
    noise = 2 * LIGHT_NOISE
    fine, coarse = (run(scale * (CLEAN + noise) - 9000).samples / scale for scale in (1, 0.3))
    assert gain_db(CLEAN, noise, coarse) > gain_db(CLEAN, noise, fine) - 0.5 > 12


@pytest.mark.parametrize("scale", [0.1, 10])
def test_a_recording_may_have_any_scale(scale):
    noise = 2 * LIGHT_NOISE
    plain, scaled = (ecgtm.denoise(k * (CLEAN + noise), FS) / k for k in (1, scale))
    assert gain_db(CLEAN, noise, scaled) == pytest.approx(gain_db(CLEAN, noise, plain), abs=0.05)


def test_the_first_and_last_seconds_keep_at_most_4_db_more_noise_than_the_middle():
    noise = 5 * LIGHT_NOISE
    output = run(CLEAN + noise, Options()).samples
    assert gain_db(CLEAN, noise, output) > 12
    # Their gain is no measure against the middle's: any 2 s hold only part of the slow noise.
    left = output - CLEAN
    for end in (slice(2 * FS), slice(-2 * FS, None)):
        assert gain_db(CLEAN, noise, output, end) > 12
        assert 10 * np.log10(left[end].var() / left[2 * FS : -2 * FS].var()) < 4


@pytest.mark.parametrize("hz", [49.5, 50.5, 59.5, 60.5])
def test_mains_is_found_off_nominal(hz):
    hum = 200 * np.sin(2 * np.pi * hz * T)
    output = run(CLEAN + hum, Options())
    assert set(output.status[:, status_column(load_model(), "mains_hz")]) == {round(hz, -1)}
    assert gain_db(CLEAN, hum, output.samples) > 26


def test_the_delays_are_within_their_promises():
    assert load_model().delay_samples <= 4.5 * FS
    assert load_model("low-latency").delay_samples <= 0.5 * FS


def test_hum_whose_size_swings_is_taken_out():
    hum = 200 * np.sin(100 * np.pi * T) * (1 + 0.6 * np.sin(4 * np.pi * T))
    assert gain_db(CLEAN, hum, run(CLEAN + hum, Options()).samples) > 17


def test_bursts_of_muscle_noise_open_the_gate_and_are_taken_out():
    bursts = 150 * band_noise(9, 20, 150) * (T % 5.3 < 0.5)
    assert gain_db(CLEAN, bursts, run(CLEAN + bursts, Options()).samples) > 10


@pytest.mark.parametrize("band_hz", [(0.05, 0.5), (0.3, 1), (0.5, 2), (1, 6), (3, 12)])
@pytest.mark.parametrize("hiss_uv", [0, 10])
def test_loud_noise_opens_the_gate_without_drift_or_hiss_beside_it(band_hz, hiss_uv):
    steep = signal.butter(4, band_hz, "bandpass", fs=FS, output="sos")
    noise = signal.sosfilt(steep, np.random.default_rng(11).normal(size=2 * len(T)))[len(T) :]
    given = CLEAN + hiss_uv * band_noise(12, 1, 150) + noise * CLEAN.std() / noise.std()
    assert np.mean(run(given, Options()).status[:, status_column(load_model(), "gate")] > 0) > 0.9


def test_a_lone_spike_stays_and_is_no_beat():
    at, lead = np.round((np.arange(12, 60, 9) + 0.95) * FS * 60 / 70).astype(int), CLEAN.copy()
    lead[at] += 1500
    assert (ecgtm.denoise(lead, FS) - CLEAN)[at].min() > 0.9 * 1500
    assert ecgtm.detect_beats(lead, FS).labels.tolist() == ["N"] * 70


def test_a_strip_of_ten_seconds_is_cleaned_within_1_db_of_a_minute():
    motion = 120 * band_noise(10, 1, 8)
    strip, minute = (
        gain_db(CLEAN[:end], motion, ecgtm.denoise((CLEAN + motion)[:end], FS), slice(end))
        for end in (10 * FS, SECONDS * FS)
    )
    assert strip > minute - 1
    assert min(strip, minute) > 1


def test_the_low_latency_model_keeps_its_gate_shut_for_a_pulse():
    output = run(1000 * harm.pulse_train(FS), Options(), "low-latency").samples
    assert harm.impulse_offset_uv(output / 1000, FS) < 100
