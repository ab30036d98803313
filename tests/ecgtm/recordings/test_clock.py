from functools import partial

import numpy as np
import pytest
from scipy import io

from ecgtm.errors import InputError
from ecgtm.recordings import read_recording
from ecgtm.recordings.recording import Request
from ecgtm.recordings.tables.table import Column, interpret_table
from support.recordings import heartbeats

ROWS = 6000


def jitter_s(mean):
    return np.random.default_rng(1).exponential(mean, ROWS)


def packets(seconds, size):
    """Each row gets the time at which its packet was complete."""
    return np.repeat(seconds[size - 1 :: size], size)


CLOCKS = {
    "exact": (513.625, lambda t: t),
    "whole milliseconds": (360, lambda t: t.round(3)),
    "milliseconds, nearly one a sample": (900, lambda t: t.round(3)),
    "milliseconds, two samples each": (2000, lambda t: np.floor(t * 1000 + 1e-6) / 1000),
    "hundredths": (360, lambda t: t.round(2)),
    "single precision": (250, lambda t: (t + 4000).astype(np.float32).astype(float)),
    "unix": (256, lambda t: t + 1.7e9),
    "late now and then": (500, lambda t: np.maximum.accumulate(t + jitter_s(0.0007))),
    "shared by a packet": (130, lambda t: packets(t + jitter_s(0.003), 20)),
    "in bursts": (250, lambda t: packets(t + jitter_s(0.003), 10) + np.arange(ROWS) % 10 * 2e-5),
    "on the first row of a packet": (200, lambda t: np.where(np.arange(ROWS) % 25, np.nan, t)),
}


def table_of(stamps, name="time", unit="s", fs=None, notes=None):
    ecg = Column("ecg", "mV", heartbeats(len(stamps) / 250, 250))
    request = Request(fs, (), [] if notes is None else notes)
    return interpret_table([Column(name, unit, stamps), ecg], 0, request)


@pytest.mark.parametrize("clock", CLOCKS)
def test_the_rate_is_found_and_no_gap_is_invented(clock):
    fs, stamped = CLOCKS[clock]
    (lead,) = table_of(stamped(np.arange(ROWS) / fs)).channels
    assert (lead.fs, lead.length) == (fs, ROWS)


@pytest.mark.parametrize("clock", CLOCKS)
def test_a_jump_becomes_a_gap(clock):
    fs, stamped = CLOCKS[clock]
    numbers = np.arange(ROWS) + 700 * (np.arange(ROWS) >= 3000)
    (lead,) = table_of(stamped(numbers / fs)).channels
    gap = np.flatnonzero(np.isnan(lead.read()))
    assert lead.fs == pytest.approx(fs, rel=1e-3)
    assert (gap[0], gap[-1]) == pytest.approx((3000, 3699), abs=2)


def test_a_long_pause_keeps_its_duration():
    numbers = np.arange(ROWS) + 360 * 3600 * (np.arange(ROWS) >= 1500)
    assert table_of((numbers / 360).round(3)).channels[0].length == numbers[-1] + 1


def test_whole_seconds_give_the_rate():
    assert table_of(np.floor(np.arange(ROWS) / 250 + 0.6)).channels[0].fs == 250


def test_single_lost_samples_are_found_in_place():
    lost = np.arange(50, ROWS, 97)
    table = table_of((np.delete(np.arange(ROWS), lost) / 360).round(3))
    assert table.channels[0].fs == 360
    np.testing.assert_array_equal(np.flatnonzero(np.isnan(table.channels[0].read())), lost)
    by_row = partial(table.grid.by_row, table.channels[0].reader)
    np.testing.assert_array_equal(by_row(40, 400), heartbeats(2, 250)[40:400])


def test_a_counter_that_wraps_shows_lost_samples():
    counter = np.delete(np.arange(ROWS) % 16.0, [100, 101, 102])
    lead = table_of(counter, "nSeq", "", fs=1000).channels[0]
    assert np.flatnonzero(np.isnan(lead.read())).tolist() == [100, 101, 102]


def test_a_clock_that_wraps_or_is_garbled_leaves_no_gap():
    stamps, notes = (np.arange(ROWS) * 4.0 + 60_000) % 65_536, []
    stamps[4000] = 9e6
    (lead,) = table_of(stamps, unit="ms", notes=notes).channels
    assert (lead.fs, lead.length) == (250, ROWS)
    assert notes == ["steps back in its clock: 1; rows were taken in their order"]


def test_a_clock_that_is_set_in_mid_run_needs_the_flag():
    stamps = np.arange(ROWS) / 250 + 1.7e9 * (np.arange(ROWS) > 500)
    with pytest.raises(InputError, match="limit of 7 days; with --fs"):
        table_of(stamps)
    assert table_of(stamps, fs=250).channels[0].length == ROWS


def stamped_early(t, size, early_s=0.3):
    packet = np.arange(len(t)) // size
    return t - early_s * ((packet > packet[-1] // 3) & (packet % 5 > 0))


def in_bursts(t, size, jitter_s=0.02):
    late = np.random.default_rng(2).uniform(0, jitter_s, len(t))
    arrived = packets(t + late, size) + np.arange(len(t)) % size * (t[1] / 20)
    return np.maximum.accumulate(arrived).round(3)


def dated_back_from_arrival(t, size):
    return t + np.repeat(np.random.default_rng(3).exponential(0.005, len(t) // size), size)


def stalling(t, size):
    """The computer is busy now and then, and reads the backlog at four times the rate."""
    reading = np.arange(len(t)) * t[1] / 4
    return (
        np.maximum.accumulate(t + 0.2 * (np.arange(len(t)) % (30 * size) == 99) - reading) + reading
    )


def shared_by_a_packet(t, size):
    late = np.random.default_rng(4).exponential(0.004, len(t))
    return np.maximum.accumulate(packets(t + late, size)).round(3)


JITTERS = [stamped_early, in_bursts, dated_back_from_arrival, stalling, shared_by_a_packet]
UNITS = {"s": 1, "ms": 1e3, "ns": 1e9}


@pytest.mark.parametrize("jitter", JITTERS)
@pytest.mark.parametrize(
    ("fs", "size", "unit"), [(130, 73, "ns"), (250, 125, "s"), (512, 16, "ms"), (1000, 20, "ms")]
)
def test_jitter_is_no_gap_and_lost_packets_are(jitter, fs, size, unit):
    rows = np.arange(60 * fs // size * size)
    (lead,) = table_of(UNITS[unit] * jitter(rows / fs, size), unit=unit).channels
    assert (lead.fs, lead.length) == (fs, len(rows))
    at, lost = size * (len(rows) // size // np.array([4, 2])), size * (fs // size + 1)
    numbers = rows + lost * np.searchsorted(at, rows, side="right")
    table = table_of(UNITS[unit] * jitter(numbers / fs, size), unit=unit)
    assert table.channels[0].fs == pytest.approx(fs, rel=1e-3)
    assert (table.grid.jump_rows.tolist(), table.grid.missing.tolist()) == (list(at), [lost] * 2)


@pytest.mark.parametrize("fs", [976.5625, 999, 950, 860, 1170, 1953.125, 488.28125, 99.5])
@pytest.mark.parametrize("step_ms", [0.001, 1.024], ids=["exact", "arduino"])
def test_a_clock_of_whole_milliseconds(fs, step_ms):
    stamps = np.floor(np.arange(4 * ROWS) * 1000 / fs // step_ms * step_ms + 0.3)
    (lead,) = table_of(stamps, unit="ms").channels
    assert (lead.fs, lead.length) == (pytest.approx(fs, rel=2e-4), 4 * ROWS)


@pytest.mark.parametrize("modulus", [16, 256, 65_536])
@pytest.mark.parametrize("stated", [250, 0])
def test_a_counter_outranks_arrival_times(modulus, stated):
    lost = np.concatenate([np.arange(500, 507), np.arange(2000, 2003), np.arange(4000, 4265)])
    numbers = np.delete(np.arange(ROWS + len(lost)), lost)
    columns = [
        Column("index", "", numbers % modulus),
        Column("ecg", "mV", heartbeats(ROWS / 250, 250)),
        Column("time", "s", in_bursts(numbers / 250, 50, 0.03)),
    ]
    (lead,) = interpret_table(columns, stated, Request()).channels
    assert lead.fs == 250
    np.testing.assert_array_equal(np.flatnonzero(np.isnan(lead.read())), lost)


def test_a_counter_of_packets_that_wraps():
    counter = np.delete(np.arange(ROWS) // 10 % 256.0, np.s_[3000:3020])
    lead = table_of(counter, "packet", "", fs=250).channels[0]
    assert np.flatnonzero(np.isnan(lead.read())).tolist() == list(range(3000, 3020))


def test_a_stated_rate_outranks_arrival_times():
    stamps, notes = in_bursts(np.arange(ROWS) / 260, 20), []
    columns = [Column("time", "s", stamps), Column("ecg", "mV", heartbeats(ROWS / 250, 250))]
    assert interpret_table(columns, 250, Request(notes=notes)).channels[0].fs == 250
    assert "'time' gives 260 Hz in uneven steps; used the former" in notes[0]


@pytest.mark.parametrize("rates", [(1170, 1060), (250, 500), (500, 250), (360, 340, 360)])
@pytest.mark.parametrize("lost", [0, 300])
def test_a_change_of_rate_is_followed(tmp_path, rates, lost):
    t = np.cumsum(np.repeat(1 / np.array(rates), ROWS))
    t = np.delete(t - t[0], np.s_[1000 : 1000 + lost])
    wave = np.sin(2 * np.pi * 3 * t)
    np.savetxt(tmp_path / "a.csv", np.c_[t, wave], ["%.3f", "%.4f"], ",", header="time_s,ecg")
    recording = read_recording(tmp_path / "a.csv", channels=["ecg"])
    (lead,) = recording.leads
    assert lead.fs == pytest.approx(max(rates), rel=2e-3)
    assert "its rate changes" in recording.notes[-1]
    expected = np.sin(2 * np.pi * 3 * np.arange(lead.length) / lead.fs)
    assert np.nanmax(np.abs(lead.read() - expected)) < 2 * np.pi * 3 * 0.02
    recording.write(
        {0: lambda start, stop: np.nan_to_num(lead.read(start, stop))}, tmp_path / "out"
    )
    seconds, rest = np.loadtxt(tmp_path / "out" / "a.csv", delimiter=",", skiprows=1).T
    np.testing.assert_allclose(seconds, t, atol=0.02)
    assert np.quantile(np.abs(rest), 0.99) < 1e-3


def test_a_clock_is_fitted_across_blocks():
    numbers = np.delete(np.arange(600_000), [1000, 300_000, 500_000])
    table = table_of((numbers / 360).round(3))
    assert (table.channels[0].fs, table.channels[0].length) == (360, 600_000)


@pytest.mark.parametrize("seconds_per_unit", [1, 1e-3, 86_400])
def test_the_clock_in_a_matrix_that_is_named_ecg(tmp_path, seconds_per_unit):
    stamps = (2.27 + np.arange(ROWS) / 500) / seconds_per_unit
    io.savemat(tmp_path / "a.mat", {"ECG": np.c_[stamps, heartbeats(12, 500)]})
    (lead,) = read_recording(tmp_path / "a.mat").channels
    assert (lead.name, lead.fs) == ("ECG2", 500)


@pytest.mark.parametrize("titles", ["Time,1,2", "Time (s),0,1", "t,100,101", "Wakati,1,2"])
def test_titles_that_are_numbers(tmp_path, titles):
    rows = np.c_[np.arange(750) / 250, heartbeats(3, 250), -heartbeats(3, 250)]
    np.savetxt(tmp_path / "a.csv", rows, "%.3f", ",", header=titles, comments="")
    leads = read_recording(tmp_path / "a.csv", channels=["all"]).leads
    assert [(one.name, one.length) for one in leads] == [(n, 750) for n in titles.split(",")[1:]]


@pytest.mark.parametrize(
    ("name", "fs", "rows", "missing"),
    [
        ("backward_packets.csv", 130, 7800, 0),
        ("bursts_with_counter.csv", 250, 14_750, 250),
        ("millis_clock.csv", 976.56, 29_297, 0),
        ("mat_with_clock.mat", 500, 10_000, 0),
        ("numeric_titles.csv", 256, 5120, 0),
    ],
)
def test_the_clocks_of_real_loggers(shared, name, fs, rows, missing):
    lead = read_recording(shared / "recordings" / "faults" / name, channels=["all"]).leads[0]
    assert (round(lead.fs, 2), lead.length, lead.skipped) == (fs, rows + missing, missing)
