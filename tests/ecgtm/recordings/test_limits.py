"""A small file that declares a vast recording is refused before it is expanded."""

import errno
import gzip
import os
import shutil
import tracemalloc
import zipfile
from types import SimpleNamespace

import h5py
import numpy as np
import openpyxl
import pandas as pd
import pytest
import soundfile
from scipy import io

from ecgtm.errors import InputError
from ecgtm.recordings import checks, formats, read_recording
from support.recordings import heartbeats, rewrite, write_csv, write_wfdb

MV, ZEROS = heartbeats(2, 250), np.zeros(2**21, np.int16)


@pytest.mark.parametrize("cell", ["ALL100000", "XFD1048576"])
def test_a_workbook_with_a_stray_cell(tmp_path, cell):
    book = openpyxl.Workbook()
    book.active["A1"], book.active[cell] = "ecg", "x"
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(InputError, match=r"limit of 256 MB.*stray cell"):
        read_recording(tmp_path / "a.xlsx")


def test_an_hdf5_file_that_declares_what_it_does_not_hold(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("ecg", (1_500_000_000,), np.int16, chunks=(2**16,))
    with pytest.raises(InputError, match="expands past the limit of 256 MB"):
        read_recording(tmp_path / "a.h5", 250)


def zip_of(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)


SHRUNK = {
    "a.gz": lambda path: path.write_bytes(gzip.compress(ZEROS)),
    "a.zip": lambda path: zip_of(path, {f"{n}.csv": bytes(2**19) for n in range(8)}),
    "a.npz": lambda path: np.savez_compressed(path, ecg=ZEROS),
    "a.mat": lambda path: io.savemat(path, {"ecg": ZEROS}, do_compression=True),
    "a.parquet": lambda path: pd.DataFrame({"ecg": ZEROS}).to_parquet(path),
    "a.flac": lambda path: soundfile.write(path, ZEROS, 250),
}


@pytest.mark.parametrize("name", SHRUNK)
def test_every_compressed_format_has_the_limit(tmp_path, monkeypatch, name):
    monkeypatch.setattr(checks, "_FREE_BYTES", 2**20)
    SHRUNK[name](tmp_path / name)
    with pytest.raises(InputError, match="too large: it expands past the limit"):
        read_recording(tmp_path / name, 250)


def test_a_wfdb_record_that_is_nearly_all_hole(tmp_path):
    write_wfdb(tmp_path, "m_1", 200 * MV)
    (tmp_path / "m.hea").write_text("m/2 1 250 1000000500\nm_1 500\n~ 1000000000\n")
    with pytest.raises(InputError, match="limit of 7 days"):
        read_recording(tmp_path / "m.hea")


def test_a_zip_is_listed_once_for_all_its_members(tmp_path, monkeypatch):
    content, opened = write_csv(tmp_path / "a.csv", MV).read_bytes(), []
    zip_of(tmp_path / "a.zip", {f"{n}.csv": content for n in range(20)})
    real = zipfile.ZipFile
    monkeypatch.setattr(zipfile, "ZipFile", lambda path: opened.append(path) or real(path))
    assert len(list(formats.parts_of(formats.identify(tmp_path / "a.zip")))) == 20
    assert len(opened) == 1


def test_too_many_members_are_refused_but_one_can_be_named(tmp_path, monkeypatch):
    monkeypatch.setattr(formats, "MAX_PARTS", 10)
    content = write_csv(tmp_path / "a.csv", MV).read_bytes()
    zip_of(tmp_path / "a.zip", {f"{n}.csv": content for n in range(11)})
    with pytest.raises(InputError, match="too many parts: the limit is 10;"):
        next(formats.parts_of(formats.identify(tmp_path / "a.zip")))
    assert read_recording(tmp_path / "a.zip#10.csv").leads[0].length == len(MV)


def test_a_full_disk_is_called_that(tmp_path, monkeypatch):
    def fail(*arguments):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    zip_of(tmp_path / "a.zip", {"a.csv": "1"})
    monkeypatch.setattr(shutil, "copyfileobj", fail)
    with pytest.raises(InputError, match=r"a\.zip: the disk of the temporary folder .* is full"):
        read_recording(tmp_path / "a.zip")


def test_so_is_one_under_a_library_that_does_not_say_so(tmp_path, monkeypatch):
    def fail(*arguments):
        raise OSError("500 requested and 12 written")

    np.save(tmp_path / "a.npy", MV)
    monkeypatch.setattr(np, "save", fail)
    monkeypatch.setattr(shutil, "disk_usage", lambda path: SimpleNamespace(free=0))
    with pytest.raises(InputError, match="cannot be written: No space left"):
        rewrite(read_recording(tmp_path / "a.npy", 250), tmp_path / "out")


@pytest.mark.slow
@pytest.mark.parametrize("name", ["a.csv", "a.parquet"])
def test_memory_does_not_grow_with_a_table(tmp_path, name):
    peaks, beats = [], heartbeats(83, 250).round(3)
    for rows in (2**20 - 1, 3 * 2**20 - 1):
        frame = pd.DataFrame({"time_s": np.arange(rows) / 250, "ecg_mV": np.resize(beats, rows)})
        (frame.to_csv if name == "a.csv" else frame.to_parquet)(tmp_path / name, index=False)
        tracemalloc.start()
        rewrite(read_recording(tmp_path / name), tmp_path / "out", taken=1)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        written = read_recording(tmp_path / "out" / name).leads[0].read()
        np.testing.assert_allclose(written, frame["ecg_mV"] - 1, atol=1e-9)
    assert peaks[1] - peaks[0] < 8 * 2 * 2**20, "less than one column's worth"
