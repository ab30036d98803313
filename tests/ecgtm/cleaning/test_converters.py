"""Faults of converters, loggers and front ends, and the rare hearts that must not pass for them."""

import json

import numpy as np
import pytest
import wfdb
from scipy import signal

import ecgtm
from ecgtm.cleaning.lead import Lead
from ecgtm.recordings import Channel
from ecgtm.signals.generated import beat_at
from support.emulator import ecgtm as command
from support.recordings import WAVES, error_uv, heartbeats, sine, times

RATES = (128, 500, *(pytest.param(fs, marks=pytest.mark.slow) for fs in (250, 1000)))


def lead_of(values, fs):
    return Lead(Channel.from_array(values, fs, unit="counts"), 360)


def lost_s(lead):
    return np.array([(start, stop) for start, stop in lead.marks.lost]) / lead.channel.fs


def noise(seconds, fs, size, seed=0):
    return np.random.default_rng(seed).normal(0, size, round(seconds * fs))


def wrapped(counts, bits, is_signed):
    half = 2 ** (bits - 1) * is_signed
    return (counts + half) % 2**bits - half


@pytest.mark.parametrize("fs", RATES)
@pytest.mark.parametrize(
    ("bits", "is_signed", "gain", "offset", "count_size"),
    [
        (16, True, 6000, 27000, 1),
        (16, True, -6000, -27000, 1),
        (16, True, 30000, 0, 1),
        (16, True, 6000, 27000, 1 / 6000),
        (12, True, 900, 1300, 1),
        (24, True, 2e4, 2**23 - 15000, 1),
        (16, False, 1000, 0, 1),
        (16, False, 100, 0, 1),
        (16, False, 1000, -200, 1),
        (24, False, 2e4, 0, 1),
        (32, False, 2e4, 0, 1),
    ],
)
def test_values_that_wrap_are_unwrapped(fs, bits, is_signed, gain, offset, count_size):
    counts = np.rint(gain * heartbeats(20, fs) + offset)
    counts[5 * fs : 6 * fs] = np.nan
    lead = lead_of(count_size * wrapped(counts, bits, is_signed), fs)
    np.testing.assert_allclose(lead.channel.read(), count_size * counts, atol=1e-6)
    assert len(lead.notes) == 1 and f"wraps around at {bits} bits" in lead.notes[0]


def test_a_drift_through_several_wraps_is_followed_across_blocks():
    counts = np.rint(3000 * heartbeats(600, 1000) + 400 * times(600, 1000))
    unwrapped = lead_of(wrapped(counts, 16, True), 1000).channel.read()
    assert np.ptp(unwrapped - counts) == 0


@pytest.mark.parametrize("fs", (100, *RATES))
def test_large_jumps_that_are_signal_are_not_unwrapped(fs):
    beats, t = heartbeats(20, fs), times(20, fs)
    spikes, is_off = np.arange(len(t)) % fs == 7, (t > 5) & (t < 15)
    signals = [noise(20, fs, 300)]
    for size in np.geomspace(500, 4000, 7):
        signals += [
            size * beats,
            200 * beats + size * spikes,
            100 * beats + size * (t > 10),
            size * (t % 1 < 0.5) + noise(20, fs, 3),
            100 * beats + sine(20, fs, 50, size),
            np.where(is_off, sine(20, fs, 60, size), 200 * beats).clip(-512, 511),
        ]
    for index, values in enumerate(signals):
        assert lead_of(np.rint(values), fs).wraps is None, index


@pytest.mark.parametrize("fs", RATES)
@pytest.mark.parametrize("offset", [0, 900, -7e6])
@pytest.mark.parametrize("length_s", [0.1, 0.3, 0.45, 2])
def test_runs_of_zeros_are_gaps(fs, offset, length_s):
    counts = np.rint(4000 * heartbeats(30, fs) + offset + noise(30, fs, 30))
    stretches = [(start_s, start_s + length_s) for start_s in (3, 8.2, 12.75, 17.9, 24.4)]
    for start_s, stop_s in stretches:
        counts[round(start_s * fs) : round(stop_s * fs)] = 0
    np.testing.assert_allclose(lost_s(lead_of(counts, fs)), stretches, atol=0.01)


def test_frequent_lost_packets_do_not_spoil_the_rest_and_stay_zero():
    clean = 1000 * heartbeats(30, 250) + 7e6
    is_lost = np.arange(len(clean)) % 290 // 5 == 20
    noisy = np.where(is_lost, 0, clean + sine(30, 250, 50, 300))
    with pytest.warns(UserWarning, match="exact zeros"):
        output = ecgtm.denoise(noisy, 250)
    assert not output[is_lost].any()
    assert error_uv(output[~is_lost], clean[~is_lost]) / 1000 < 30


@pytest.mark.parametrize("fs", RATES)
def test_zeros_that_are_signal_are_no_gaps(fs):
    simulated = beat_at(times(20, fs) % 0.9 - 0.4, WAVES)
    beats = heartbeats(20, fs)
    signals = [np.rint(gain * beats) for gain in (30, 100, 200, 400)]
    signals += [np.round(simulated, 2), np.round(simulated, 4), 3.0 * (times(20, fs) % 0.4 < 0.1)]
    signals += [np.rint(1000 * beats + floor).clip(0) for floor in (50, 150)]
    assert [np.isnan(lead_of(values, fs).channel.read()).sum() for values in signals] == [0] * len(
        signals
    )


def square_wave(seconds, fs, hz, duty, high_pass_hz):
    """As a front end records it: with a band limit, ringing and some noise."""
    fine = 1000.0 * (times(seconds, 4000) * hz % 1 < duty)
    if high_pass_hz:
        fine = signal.lfilter(*signal.butter(1, high_pass_hz, "high", fs=4000), fine - 1000 * duty)
        fine = signal.sosfilt(signal.butter(4, 40, fs=4000, output="sos"), fine)
    return np.rint(
        np.interp(times(seconds, fs), times(seconds, 4000), fine) + noise(seconds, fs, 8)
    )


@pytest.mark.parametrize("fs", RATES)
@pytest.mark.parametrize("high_pass_hz", [0, 0.05, 0.67])
@pytest.mark.parametrize(("hz", "duty"), [(0.25, 0.5), (0.977, 0.5), (2, 0.5), (4, 0.5), (1, 0.1)])
def test_a_test_wave_is_unusable_with_a_note(fs, high_pass_hz, hz, duty):
    lead = lead_of(square_wave(20, fs, hz, duty, high_pass_hz), fs)
    assert lost_s(lead).tolist() == [[0, 20]]
    assert "test wave, for 20 s" in lead.notes[0]


def test_the_heart_after_a_test_wave_is_counted():
    values = np.r_[square_wave(10.3, 250, 2, 0.5, 0.5), 1000 * heartbeats(30, 250)]
    with pytest.warns(UserWarning, match="test wave"):
        beats, seconds = ecgtm.detect_beats(values, 250), ecgtm.noise_timeline(values, 250)
    assert beats.summary()["heart_rate_bpm"] == pytest.approx(60 / 0.83, abs=0.5)
    assert set(seconds["quality"][:10]) == {"unusable"}
    assert "unusable" not in seconds["quality"][14:]


def loose_lead(seconds, fs, mains_hz, seed):
    """Hum over slow noise, both much larger while the lead is handled."""
    slow = signal.lfilter(*signal.butter(1, 1, fs=fs), noise(seconds, fs, np.sqrt(fs), seed))
    is_handled = np.abs(times(seconds, fs) - seconds / 3) < 3
    return sine(seconds, fs, mains_hz, 800) * (1 + 2 * is_handled) + slow * (40 + 3000 * is_handled)


@pytest.mark.parametrize("fs", RATES)
@pytest.mark.parametrize("mains_hz", [49.9, 60.1])
def test_a_lead_off_the_body_is_unusable_with_a_note(fs, mains_hz):
    loose, beats = loose_lead(40, fs, mains_hz, fs), 1000 * heartbeats(20, fs)
    assert lost_s(lead_of(loose, fs)).tolist() == [[0, 40]]
    lead = lead_of(np.r_[beats, loose, beats], fs)
    assert lost_s(lead).tolist() == [[20, 60]]
    assert "off the body" in lead.notes[0]


@pytest.mark.parametrize("hum_mv", [0, 0.05, 0.5, 5])
@pytest.mark.parametrize("rhythm", ["pause", "flutter", "paced"])
def test_a_rare_heart_is_never_lost(rhythm, hum_mv):
    t = times(60, 500)
    paced = beat_at(t % 1 - 0.3, [(0, 0.04, -1.5), (0.25, 0.07, 0.6)]) + 4 * (t % 1 // 0.002 == 110)
    rare = {"pause": 0, "flutter": sine(60, 500, 4.5, 1), "paced": paced}[rhythm]
    values = np.where(t < 12, heartbeats(60, 500), rare + noise(60, 500, 0.01))
    lead = lead_of(np.rint(200 * (values + sine(60, 500, 50, hum_mv))), 500)
    assert (len(lead.marks.lost), lead.notes) == (0, [])


@pytest.mark.parametrize("fs", [500, 1000, 4000])
@pytest.mark.parametrize(("mains_hz", "duty"), [(50.03, 0.5), (59.98, 0.7), (50.03, 0.15)])
def test_no_edge_of_hum_is_left_as_a_spike_but_a_pacing_spike_is(fs, mains_hz, duty):
    beats, hum = heartbeats(20, fs), 2.0 * (times(20, fs) * mains_hz % 1 < duty)
    noisy = beats + hum + noise(20, fs, 0.02)
    error = (ecgtm.denoise(noisy, fs) - beats)[fs:-fs]
    assert np.abs(error - np.median(error)).max() < 0.6
    noisy[10 * fs] += 20
    assert ecgtm.denoise(noisy, fs)[10 * fs] - np.median(error) > 17


def run_on(name, shared, folder):
    """The notes, the grades, the beats' figures and the cleaned samples."""
    path = shared / "recordings" / "faults" / f"{name}.csv"
    flags = json.loads(path.with_name("expected.json").read_bytes())[path.name]["flags"].split()
    results = [
        command("noise", path, *flags),
        command("beats", path, *flags, "-o", folder, "--json"),
        command("denoise", path, *flags, "-o", folder),
    ]
    assert [result.exit_code for result in results] == [0, 0, 0]
    grades = np.array([row.split(",")[-1] for row in results[0].stdout.splitlines()[1:]])
    cleaned = np.loadtxt(folder / path.name, delimiter=",", skiprows=1)[:, 1]
    return [one.stderr for one in results], grades, json.loads(results[1].stdout)[0], cleaned


def test_the_file_with_dropouts(shared, tmp_path):
    notes, grades, beats, _ = run_on("zero_dropouts", shared, tmp_path)
    assert all("exact zeros" in note for note in notes)
    assert np.flatnonzero(grades == "unusable").tolist() == [10, 30, 51]
    assert beats["pvcs"] == 0


def test_the_file_that_overflows(shared, tmp_path):
    notes, grades, beats, cleaned = run_on("wrapped_int16", shared, tmp_path)
    assert all("16 bits (an overflow)" in note for note in notes)
    assert ("unusable" not in grades, beats["unreadable_beats"], beats["pvcs"]) == (True, 0, 0)
    assert cleaned.max() > 2**15 and np.ptp(cleaned) < 15_000
    page = tmp_path / "page.html"
    command("report", shared / "recordings/faults/wrapped_int16.csv", "--fs", "250", "-o", page)
    assert "16 bits (an overflow)" in page.read_text("utf-8")


@pytest.mark.parametrize(
    ("name", "cause"), [("calibration_square", "test wave"), ("lead_off_hum", "off the body")]
)
def test_the_files_without_a_heart(name, cause, shared, tmp_path):
    notes, grades, beats, _ = run_on(name, shared, tmp_path)
    assert all(cause in note for note in notes)
    assert set(grades) == {"unusable"}
    assert (beats["heart_rate_bpm"], beats["pvc_burden_percent"]) == (None, None)


def test_the_file_whose_hum_has_edges(shared, tmp_path):
    notes, _, _, cleaned = run_on("hum_with_edges", shared, tmp_path)
    assert not any("off the body" in note for note in notes)
    # The QRS is 6 counts high, and the edges are 20.
    assert np.ptp(cleaned[1000:-1000]) < 12


@pytest.mark.slow
@pytest.mark.databases("cinc2015", "vfdb", "mitdb")
def test_no_real_episode_is_taken_for_a_fault(data):
    alarms = (data / "cinc2015").glob("*.hea")
    paths = [path for path in alarms if int(path.stem[1:4]) % 3 == 0]
    paths += [data / "vfdb" / name for name in ("418", "420", "422", "426", "430", "609", "611")]
    paths += [data / "mitdb" / name for name in ("102", "104", "107", "207", "232")]
    noted = {}
    for path in paths:
        record = wfdb.rdrecord(str(path.with_suffix("")))
        for index, values in enumerate(record.p_signal.T):
            if notes := lead_of(values, record.fs).notes:
                noted[f"{path.stem}/{index}"] = notes
    assert noted == {}
