"""One lead in each container: it is read, and written back with all that stood beside it."""

import bz2
import gc
import gzip
import lzma
import sys
import tempfile
import zipfile

import h5py
import numpy as np
import openpyxl
import pandas as pd
import pytest
import soundfile
from scipy import io

from ecgtm.errors import InputError
from ecgtm.recordings import read_recording
from support import recordings
from support.emulator import ecgtm
from support.recordings import heartbeats, noisy_beats, rewrite, times

FS = 250
COUNTS, T = np.rint(200 * heartbeats(6, FS)).astype(np.int16), times(6, FS)


def workbook(path):
    book = openpyxl.Workbook()
    book.active.append(["Measured at rest"])
    sheet = book.create_sheet("Data")
    for row in [("Time (s)", "ECG"), *zip(T.tolist(), COUNTS.tolist(), strict=True)]:
        sheet.append(row)
    book.save(path)


def hdf5(path):
    with h5py.File(path, "w") as file:
        file["raw/nSeq"], file["raw/channel_1"] = np.arange(len(T)) % 16, COUNTS[:, None]
        file.attrs["sampling rate"], file["raw/channel_1"].attrs["sensor"] = FS, "ECG"


def matlab_7_3(path):
    with h5py.File(path, "w", userblock_size=512) as file:
        file["data/ecg"], file["data/Fs"] = COUNTS[None].astype(float), [[float(FS)]]
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\x02IM")


def parquet(path):
    dates = pd.Timestamp("2024-03-01") + pd.to_timedelta(T, "s")
    pd.DataFrame({"ecg": COUNTS, "who": "me"}, index=dates).to_parquet(path)


WRITERS = {
    "a.wav": lambda path: soundfile.write(path, COUNTS, FS),
    "a.aiff": lambda path: soundfile.write(path, COUNTS, FS),
    "a.flac": lambda path: soundfile.write(path, COUNTS, FS),
    "a.xlsx": workbook,
    "a.npz": lambda path: np.savez(path, signal=COUNTS, fs=FS, who=np.array({"name": "me"})),
    "a.npy": lambda path: np.save(path, np.c_[T, COUNTS]),
    "a.h5": hdf5,
    "a.mat": matlab_7_3,
    "old.mat": lambda path: io.savemat(path, {"ecg": COUNTS, "fs": FS}),
    "a.parquet": parquet,
    "a.csv": lambda path: recordings.write_csv(path, COUNTS),
}


def gzipped(path):
    path.with_name(f"{path.name}.gz").write_bytes(gzip.compress(path.read_bytes()))
    return path.with_name(f"{path.name}.gz")


def zipped(*paths):
    with zipfile.ZipFile(paths[0].with_name("all.zip"), "w", zipfile.ZIP_DEFLATED) as archive:
        for path in paths:
            archive.write(path, f"export/{path.name}")
        archive.writestr("__MACOSX/export/._a", b"\0\5\x16\7")
    return paths[0].with_name("all.zip")


@pytest.mark.parametrize("pack", [lambda path: path, gzipped, zipped], ids=["bare", "gzip", "zip"])
@pytest.mark.parametrize("name", WRITERS)
def test_read_and_written_back(tmp_path, name, pack):
    WRITERS[name](tmp_path / name)
    for wanted in (["all"], []):
        recording = read_recording(pack(tmp_path / name), channels=wanted)
        assert [lead.fs for lead in recording.leads] == [FS]
        np.testing.assert_array_equal(recording.leads[0].read(), COUNTS)
    assert rewrite(recording, tmp_path / "out", taken=2) == []
    (output,) = (tmp_path / "out").iterdir()
    assert output.name == name.replace(".xlsx", "_Data.csv")
    np.testing.assert_array_equal(read_recording(output).leads[0].read(), COUNTS - 2)


@pytest.mark.parametrize("name", WRITERS)
def test_any_damage_is_read_or_refused_in_a_line(tmp_path, name):
    path, rng, refused = tmp_path / name, np.random.default_rng(0), []
    WRITERS[name](path)
    whole = path.read_bytes()
    for place in (9, 30, *rng.integers(len(whole), size=4)):
        for content in (whole[:place], whole[:place] + bytes(8) + whole[place + 8 :]):
            path.write_bytes(content)
            try:
                read_recording(path).leads[0].read()
            except InputError as error:
                refused.append(str(error))
    assert refused
    assert all(one.startswith(str(path)) and "\n" not in one for one in refused)


def test_what_stands_beside_the_lead_is_kept(tmp_path):
    for name in ("a.parquet", "a.h5", "a.npz"):
        WRITERS[name](tmp_path / name)
        rewrite(read_recording(tmp_path / name), tmp_path / "out", taken=2)
    before, after = (pd.read_parquet(one / "a.parquet") for one in (tmp_path, tmp_path / "out"))
    pd.testing.assert_frame_equal(after, before.assign(ecg=COUNTS - 2))
    with h5py.File(tmp_path / "out" / "a.h5") as file:
        np.testing.assert_array_equal(file["raw/nSeq"], np.arange(len(T)) % 16)
        assert dict(file["raw/channel_1"].attrs) == {"sensor": "ECG"}
    assert np.load(tmp_path / "out" / "a.npz", allow_pickle=True)["who"] == {"name": "me"}


def test_dates_from_midnight_in_a_workbook_and_as_text_in_parquet(tmp_path):
    frame = pd.DataFrame(
        {"at": pd.Timestamp("2024-03-01") + pd.to_timedelta(T, "s"), "ecg": COUNTS}
    )
    frame.to_excel(tmp_path / "a.xlsx", index=False)
    frame.astype({"at": str}).to_parquet(tmp_path / "a.parquet")
    for recording in map(read_recording, tmp_path.iterdir()):
        assert (recording.leads[0].fs, recording.notes) == (FS, ())


def test_numbers_that_parquet_holds_as_strings(tmp_path):
    pd.DataFrame({"time": T, "ecg": COUNTS.astype(str)}).to_parquet(tmp_path / "a.parquet")
    np.testing.assert_array_equal(read_recording(tmp_path / "a.parquet").leads[0].read(), COUNTS)


def test_a_long_table_in_parquet_whose_second_lead_lost_a_row(tmp_path):
    leads = [pd.DataFrame({"time": T, "lead": name, "value": COUNTS}) for name in ("II", "V1")]
    table = pd.concat([leads[0], leads[1].drop(index=700)], ignore_index=True)
    table.to_parquet(tmp_path / "a.parquet")
    recordings.rewrite(read_recording(tmp_path / "a.parquet"), tmp_path / "out", taken=2)
    written = pd.read_parquet(tmp_path / "out" / "a.parquet")
    np.testing.assert_array_equal(written["value"], table["value"] - 2)


def test_lists_in_parquet_are_recordings(tmp_path):
    pd.DataFrame({"fs": FS, "ecg": [COUNTS, -COUNTS]}).to_parquet(tmp_path / "a.parquet")
    for part, sign in ((1, 1), (2, -1)):
        recording = read_recording(tmp_path / f"a.parquet#{part}")
        np.testing.assert_array_equal(recording.leads[0].read(), sign * COUNTS)
        assert recording.notes == ()


def test_every_recording_in_a_zip_is_cleaned(tmp_path):
    header = recordings.write_wfdb(tmp_path, "w", COUNTS)
    edf = recordings.write_edf(tmp_path / "e.edf", COUNTS / 200)
    (tmp_path / "README.txt").write_text("Two recordings.")
    archive = zipped(header, header.with_suffix(".dat"), edf, tmp_path / "README.txt")
    result = ecgtm("denoise", archive, "-o", tmp_path / "out", "-j", 1)
    assert (result.exit_code, "left out #README.txt" in result.stderr) == (0, True)
    assert sorted(one.name for one in (tmp_path / "out").iterdir()) == ["e.edf", "w.dat", "w.hea"]


def test_an_unpacked_file_lasts_as_long_as_its_lead(tmp_path, monkeypatch):
    WRITERS["a.wav"](tmp_path / "a.wav")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    (lead,) = read_recording(zipped(gzipped(tmp_path / "a.wav"))).leads
    gc.collect()
    np.testing.assert_array_equal(lead.read(), COUNTS)
    assert list(tmp_path.glob("ecgtm-*"))
    del lead
    gc.collect()
    assert not list(tmp_path.glob("ecgtm-*"))


def test_a_member_s_name_leads_out_of_no_folder(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.write(recordings.write_csv(tmp_path / "a.csv", COUNTS), "up/../../../b.csv")
    rewrite(read_recording(tmp_path / "a.zip"), tmp_path / "out")
    assert list(tmp_path.rglob("b.csv")) == [tmp_path / "out" / "b.csv"]


def test_an_unpacked_original_is_not_overwritten(tmp_path):
    path = recordings.write_csv(tmp_path / "a.csv", COUNTS)
    before = path.read_bytes()
    assert "would overwrite" in ecgtm("denoise", gzipped(path), "-o", tmp_path).stderr
    assert path.read_bytes() == before


@pytest.mark.parametrize("codec", [gzip, bz2, lzma])
def test_a_stream_that_lacks_its_end(tmp_path, codec):
    content = recordings.write_csv(tmp_path / "a.csv", COUNTS).read_bytes()
    (tmp_path / "a.packed").write_bytes(codec.compress(content)[:-4])
    recording = read_recording(tmp_path / "a.packed")
    assert "is cut short" in recording.notes[0]
    np.testing.assert_array_equal(recording.leads[0].read(), COUNTS)


@pytest.mark.parametrize(
    ("stated_bytes", "note"), [(3000, "2 s of 6 s"), (0, "holds 4 s"), (500, "holds 4 s")]
)
def test_a_wav_file_that_was_not_closed(tmp_path, stated_bytes, note):
    WRITERS["a.wav"](path := tmp_path / "a.wav")
    content = bytearray(path.read_bytes()[: 44 + 2000])
    content[4:8], content[40:44] = (
        n.to_bytes(4, "little") for n in (36 + stated_bytes, stated_bytes)
    )
    path.write_bytes(content)
    recording = read_recording(path)
    np.testing.assert_array_equal(recording.leads[0].read(), COUNTS[:1000])
    assert note in recording.notes[0]
    rewrite(recording, tmp_path / "out", taken=2)
    written = soundfile.read(tmp_path / "out" / "a.wav", dtype="int16")[0]
    np.testing.assert_array_equal(written, COUNTS[:1000] - 2)
    assert path.read_bytes() == content


def test_a_chunk_after_the_samples_of_a_wav_file_is_no_sample(tmp_path):
    WRITERS["a.wav"](path := tmp_path / "a.wav")
    path.write_bytes(path.read_bytes() + b"LIST\x04\0\0\0INFO")
    np.testing.assert_array_equal(read_recording(path).leads[0].read(), COUNTS)


@pytest.mark.parametrize("fs", [4000, 16000])
def test_fast_rates_are_cleaned(tmp_path, fs):
    soundfile.write(tmp_path / "a.wav", noisy_beats(20, fs) / 4, fs)
    assert ecgtm("denoise", tmp_path / "a.wav", "-o", tmp_path / "out").exit_code == 0
    cleaned, clean = 4 * soundfile.read(tmp_path / "out" / "a.wav")[0], heartbeats(20, fs)
    assert recordings.error_uv(cleaned, clean) < recordings.error_uv(noisy_beats(20, fs), clean) / 5


def test_parquet_names_its_extra(tmp_path, monkeypatch):
    parquet(tmp_path / "a.parquet")
    monkeypatch.delitem(sys.modules, "ecgtm.recordings.parquet", raising=False)
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(InputError, match=r"pip install 'ecgtm\[parquet\]'"):
        read_recording(tmp_path / "a.parquet")


DIGITS = " ".join(map(str, COUNTS))
AECG = f'<?xml version="1.0"?>\n<AnnotatedECG>\n<digits>{DIGITS}</digits>\n</AnnotatedECG>'
FOREIGN = {
    "DICOM; .*pydicom": bytes(128) + b"DICM",
    "SCP-ECG; convert": bytes(range(16)) + b"SCPECG",
    "ISHNE Holter file; convert": b"ISHNE1.0\0",
    "Kardia.*ATCpy": b"ALIVE\0\0\0",
    "AcqKnowledge file; convert": b"\0\0\x2d\0\0\0\x50\x0b\0\0" + COUNTS.tobytes(),
    "HL7 aECG.*convert": AECG.encode(),
    "aECG.*convert": AECG.encode("utf-16"),
    "HL7 .*convert": AECG.encode("cp037"),
    "aECG, .*convert": AECG.encode("utf-32-be"),
    "is XML; export": "<ecg>\n{}\n</ecg>".format(DIGITS.replace(" ", "\n")).encode("utf-16-le"),
    "is JSON; save": b'{"ecg": [\n%s\n]}' % DIGITS.replace(" ", ",\n").encode(),
    "JSON; save": b"".join(b'{"t": %f, "ecg": 1}\n' % t for t in T),
}


@pytest.mark.parametrize("message", FOREIGN)
def test_what_stays_unread_is_named_with_a_way_out(tmp_path, message):
    (tmp_path / "export").write_bytes(FOREIGN[message])
    for path in (tmp_path / "export", gzipped(tmp_path / "export")):
        with pytest.raises(InputError, match=message):
            read_recording(path)
