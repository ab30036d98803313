"""The sharpest events in a few seconds of any signal, measured as if they were heartbeats."""

from dataclasses import dataclass

import numpy as np

from ecgtm.recordings.recording import Floats, Indices

_QRS_LOW_HZ, _QRS_HIGH_HZ = 8, 28
_REFRACTORY_S, _HALF_QRS_S, _SHIFT_S, _SLOPE_S = 0.2, 0.12, 0.05, 0.04
# Peaks count from this share of the third tallest, which one or two artefacts do not move.
_MIN_HEIGHT = 0.45
_TINY = 1e-12


@dataclass(frozen=True)
class PeakStatistics:
    """Medians over the peaks; all 0 where there are too few to compare."""

    per_s: float = 0.0
    prominence: float = 0.0  # height in the band of a QRS, over the usual level there
    correlation: float = 0.0  # with the most similar other peak
    sharpness: float = 0.0  # share of the whole wave's height that lies in that band
    symmetry: float = 0.0  # the gentler of rise and fall over the steeper; a step has 0


def band_passed(wave: Floats, fs: float, low_hz: float, high_hz: float) -> Floats:
    """Butterworth gains without delay. The wave is mirrored, so that its ends meet."""
    mirrored = np.r_[wave, wave[::-1]]
    hz = np.fft.rfftfreq(len(mirrored), 1 / fs)
    gains = (1 - 1 / (1 + (hz / low_hz) ** 4)) / (1 + (hz / high_hz) ** 8)
    return np.fft.irfft(np.fft.rfft(mirrored) * gains)[: len(wave)]


def describe_peaks(wave: Floats, fs: float, near: Indices | None = None) -> PeakStatistics:
    """The tallest peaks, or those `near` two or more places. `wave` lasts 1 s, without gaps."""
    from scipy.signal import find_peaks

    qrs, seconds = band_passed(wave, fs, _QRS_LOW_HZ, _QRS_HIGH_HZ), len(wave) / fs
    heights, reach, half = np.abs(qrs), round(_REFRACTORY_S * fs), round(_HALF_QRS_S * fs)
    if near is None:
        places, fewest = find_peaks(heights, distance=reach)[0], 3 if seconds > 4 else 2
        places = places[(places >= reach) & (places < len(heights) - reach)]
        least = _MIN_HEIGHT * np.sort(heights[places])[-fewest] if len(places) >= fewest else np.inf
        places = places[heights[places] >= least]
    else:
        moves = _around(heights, near, half // 2).argmax(axis=1) - half // 2
        places = (near + moves).clip(0, len(wave) - 1)
    if not len(places):
        return PeakStatistics()
    whole, lag = band_passed(wave, fs, 1, _QRS_HIGH_HZ), round(_SLOPE_S * fs / 2)
    slopes = _around(whole, places + lag, half) - _around(whole, places - lag, half)
    gentler, steeper = sorted(np.median((sign * slopes).max(axis=1)) for sign in (1, -1))
    sharp = np.ptp(_around(qrs, places, half), axis=1)
    broad = np.ptp(_around(whole, places, reach), axis=1)
    return PeakStatistics(
        len(places) / seconds,
        float(np.median(heights[places]) / (np.median(heights) + _TINY)),
        _correlation(qrs, places, half, round(_SHIFT_S * fs)),
        float(np.median(sharp / (broad + _TINY))),
        float(gentler / (steeper + _TINY)),
    )


def _around(wave: Floats, places: Indices, half: int) -> Floats:
    return wave.take(places[:, None] + np.arange(-half, half + 1), mode="clip")


def _correlation(wave: Floats, places: Indices, half: int, max_shift: int) -> float:
    shifts = range(-max_shift, max_shift + 1)
    shapes = np.array([_around(wave, places + shift, half) for shift in shifts])
    shapes /= np.linalg.norm(shapes, axis=2, keepdims=True) + _TINY
    best = (shapes @ shapes[max_shift].T).max(axis=0)
    np.fill_diagonal(best, -1)
    return float(np.median(best.max(axis=0)))
