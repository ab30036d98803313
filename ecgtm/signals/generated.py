"""A heartbeat and noise made from formulas, for a comparison where no database is at hand."""

from collections.abc import Iterable

import numpy as np
from scipy import signal

from ecgtm.signals.datasets import MITDB_FS, Floats, band_pass, without_drift
from ecgtm.signals.stress import NoiseBank

# P, Q, R, S and T as bell curves: seconds from the R peak, width in seconds, height in mV.
WAVES = (
    (-0.18, 0.025, 0.15),
    (-0.03, 0.008, -0.12),
    (0.0, 0.011, 1.2),
    (0.03, 0.009, -0.25),
    (0.27, 0.055, 0.3),
)
BEAT_INTERVAL_S = (0.72, 0.92)
NOISE_BANDS_HZ = {"bw": (0.05, 0.5), "em": (0.7, 8.0), "ma": (10.0, 120.0)}
NOISE_SECONDS = 300
SEED = 1


def beat_at(offset_s: Floats, waves: Iterable[tuple[float, float, float]] = WAVES) -> Floats:
    """One beat in millivolts, at times from its R peak."""
    bells = (mv * np.exp(-0.5 * ((offset_s - at) / width) ** 2) for at, width, mv in waves)
    return np.asarray(sum(bells))


def heartbeat(seconds: float) -> Floats:
    """A sinus rhythm in millivolts at 360 Hz."""
    rng = np.random.default_rng(SEED)
    peaks_s = np.cumsum(rng.uniform(*BEAT_INTERVAL_S, int(seconds / BEAT_INTERVAL_S[0]) + 2))
    beats, _ = np.histogram(peaks_s, round(seconds * MITDB_FS), (0, seconds))
    offset_s = np.arange(-MITDB_FS, MITDB_FS + 1) / MITDB_FS
    return without_drift(signal.fftconvolve(beats, beat_at(offset_s), "same"), MITDB_FS)


def noise_bank() -> NoiseBank:
    """Band-limited Gaussian noise under the names of NSTDB's three records."""
    rng = np.random.default_rng(SEED)
    length = NOISE_SECONDS * MITDB_FS
    return {
        name: [signal.sosfiltfilt(band_pass(hz), rng.standard_normal(length), padtype="even")]
        for name, hz in NOISE_BANDS_HZ.items()
    }
