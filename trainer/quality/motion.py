"""A user's recording with an accelerometer, as a mixture: the motion stands in for labels.

Only training sees the accelerometer. The device still judges from the lead alone.
"""

import re
from pathlib import Path

import numpy as np
from scipy import ndimage

from ecgtm.cleaning.lead import Lead
from ecgtm.errors import InputError
from ecgtm.model.quality.features import BEATS_LOST, QUALITY_OUTPUTS, SHAPE_LOST
from ecgtm.recordings import Channel, read_recording
from ecgtm.signals.datasets import MITDB_FS, Floats
from ecgtm.signals.stress import COUNTS_PER_MV
from ecgtm.trainer.quality.labels import JUDGED_S, UNKNOWN, GradedMixture

# In g, RMS. At rest the beats are taken to be readable; in brisk motion, the shape to be lost.
STILL_G, BRISK_G = 0.02, 0.2
LONGEST_S = 3600
_ACCELEROMETER = re.compile(r"(?<![a-z])(ac+el|acc(?![a-w])|a[xyz]$)", re.IGNORECASE)
_G_PER_UNIT = {"g": 1.0, "mg": 1e-3} | dict.fromkeys(("m/s2", "m/s^2", "m/s²"), 1 / 9.81)


def motion_mixture(path: Path) -> GradedMixture:
    """The first hour of the first lead."""
    recording = read_recording(path)
    axes = [c for c in recording.channels if not c.is_ecg and _ACCELEROMETER.search(c.name)]
    if not axes:
        raise InputError(f"{path}: no channel is named as an accelerometer (acc_x, Accel Y, az)")
    lead = Lead(recording.leads[0], MITDB_FS)
    length = min(lead.length, LONGEST_S * MITDB_FS)
    seconds = np.arange(length) / MITDB_FS
    motion = _motion_g(axes, seconds)
    labels = np.full((len(QUALITY_OUTPUTS), length), UNKNOWN, np.int8)
    labels[SHAPE_LOST, motion > BRISK_G] = 1
    labels[BEATS_LOST, motion < STILL_G] = 0
    near_mark = ndimage.maximum_filter1d(lead.marked(0, length), round(2 * JUDGED_S * MITDB_FS))
    labels[:, near_mark] = UNKNOWN
    return GradedMixture(lead.read(0, length) / COUNTS_PER_MV, labels)


def _motion_g(axes: list[Channel], seconds: Floats) -> Floats:
    """NaN near gaps. Where the unit is unknown, gravity gives the scale."""
    values = np.array(
        [
            np.interp(seconds * axis.fs, np.arange(len(samples)), samples)
            for axis in axes
            for samples in [axis.read(0, int(seconds[-1] * axis.fs) + 2)]
        ]
    )
    width = round(JUDGED_S * MITDB_FS)
    near_gap = ndimage.maximum_filter1d(np.isnan(values).any(axis=0), 2 * width)
    values = np.nan_to_num(values)
    gravity = float(np.median(np.linalg.norm(values, axis=0)))
    scale = _G_PER_UNIT.get(axes[0].unit.lower(), 1 / (gravity or 1))
    moving = values - ndimage.uniform_filter1d(values, width)
    power = ndimage.uniform_filter1d((moving**2).sum(axis=0), width)
    return np.where(near_gap, np.nan, scale * np.sqrt(power.clip(min=0)))
