"""Each form of a table gives the values that were put into it."""

import csv
from datetime import datetime, timedelta

import numpy as np
import pytest

from ecgtm.errors import InputError
from ecgtm.recordings import read_recording
from ecgtm.recordings.text import decoding
from support.recordings import heartbeats, rewrite, sine

FS = 250
MV = heartbeats(3, FS).round(3)
UV = np.rint(1000 * MV)
COUNTS = UV + 900
OTHER = sine(3, FS, 0.7, 9).round(2)
START = datetime(2024, 1, 31, 23, 59, 58, 500_000)


def rows(form, comma=False):
    """A line for each sample, from a format string."""
    fields = {"mv": MV, "uv": UV, "counts": COUNTS, "other": OTHER}
    lines = [
        form.format(
            n=n,
            s=n / FS,
            ms=4 * n,
            ns=10**15 + 4_000_000 * n,
            at=START + timedelta(seconds=n / FS),
            **{name: values[n] for name, values in fields.items()},
        )
        for n in range(len(MV))
    ]
    return [line.translate(str.maketrans(".,", ",.")) for line in lines] if comma else lines


PLAIN = ["time_s,ecg_mV", *rows("{s:.3f},{mv}")]


@pytest.fixture
def read(tmp_path):
    def read(lines, encoding="utf-8", end="\n", **options):
        content = lines if isinstance(lines, bytes) else end.join([*lines, ""]).encode(encoding)
        (tmp_path / "in.txt").write_bytes(content)
        return read_recording(tmp_path / "in.txt", **options)

    return read


FORMS = {
    "plain": (PLAIN, "mV"),
    "semicolons": (["Zeit (s);EKG (mV)", *rows("{s:.3f};{mv}", comma=True)], "mV"),
    "quoted decimal commas": (
        ["t,ECG [mV]", *(row.replace(";", ",") for row in rows('"{s}";"{mv}"', comma=True))],
        "mV",
    ),
    "aligned": (["Time (s)   ECG (mV)", "-" * 19, *rows("{s:8.3f} {mv:10.3f}")], "mV"),
    "spaces and decimal commas": (["t ecg_mV", *rows("{s:.3f} {mv}", comma=True)], "mV"),
    "comma and space": (["t, ecg_mV", *rows("{s:.3f}, {mv}")], "mV"),
    "bars": (["| ms | ECG in µV |", *rows("| {ms} | {uv:.0f} |")], "uV"),
    "savetxt": (["# time ecg", *rows("{s:.18e} {mv:.18e}")], "unknown"),
    "ecg first": (["ECG/mV\tt/ms", *rows("{mv}\t{ms}")], "mV"),
    "unit row": (["t;Spannung;Lage", "[ms];[mV];[°]", *rows("{ms};{mv};{other}")], "mV"),
    "empty unit row": (["time_s,ecg_mV", "-,-", *PLAIN[1:]], "mV"),
    "unit in the cells": (["t,ecg", *rows("{s} s,{mv} mV")], "mV"),
    "unit in lone cells": (["fs=250", *rows("{mv} mV")], "mV"),
    "full-width": (["時間\uff08ms\uff09,心電図\uff08mV\uff09", *rows("{ms},{mv}")], "mV"),
    "a language without a word list": (["Wakati,Moyo (mV)", *rows("{s},{mv}")], "mV"),
    "typeset minus": ([line.replace("-", "\u2212") for line in PLAIN], "mV"),
    "thousands": (["ms;ECG", *rows("{ms:,};{counts:,.0f}")], "counts"),
    "nanoseconds in thousands": (["time [ns];ECG", *rows("{ns:,};{counts:.0f}")], "counts"),
    "a unit above rows that end in a comma": (
        ["Date,today,", "fs,250,", "Unit,mV,", *rows("{mv},")],
        "mV",
    ),
    "german thousands": (["ms;EKG", *rows("{ms:,};{counts:,.1f}", comma=True)], "counts"),
    "french thousands": (
        ["ms;ECG", *(row.replace(",", "\u202f") for row in rows("{ms:,};{counts:,.0f}"))],
        "counts",
    ),
    "iso dates past midnight": (rows("{at:%Y-%m-%dT%H:%M:%S.%f}+01:00,{counts:.0f}"), "counts"),
    "day first": (rows("{at:%d.%m.%Y %H:%M:%S,%f};{counts:.0f}"), "counts"),
    "month first": (rows("{at:%m/%d/%Y %I:%M:%S.%f %p},{counts:.0f}"), "counts"),
    "month by name": (rows("{at:%d %b %Y %H:%M:%S.%f}\t{counts:.0f}"), "counts"),
    "date apart": (["Date Time ECG", *rows("{at:%Y-%m-%d %H:%M:%S.%f} {counts:.0f}")], "counts"),
    "serial monitor": (rows("{at:%H:%M:%S.%f} -> {counts:.0f}"), "counts"),
    "serial plotter": (["Sample rate: 250 Hz", *rows("ecg:{counts:.0f},temp:{other}")], "counts"),
    "boot noise": (["\x01\x7f~", "12", "ets boot", "fs = 250", *rows("{counts:.0f}")], "counts"),
    "hexadecimal": (["# SPS", "# ODR 250", *(hex(int(value)) for value in COUNTS)], "counts"),
    "lone decimal commas": (["Abtastrate;250,0 Hz", "Einheit;mV", *rows("{mv}", True)], "mV"),
    "interval": (["Interval=\t0.004 s", "ChannelTitle=\tECG", *rows("{counts:.0f}")], "counts"),
    "kilohertz": (["% Sampling frequency (kHz): 0.25", *rows("{counts:.0f}")], "counts"),
    "filters in the preamble": (["# Low-pass 150 Hz", "# 250 Hz", *rows("{counts:.0f}")], "counts"),
    "rates of other sensors": (
        ["ACC sample rate: 100", "ECG sample rate: 250", *rows("{counts:.0f}")],
        "counts",
    ),
    "rate as a column": (["ecg,fs", *rows("{counts:.0f},250")], "counts"),
    "json": (
        [
            '#{"sampling rate": 250, "sensor": ["EDA", "ECG"], "label": ["A1", "A2"], '
            '"column": ["nSeq", "A1", "A2"]}',
            *rows("{n}\t{other}\t{counts:.0f}\t"),
        ],
        "counts",
    ),
    "round decimal commas": (["fs;250 Hz", "Lead;Lead I", *rows('"{counts:.1f}"', True)], "counts"),
    "settings as a table": (["Rate,Unit", "250,mV", "", *rows("{mv}")], "mV"),
    "keys before the titles": (
        ["Title=\tPulse\tECG", "Unit=\tV\tmV", *rows("{s}\t{other}\t{mv}")],
        "mV",
    ),
    "lengths under the titles": (["sec\tCH1", "\t750", *rows("{s}\t{counts:.0f}")], "counts"),
    "a long title": (["t,ecg_lead_2_uv", *rows("{s},{uv}")], "uV"),
    "pandas": ([",time,ecg_mV", *rows("{n},{s},{mv}")], "mV"),
    "pandas without names": (["0,1", *rows("{s},{counts:.0f}")], "counts"),
    "r": (['"time" "ecg_mV"', *rows('"{n}" {s} {mv}')], "mV"),
    "status beside the lead": (["t,ECG status,ECG (mV),HR", *rows("{s},{other},{mv},7{n}")], "mV"),
    "double spaced": (["fs: 250", *rows("{counts:.0f}\r\r")], "counts"),
    "whole lines in quotes": ([f'"{line}"' for line in PLAIN], "mV"),
    "repeated header": ([*PLAIN[:300], "", "# part 2", PLAIN[0], *PLAIN[300:]], "mV"),
    "footer": ([*PLAIN, ",", "Mean,0.05", "End of export"], "mV"),
    "garbled first time": ([PLAIN[0], f"#VALUE!,{MV[0]}", *PLAIN[2:]], "mV"),
    "a lead on one line": (["fs,250", ",".join(rows("{counts:.0f}"))], "counts"),
}


@pytest.mark.parametrize("form", FORMS)
def test_forms(read, form):
    lines, unit = FORMS[form]
    (lead,) = read(lines).leads
    assert (lead.fs, lead.unit) == (FS, unit)
    expected = {"mV": MV, "unknown": MV, "uV": UV, "counts": COUNTS}[unit]
    np.testing.assert_array_equal(lead.read(), expected)


@pytest.mark.parametrize(
    ("encoding", "header", "name"),
    [
        *((form, "Zeit;Kanal ä (µV)", "Kanal ä") for form in ("utf-8-sig", "utf-16", "utf-32")),
        *((form, "Zeit;Kanal ä (µV)", "Kanal ä") for form in ("utf-16-le", "utf-16-be", "cp1252")),
        ("cp1250", "Czas;Źródło (µV)", "Źródło"),
        # These bytes are as good in Windows-1252, which is commoner. Only the name suffers.
        ("cp1250", "Čas;Napětí (µV)", "Napìtí"),
        ("cp1252", "time;ECG (µV)", "ECG"),
        ("utf-8", "time;Vië Gîdä (µV)", "Vië Gîdä"),
        ("cp1251", "Время, мс;ЭКГ, мкВ", "ЭКГ"),
        ("cp932", "時間;心電図(uV)", "心電図"),
        ("gb18030", "时间;心电(微伏)", "心电"),
    ],
)
def test_encodings(read, encoding, header, name):
    (lead,) = read([header, *rows("{ms};{uv:.0f}")], encoding, "\r\n").leads
    assert (lead.name, lead.unit, lead.fs) == (name, "uV", FS)
    np.testing.assert_array_equal(lead.read(), UV)


def test_stray_bytes_and_padding(read):
    lines = ["t,ECG (µV),note", *rows("{s},{uv},")]
    content = "\r".join(lines).encode().replace(b"note", b"not\xe9") + b"\r" + b"\0" * 500
    (lead,) = read(content).leads
    assert lead.unit == "uV"
    np.testing.assert_array_equal(lead.read(), UV)


def test_chunks_do_not_show(read, monkeypatch):
    monkeypatch.setattr(decoding, "_CHUNK_CHARS", 700)
    lines, _ = FORMS["thousands"]
    recording = read([*lines[:600], "2,396;oops", *lines[601:]])
    np.testing.assert_array_equal(np.delete(recording.leads[0].read(), 599), np.delete(COUNTS, 599))
    assert "line 601" in recording.notes[0]


@pytest.mark.parametrize(
    "cell", ["", "NaN", "n/a", "#N/A", "inf", "--", "!", '""', "1e999", "bpm: 72"]
)
@pytest.mark.parametrize("form", ["{s},{}", "{}"])
def test_a_cell_without_a_number_is_a_gap(read, cell, form):
    cells = [cell if 100 <= n < 110 else value for n, value in enumerate(MV)]
    lines = [form.format(value, s=n / FS) for n, value in enumerate(cells)]
    values = read(lines, fs=FS).leads[0].read()
    assert np.flatnonzero(np.isnan(values)).tolist() == list(range(100, 110))
    np.testing.assert_array_equal(values[110:], MV[110:])


@pytest.mark.parametrize(
    "error", ["#DIV/0!", "#VALUE!", "#NAME?", "#NV", "#¡DIV/0!", "#¿NOMBRE?", "#\u041d/\u0414"]
)
@pytest.mark.parametrize("row", [0, 100])
def test_a_spreadsheet_error_that_begins_a_line_is_no_comment(read, error, row):
    lone, timed = rows("{mv}"), rows("{s:.3f},{mv}")
    lone[row], timed[row] = error, f"{error},{MV[row]}"
    with_gap = np.where(np.arange(len(MV)) == row, np.nan, MV)
    np.testing.assert_array_equal(read(["ecg", *lone], fs=FS).leads[0].read(), with_gap)
    np.testing.assert_array_equal(read([PLAIN[0], *timed]).leads[0].read(), MV)


def test_gaps_at_the_ends_keep_the_length(read):
    values = read(["ecg", "n/a", *rows("{mv}")[1:-1], "nan"], fs=FS).leads[0].read()
    np.testing.assert_array_equal(values, np.r_[np.nan, MV[1:-1], np.nan])


def test_a_last_line_cut_short_is_left_out_and_named(read):
    recording = read("\n".join([*PLAIN, "3.0"]).encode())
    assert recording.leads[0].length == len(MV)
    assert recording.notes == (f"line {len(PLAIN) + 1} is cut short, and was left out",)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (rows("{counts}"), "does not state its sample rate; give it with --fs"),
        (["time,ecg", *rows("{n},{mv}")], "--fs"),
        (["fs=250", "fs=500", *rows("{counts}")], "--fs"),
        (["# fs: 500 Hz", *PLAIN], "header says 500 Hz and 'time' gives 250 Hz; give --fs"),
        (["time (ms),ecg", *PLAIN[1:]], "250000 Hz, which is out of range.*--fs"),
        ([PLAIN[0], *PLAIN[:0:-1]], "time runs backwards"),
        (rows("{s},{mv},{uv}"), "which of 'column2', 'column3' is the ECG.*; give --channel"),
        (["t,PPG", *PLAIN[1:]], "no channel looks like an ECG.*--channel"),
        (PLAIN[:50], "too short"),
        (PLAIN[:200], "too short"),
        ([PLAIN[0], *(row.replace(".", ",") for row in PLAIN[1:])], "save it with semicolons"),
        (PLAIN[:1], "holds no numbers"),
        (["Dear Sir,", "see p3 and p4."], "holds no table"),
        ([",".join(["1"] * 600)] * 300, "too many channels"),
        (bytes(range(256)) * 9, "is binary"),
    ],
)
def test_what_is_ambiguous_or_wrong_is_refused(read, lines, message):
    with pytest.raises(InputError, match=f"in.txt: .*{message}"):
        read(lines)


def test_what_is_inferred_is_noted(read):
    assert read(PLAIN).notes == ()
    assert "took 'column1' for time in ms, which gives 250 Hz" in read(rows("{ms},{mv}")).notes[0]
    assert read(PLAIN, fs=500).notes == ("the file says 250 Hz; used 500 Hz as --fs says",)


def test_the_channel_flag_settles_it(read):
    lines = rows("{s},{other},{mv}")
    np.testing.assert_array_equal(read(lines, channels=["3"]).leads[0].read(), MV)
    assert len(read(lines, channels=["all"]).leads) == 2
    with pytest.raises(InputError, match="no channel 'V5' for --channel; there are 'column2'"):
        read(lines, channels=["V5"])


def test_a_lone_quoted_number_with_thousands_is_not_two(read):
    (lead,) = read([f'"{value + 2000:,.1f}"' for value in UV], fs=FS).channels
    np.testing.assert_array_equal(lead.read(), UV + 2000)


def test_a_stray_quote_or_a_line_of_spaces_costs_no_other_row(read):
    for separator in ", ":
        lines = [line.replace(",", separator) for line in PLAIN]
        lines[100:101] = [lines[100].replace(separator, f'{separator}"'), "  "]
        values = read(lines).leads[0].read()
        np.testing.assert_array_equal(np.delete(values, 99), np.delete(MV, 99))


def test_two_whole_numbers_are_not_one_decimal(read):
    recording = read(rows("{counts:.0f},{counts:.0f}"), fs=FS, channels=["all"])
    np.testing.assert_array_equal([lead.read() for lead in recording.leads], [COUNTS, COUNTS])


def test_output_is_time_then_ecg_then_the_rest_as_text(read, tmp_path):
    lines = ["Lage [°];Zeit [ms];=cmd|x;-EKG [mV]", *rows("{other};{ms};;{mv}", comma=True)]
    lines[5] = lines[5].replace(";;", ";@SUM(A1), b;")
    lines[9] = lines[9].rpartition(";")[0] + ";"
    rewrite(read([*lines[:200], *lines[300:]]), tmp_path / "out", taken=0.1234)
    with (tmp_path / "out" / "in.csv").open(encoding="utf-8") as file:
        header, *written = csv.reader(file)
    assert header == ["time_s", "'-EKG [mV]", "Lage [°]", "'=cmd|x"]
    assert written[4][3] == "'@SUM(A1), b"
    kept = np.r_[:199, 299 : len(MV)]
    expected = np.column_stack([kept / FS, MV[kept] - 0.123, OTHER[kept]])
    expected[8, 1] = np.nan
    np.testing.assert_allclose(np.array([row[:3] for row in written], float), expected, atol=1e-9)


@pytest.mark.parametrize("form", FORMS)
def test_output_reads_back_the_same(read, tmp_path, form):
    recording = read(FORMS[form][0])
    rewrite(recording, tmp_path / "out")
    before = recording.leads[0]
    (after,) = read_recording(tmp_path / "out" / "in.csv", channels=[before.name]).leads
    assert (after.name, after.unit, after.fs) == (before.name, before.unit, before.fs)
    np.testing.assert_array_equal(after.read(), before.read())
