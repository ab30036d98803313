"""What is known of a signal's quality, and how it follows from what was added to the signal."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from ecgtm.signals.datasets import MITDB_FS, Floats, in_band

Labels = NDArray[np.int8]

UNKNOWN = -1
JUDGED_S = 1.5
# The shape is lost, and the beats are, where the noise's RMS in a band passes a share of the
# signal's height in that band. Between the two shares, either answer is right.
SHAPE_BAND_HZ, SHAPE_LIMITS = (0.7, 40.0), (0.008, 0.018)
# Noise that lasts is judged by how far it moves an ST level against its PR segment, as a share of
# the signal's span: 0.1 mV in a lead of 2.5.
ST_LIMIT = 0.04
SEGMENT_S, PR_TO_ST_S, BEAT_S = 0.02, 0.19, 0.7
BEAT_BAND_HZ, BEAT_LIMITS = (5.0, 40.0), (0.11, 0.17)
# Under this share of noise in the band of the shape, VT and VF must be recognised.
RHYTHM_LIMIT = 0.15


class GradedMixture(NamedTuple):
    """At 360 Hz. `labels` is [`QUALITY_OUTPUTS`, sample]: 1, 0 or `UNKNOWN`."""

    millivolts: Floats
    labels: Labels
    weight: float | Floats = 1.0  # the same throughout, or by sample
    is_steady: bool = False


def height(samples: Floats) -> float:
    """The usual largest magnitude in two seconds."""
    return float(np.median(np.abs(samples).reshape(-1, 2 * MITDB_FS).max(axis=1)))


def at_unit_height(samples: Floats) -> Floats:
    return samples / (height(samples) + 1e-3)


def noise_share(clean: Floats, noise: Floats, band_hz: tuple[float, float]) -> Floats:
    """The noise's RMS around each sample over the signal's height, both within a band."""
    own, added = in_band(np.array([clean, noise]), band_hz)
    return np.asarray(np.sqrt(around(added**2).clip(min=0)) / (height(own) + 1e-6))


def moves_st(clean: Floats, noise: Floats) -> NDArray[np.bool_]:
    """Whether the noise would pass `ST_LIMIT` in one of two beats around each sample."""
    segment, apart, beat = (round(s * MITDB_FS) for s in (SEGMENT_S, PR_TO_ST_S, BEAT_S / 2))
    levels = ndimage.uniform_filter1d(noise, segment)
    span = np.median(np.ptp(clean.reshape(-1, 2 * MITDB_FS), axis=1))
    is_moved = np.abs(levels - np.roll(levels, apart)) > ST_LIMIT * span
    return np.asarray(np.roll(is_moved, beat) | np.roll(is_moved, -beat))


def around(values: Floats) -> Floats:
    """The mean over the time that one label speaks of."""
    return np.asarray(ndimage.uniform_filter1d(values, round(JUDGED_S * MITDB_FS)))


def verdict(values: Floats, limits: tuple[float, float]) -> Labels:
    return np.select([values < limits[0], values > limits[1]], [0, 1], UNKNOWN).astype(np.int8)


def worsen(lost: Labels, by: Labels) -> None:
    """Lost where either says so, and readable only where both do."""
    lost[:] = np.where((by == 0) | (lost == 1), lost, by)
