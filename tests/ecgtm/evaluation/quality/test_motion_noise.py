"""Real motion is what is left of a lead without its beats."""

import numpy as np
import pytest

from ecgtm.evaluation.quality.motion_noise import JUMP_EVERY, motion_noises
from ecgtm.signals.median_beat import r_peaks
from support.random_models import heartbeats
from support.recordings import write_wfdb

FS = 500


def write_record(folder, name, motion_mv):
    beats = heartbeats(8, FS) / 1200
    counts = np.rint(200 * np.column_stack([3 * beats, beats + motion_mv])).astype(np.int16)
    write_wfdb(folder, name, counts, fs=FS, names=("a", "b"))


def test_the_moving_lead_gives_its_motion_and_the_still_one_nothing(tmp_path):
    def sway(fs):
        t = np.arange(8 * fs) / fs
        return 0.3 * np.sin(2 * np.pi * (7.3 * t + 0.1 * t**2))

    write_record(tmp_path, "test01_00w", sway(FS))
    write_record(tmp_path, "test02_00j", 8 * sway(FS) * (np.abs(np.arange(8 * FS) - 2000) < 200))
    noises = motion_noises(tmp_path)
    # The median of nine beats still holds some of the motion, which is taken out with it.
    span = slice(*r_peaks(heartbeats(8))[[0, -1]])
    _, with_sway, with_beats = np.corrcoef(
        [noises["walking"], sway(360)[span], heartbeats(8)[span]]
    )[0]
    assert with_sway > 0.8
    assert abs(with_beats) < 0.1
    assert len(noises["running"]) == pytest.approx(len(noises["walking"]) * 3 / 5, abs=1)
    assert len(noises["jumping"]) == JUMP_EVERY


def test_without_the_database_there_is_none(tmp_path):
    assert motion_noises(tmp_path / "missing") == {}
