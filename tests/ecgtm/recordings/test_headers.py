"""Text that is not one row of titles over one row for each sample."""

import json

import numpy as np
import pytest

from ecgtm.errors import InputError
from ecgtm.recordings import read_recording
from support.emulator import ecgtm
from support.recordings import heartbeats, not_hearts, rewrite, sine

FS = 250
COUNTS = np.rint(512 + 200 * heartbeats(6, FS)).astype(int)
BREATH = np.rint(512 + 200 * not_hearts(6, FS)["breathing"]).astype(int)
SAMPLES = list(enumerate(zip(COUNTS, BREATH, strict=True)))


@pytest.fixture
def path(tmp_path):
    return tmp_path / "in.txt"


@pytest.fixture
def read(path):
    def read(*lines, part="", **options):
        path.write_text("\n".join([*lines, ""]))
        return read_recording(f"{path}{part}", **options)

    return read


def assert_leads(recording, expected, fs=FS):
    assert [(lead.name, lead.fs) for lead in recording.leads] == [(name, fs) for name in expected]
    np.testing.assert_array_equal([lead.read() for lead in recording.leads], [*expected.values()])


def device(sensors, position=0):
    labels = ["A1", "A2"]
    facts = {"sensor": sensors, "comments": "rest, then ECG at 60 Hz", "position": position}
    return facts | {"column": ["nSeq", "I1", *labels], "label": labels, "sampling rate": FS}


@pytest.mark.parametrize("sensors", [["PZT", "ECG"], ["RAW", "RAW"], ["ECG", "RAW"]])
@pytest.mark.parametrize("indent", [None, 2])
def test_json_in_a_comment(read, sensors, indent):
    header = json.dumps({"20:16:04": device(sensors)}, indent=indent).splitlines()
    rows = [f"{n % 16}\t{n // 400 % 2}\t{other}\t{ecg}\t" for n, (ecg, other) in SAMPLES]
    assert_leads(read(*(f"# {line}" for line in header), "# EndOfHeader", *rows), {"A2": COUNTS})


def test_json_of_two_devices_side_by_side(read):
    header = json.dumps({"b": device(["ECG", "EDA"], 1), "a": device(["EMG", "PZT"])})
    rows = [f"{n % 16}\t0\t{x}\t{x}\t{n % 16}\t0\t{ecg}\t{x}" for n, (ecg, x) in SAMPLES]
    assert_leads(read(f"# {header}", *rows), {"A1_2": COUNTS})


def block(fs=FS):
    header = [f"Interval=\t{1 / fs} s", "ChannelTitle=\tFlow\tChest", "Range=\t10.000 V\t2.000 mV"]
    return [*header, *(f"{n / fs}\t{other}\t{ecg}" for n, (ecg, other) in SAMPLES)]


def test_settings_are_neither_titles_nor_samples(read):
    recording = read(*block(), *block())
    assert_leads(recording, {"Chest": np.tile(COUNTS, 2)})
    assert recording.leads[0].unit == "mV"


def test_settings_in_quotes(read):
    assert_leads(
        read(*('"' + line.replace("\t", '"\t"') + '"' for line in block())), {"Chest": COUNTS}
    )


def test_a_block_at_another_rate_is_another_recording(read):
    assert "names any of '1', '2'" in read(*block(), *block(200)).notes[0]
    assert_leads(read(*block(), *block(200), part="#2"), {"Chest": COUNTS}, 200)


def test_a_date_in_the_last_column_does_not_swallow_the_row(read):
    rows = [f"{ecg},ECG,2024-05-06 12:00:{n / FS:09.6f}" for n, (ecg, _) in SAMPLES]
    np.testing.assert_array_equal(read("value,source,timestamp", *rows).leads[0].read(), COUNTS)


def test_a_long_table_gives_the_rows_of_the_ecg(read, tmp_path):
    rows = [
        row
        for n, (ecg, _) in SAMPLES
        for row in [f"{4 * n},ECG,{ecg}", f"{4 * n},HR,72"][: 1 + (n % FS == 0)]
    ]
    recording = read("time_ms,source,value", *rows)
    assert_leads(recording, {"ECG": COUNTS})
    assert "left out: 6 of 'HR'" in recording.notes[0]
    rewrite(recording, tmp_path / "out", taken=2)
    assert_leads(read_recording(tmp_path / "out" / "in.csv"), {"ECG": COUNTS - 2})


@pytest.mark.parametrize("in_turns", [True, False])
@pytest.mark.parametrize("kinds", [("I", "II"), ("1", "2")])
def test_a_long_table_of_leads(read, in_turns, kinds):
    leads = dict(zip(kinds, (COUNTS, -COUNTS), strict=True))
    rows = [(n / FS, kind, x) for kind, values in leads.items() for n, x in enumerate(values)]
    lines = [",".join(map(str, row)) for row in (sorted(rows) if in_turns else rows)]
    found = read("time,lead,value", *lines).leads
    np.testing.assert_array_equal([lead.read() for lead in found], [COUNTS, -COUNTS])


@pytest.mark.parametrize(("ecg", "other"), [("chest", "imu"), ("1", "7")])
def test_a_long_table_whose_kinds_have_no_telling_names(read, ecg, other):
    rows = [
        row
        for n, (value, _) in SAMPLES
        for row in (f"{4 * n},{ecg},{value}", f"{4 * n},{other},{n % 9}", f"{4 * n + 2},{other},3")
    ]
    (lead,) = read("t_ms,id,v", *rows).leads
    np.testing.assert_array_equal(lead.read(), COUNTS)


def test_a_kind_is_one_in_any_spelling(read):
    rows = [f"{4 * n},{'ecg.' if n == 9 else 'ECG'},{ecg}" for n, (ecg, _) in SAMPLES]
    assert_leads(read("time_ms,source,value", *rows, "0,HR,72"), {"ECG": COUNTS})


@pytest.mark.parametrize("every", [1, FS])
def test_lines_that_say_what_they_are(read, every):
    rows = [
        row for n, (ecg, x) in SAMPLES for row in (f"ECG:{ecg}", f"P:{x}")[: 1 + (n % every == 0)]
    ]
    assert_leads(read("fs=250", *rows), {"ECG": COUNTS})


def test_a_place_within_a_packet_or_a_marker_makes_no_long_table(read):
    rows = [f"{n // 5 * 20},{n % 5},{int(ecg > 700)},{ecg}" for n, (ecg, _) in SAMPLES]
    assert_leads(read("time_ms,place,r,ecg", *rows), {"ecg": COUNTS})


@pytest.mark.parametrize("every", [1, 5, FS])
@pytest.mark.parametrize("title", ["ecg", "a"])
def test_rows_that_another_sensor_fills_are_no_samples(read, every, title):
    rows = [
        row
        for n, (ecg, other) in SAMPLES
        for row in (f"{4 * n},{ecg},", f"{4 * n + 1},,{other}")[: 1 + (n % every == 0)]
    ]
    recording = read(f"time_ms,{title},b", *rows)
    assert_leads(recording, {title: COUNTS})
    assert recording.notes[0].endswith(f"no gap in it, left out: {len(COUNTS) // every}")


def test_a_gap_beside_a_status_stays_a_gap(read):
    rows = [f"{4 * n},,1" if n % 99 == 50 else f"{4 * n},{ecg}," for n, (ecg, _) in SAMPLES]
    recording = read("time_ms,ecg,status", *rows)
    assert_leads(recording, {"ecg": np.where(np.arange(len(COUNTS)) % 99 == 50, np.nan, COUNTS)})
    assert not recording.notes


@pytest.mark.parametrize("lost", [[700], [0, 700, 900]])
def test_a_lead_that_lost_rows_stays_in_step(read, lost):
    rows = [
        row
        for n, (ecg, _) in SAMPLES
        for row in (f"{4 * n},II,{ecg}", f"{4 * n},V1,{-ecg}")[: 1 + (n not in lost)]
    ]
    second = -COUNTS.astype(float)
    second[lost] = np.nan
    assert_leads(read("time_ms,lead,value", *rows), {"II": COUNTS, "V1": second})


def test_rows_marked_by_a_letter_and_among_many_messages(read):
    rows = [row for n, (x, _) in SAMPLES for row in (f"E,{x}", f"m{n},7")[: 1 + (n % 10 == 0)]]
    assert_leads(read("fs=250", *rows), {"E": COUNTS})


@pytest.mark.parametrize(
    "facts", [{"ecg": {"fs": FS}, "acc": {"fs": 200}}, {"sampling rate": [FS, FS]}]
)
def test_the_rate_in_json_is_the_ecg_s(read, facts):
    assert_leads(read(f"# {json.dumps(facts)}", "ecg", *map(str, COUNTS)), {"ecg": COUNTS})


def joined(values):
    return ",".join(map(str, values))


@pytest.mark.parametrize(
    ("header", "form", "count"),
    [
        (["id,fs,signal"], "{n},250,{samples}", 2),
        ([joined(["id", *(f"s{n}" for n, _ in SAMPLES), "fs"])], "{n},{samples},250", 2),
        (["fs=250"], "{samples},normal", 2),
        (["fs=250"], "{samples}", 40),
        (["id,fs,rr,signal"], '{n},250,"[800,810,790,805,799]","[{samples}]"', 2),
    ],
    ids=["overflowing", "numbered", "labelled", "many", "beside a short list"],
)
def test_a_recording_on_each_line(read, header, form, count):
    rows = [form.format(n=n, samples=joined(COUNTS + n)) for n in range(1, count + 1)]
    for part in (1, count):
        assert_leads(read(*header, *rows, part=f"#{part}"), {"signal": COUNTS + part})


def test_settings_above_a_line_and_lists_above_a_table_take_no_sample(read):
    assert_leads(read("fs=250", "Type,ECG", joined(COUNTS)), {"ECG": COUNTS})
    taps = "# taps: " + joined(range(600))
    assert_leads(read(taps, "fs=250", "ecg", *map(str, COUNTS)), {"ecg": COUNTS})


@pytest.mark.parametrize("leads", [np.c_[COUNTS, -COUNTS], np.c_[COUNTS, -COUNTS].T])
def test_leads_in_a_list_of_lists(read, leads):
    recording = read("fs,ecg", f'250,"{leads.tolist()}"')
    assert_leads(recording, {"ecg_1": COUNTS, "ecg_2": -COUNTS})


def test_labels_beside_one_signal_make_no_long_table(read):
    rows = [f"{n / FS},{'rest' if n // 300 % 2 else 'walk'},{ecg}" for n, (ecg, _) in SAMPLES]
    assert_leads(read("time,type,ecg", *rows), {"ecg": COUNTS})


@pytest.mark.parametrize(("form", "mark"), [('"{}"', ","), ('"[{}]"', ", "), ("{}", " ")])
def test_each_recording_in_a_cell_is_cleaned(read, path, tmp_path, form, mark):
    rows = [f"me,{FS},{form.format(mark.join(map(str, one)))}" for one in (COUNTS, -COUNTS)]
    assert_leads(read("who,sample_rate,ecg", *rows, part="#2"), {"ecg": -COUNTS})
    assert ecgtm("denoise", path, "-o", tmp_path / "out", "-j", 1).exit_code == 0
    assert sorted(one.name for one in (tmp_path / "out").iterdir()) == ["in_1.csv", "in_2.csv"]
    with pytest.raises(InputError, match="has no part '3'; there are '1', '2'"):
        read_recording(f"{path}#3")


@pytest.mark.parametrize(
    "cell", [str(COUNTS[:1000]), str(list(COUNTS[:1000]))], ids=["array", "list"]
)
def test_a_cell_as_numpy_prints_it(read, cell):
    assert_leads(read("who,fs,ecg", ",Hz,", f'"Ann\nLee",250,"{cell}"'), {"ecg": COUNTS[:1000]})


def test_a_number_that_lost_its_last_digits_is_left_out(path):
    path.write_text("\n".join(["fs=250", "ecg", *map(str, COUNTS), "5"]))
    recording = read_recording(path)
    assert_leads(recording, {"ecg": COUNTS})
    assert recording.notes == ("line 1503 is cut short, and was left out",)


@pytest.mark.parametrize("fs", [50, 44100])
def test_a_rate_out_of_range_is_not_asked_for(read, fs):
    with pytest.raises(InputError, match=f"is {fs} Hz.*resample it first"):
        read("time,ecg", *(f"{n / fs},{ecg}" for n, (ecg, _) in SAMPLES))


def test_packets_in_cells_are_one_recording(read):
    packets = enumerate(COUNTS.reshape(-1, 25).tolist())
    assert_leads(read("time_ms,ecg", *(f'{100 * n},"{x}"' for n, x in packets)), {"ecg": COUNTS})


def test_a_file_without_an_ecg_is_refused(read):
    rows = [f"{n / FS},{n % 16},{x:.4f},{-x:.4f}" for n, x in enumerate(sine(6, FS, 0.3, 1))]
    with pytest.raises(InputError, match=r"'b' is a slow wave.*--channel"):
        read("time,a,b,c", *rows)
