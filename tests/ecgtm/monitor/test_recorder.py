from pathlib import Path

import edfio
import numpy as np
import pytest
import wfdb

from ecgtm.errors import InputError
from ecgtm.model import load_model
from ecgtm.monitor.blocks import LiveSource
from ecgtm.monitor.recorder import check_target, recording
from ecgtm.recordings import read_recording
from support.recordings import heartbeats

FS = 360
SOURCE = LiveSource(description="", model=load_model(), connect=None, counts_per_unit=20798)
# 24-bit readings with an electrode offset of 300 mV, and a pulled cable.
RAW = np.rint((heartbeats(12.5, FS) + 300) * 20798) / 20798
RAW[6 * FS : 8 * FS] = np.nan


def test_wfdb_keeps_readings_and_gaps_and_is_whole_before_it_is_closed():
    with recording(Path("new/bench.hea"), SOURCE) as append:
        for block in np.array_split(RAW, 37):
            append(block)
        theirs, ours = wfdb.rdrecord("new/bench"), read_recording("new/bench.hea").leads[0]
    assert (theirs.fs, theirs.units, ours.fs, ours.unit) == (FS, ["mV"], FS, "mV")
    for values in (theirs.p_signal[:, 0], ours.read()):
        np.testing.assert_allclose(values, RAW, atol=1e-9)


def test_edf_has_no_offset_and_level_gaps_and_is_whole_before_it_is_closed():
    with recording(Path("bench.EDF"), SOURCE) as append:
        for block in np.array_split(RAW, 37):
            append(block)
        assert edfio.read_edf("bench.EDF").duration == 12
    saved = read_recording("bench.EDF")
    values = saved.leads[0].read()
    assert (saved.notes, saved.leads[0].unit, len(values)) == ((), "mV", 13 * FS)
    for part in (slice(FS, 6 * FS), slice(9 * FS, len(RAW))):
        assert np.ptp(values[part] - RAW[part]) < 0.002
    assert np.ptp(values[6 * FS + 40 : 8 * FS]) < 0.002


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("a.csv", "takes NAME.edf"),
        ("my run.hea", "only letters"),
        ("old.edf", "old.edf exists"),
        ("old.hea", "old.dat exists"),
    ],
)
def test_a_name_that_cannot_be_used_is_refused(name, cause):
    for taken in ("old.edf", "old.dat"):
        Path(taken).touch()
    with pytest.raises(InputError, match=cause):
        check_target(Path(name))
