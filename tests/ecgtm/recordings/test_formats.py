"""Telling files apart, and the public recordings as their publishers wrote them."""

import json
import os

import numpy as np
import pytest
import wfdb

from ecgtm.errors import InputError
from ecgtm.recordings import read_recording
from ecgtm.recordings.checks import MAX_BYTES
from ecgtm.recordings.names import MILLIVOLTS_PER_UNIT


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.csv", b"", "is empty"),
        ("a.xlsx", b"PK\x03\x04\0\0", "damaged or truncated zip"),
        ("a.csv.gz", b"\x1f\x8b\x08\0", "damaged compressed file"),
        ("a.pdf", b"%PDF-1.7\n1 0 obj\n", "a PDF"),
        ("a.dat", bytes(range(256)) * 9, "its .hea beside it"),
        ("a.edf", b"time,ecg\n0,1\n", "damaged or truncated EDF header"),
        ("a.mat", b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\x02IM", "damaged or truncated MATLAB"),
    ],
)
def test_a_wrong_file_is_named_with_its_cause(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=f"{name}: .*{message}"):
        read_recording(tmp_path / name)


def test_what_is_no_file(tmp_path):
    causes = {"": "is a folder", "absent": "no such file"}
    if hasattr(os, "mkfifo"):  # not on Windows
        os.mkfifo(tmp_path / "pipe")
        causes["pipe"] = "is not a regular file"
    for name, cause in causes.items():
        with pytest.raises(InputError, match=cause):
            read_recording(tmp_path / name)


def test_text_past_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "a.csv").open("wb") as sparse:
        sparse.truncate(MAX_BYTES + 1)
    with pytest.raises(InputError, match="too large: the limit for this format is 4 GB"):
        read_recording(tmp_path / "a.csv")


def test_every_layout_of_one_recording_gives_its_signal(shared):
    folder = shared / "recordings"
    truth = wfdb.rdrecord(str(shared / "data" / "mitdb" / "101"), sampto=7200).p_signal[:, 0]
    for name, expected in json.loads((folder / "expected.json").read_text()).items():
        if not expected["states_fs"]:
            with pytest.raises(InputError, match="--fs"):
                read_recording(folder / name)
        recording = read_recording(folder / name, None if expected["states_fs"] else expected["fs"])
        lead = recording.leads[0]
        assert (lead.fs, lead.unit, lead.length) == tuple(
            map(expected.get, ("fs", "unit", "samples"))
        )
        assert recording.notes == ()
        wanted = np.interp(np.arange(lead.length) / lead.fs, np.arange(7200) / 360, truth)
        assert np.corrcoef(lead.read(), wanted)[0, 1] > 0.99
        if lead.unit in MILLIVOLTS_PER_UNIT:
            millivolts = lead.read() * MILLIVOLTS_PER_UNIT[lead.unit]
            assert millivolts.std() == pytest.approx(wanted.std(), rel=0.02)


@pytest.mark.databases("wearable")
def test_a_computer_s_time_stamps_give_no_gaps(data):
    (lead,) = read_recording(data / "wearable" / "02_02_ruky.csv").leads
    assert (lead.length, lead.unit) == (32250, "counts")
    assert lead.fs == pytest.approx(498.3, abs=0.1)


@pytest.mark.databases("wfdb-formats")
@pytest.mark.parametrize(
    ("name", "leads"),
    [("03700181", 1), ("a103l", 2), ("mixedsignals", 3), ("s0010_re", 15), ("v102s", 2)],
)
def test_the_sample_records_of_wfdb(data, name, leads):
    recording = read_recording(data / "wfdb-formats" / name)
    truth = wfdb.rdrecord(str(data / "wfdb-formats" / name), smooth_frames=False)
    assert len(recording.leads) == leads
    for channel, values in zip(recording.channels, truth.e_p_signal, strict=True):
        np.testing.assert_array_equal(channel.read(), values)


def test_the_forms_that_were_once_misread(shared):
    folder = shared / "recordings" / "harder"
    for name, expected in json.loads((folder / "expected.json").read_text()).items():
        if expected["fs"] is None:
            with pytest.raises(InputError, match="--channel"):
                read_recording(folder / name)
            continue
        (lead,) = read_recording(folder / name).leads
        assert (lead.fs, lead.length) == (expected["fs"], expected["samples"]), name
        assert lead.name == expected.get("channel", lead.name), name
