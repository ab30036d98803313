"""Finds where a lead lies off the body: it picks up hum, and motion when it is handled.

A pause or VF under heavy hum is not lead-off. It has the same hum as the beats around it.
"""

import numpy as np

from ecgtm.cleaning.intervals import Intervals, interpolated
from ecgtm.recordings.peaks import describe_peaks
from ecgtm.recordings.recording import BLOCK_SAMPLES, Channel, Floats, spans
from ecgtm.stream import MAINS_HZ

_HEART_HZ, _CUTOFF_HZ, _MAINS_WIDTH_HZ = (3, 30), 35, 1.5
# In power: hum against the heart's band, and against the hum just before and after.
_DOMINANCE, _HUM_RISE = 4, 9
# Handling can drown the hum for this long.
_MAX_HANDLING_S = 12
_PIECE_S, _MIN_HEART_SHARE = 8, 0.1
# VT and VF have more than this share of their power in this band; electrode motion has less.
_VENTRICULAR_HZ, _VENTRICULAR_SHARE = (2, 10), 0.6
# Beats correlate better than a tapped electrode does. Noisy ones may not, but they are sharper.
_CLEAN_CORRELATION, _NOISY_CORRELATION, _QRS_SHARPNESS = 0.98, 0.92, 0.65
# Motion sometimes passes those, so a piece counts in full only from this correlation.
_SURE_CORRELATION, _DOUBTFUL_WEIGHT = 0.99, 0.4


def find_lead_off(channel: Channel, window: int) -> Intervals:
    if channel.length < _PIECE_S * channel.fs:
        return Intervals.union([])
    blocks = spans(channel.length // window * window, BLOCK_SAMPLES // window * window)
    hum, heart = np.hstack([_powers(channel.read(*block), window, channel.fs) for block in blocks])
    humming, found = Intervals.of(hum > _DOMINANCE * heart), []
    handling = round(_MAX_HANDLING_S * channel.fs / window)
    for first, last in Intervals.union([Intervals(humming.starts, humming.stops + handling)]):
        last -= handling
        beside = np.r_[hum[max(first - 4, 0) : first], hum[last : last + 4]]
        if np.nanmedian(hum[first:last]) < _HUM_RISE * np.fmin.reduce(beside, initial=np.nan):
            continue
        start, stop = first * window, last * window if last < len(hum) else channel.length
        if stop - start >= _PIECE_S * channel.fs and not _has_heart(channel, start, stop):
            found.append(Intervals(np.array([start]), np.array([stop])))
    return Intervals.union(found)


def _spectrum(rows: Floats, fs: float) -> tuple[Floats, Floats]:
    size = rows.shape[-1]
    tapered = (rows - rows.mean(axis=-1, keepdims=True)) * np.hanning(size)
    return np.abs(np.fft.rfft(tapered)) ** 2, np.arange(size // 2 + 1) * fs / size


def _powers(values: Floats, window: int, fs: float) -> Floats:
    """Of the hum and of the heart's band, for each window; NaN where that has a gap."""
    power, hz = _spectrum(values.reshape(-1, window), fs)
    aliases = [min(mains, fs - mains) for mains in MAINS_HZ]
    is_hum = np.abs(hz[:, None] - aliases).min(axis=1) <= _MAINS_WIDTH_HZ
    return np.array([power @ is_hum, power @ ((hz >= _HEART_HZ[0]) & (hz <= _HEART_HZ[1]))])


def _has_heart(channel: Channel, start: int, stop: int) -> bool:
    """Whether enough pieces show, under the hum, matching beats or a ventricular rhythm."""
    size, fs, hearts = round(_PIECE_S * channel.fs), channel.fs, 0.0
    starts = np.linspace(start, stop - size, -((start - stop) // size)).astype(int)
    for at in starts:
        values = channel.read(at, at + size).copy()
        wave = np.nan_to_num(interpolated(values, np.isnan(values)))
        # A brick-wall filter, since what a gentler one leaves of the hum would look like beats.
        mirrored = np.fft.rfft(np.r_[wave, wave[::-1]])
        mirrored[round(2 * _PIECE_S * _CUTOFF_HZ) :] = 0
        wave = np.fft.irfft(mirrored)[:size]
        peaks, (power, hz) = describe_peaks(wave, fs), _spectrum(wave, fs)
        ventricular = power[(hz > _VENTRICULAR_HZ[0]) & (hz < _VENTRICULAR_HZ[1])].sum()
        is_sharp = peaks.sharpness >= _QRS_SHARPNESS
        is_ventricular = ventricular > _VENTRICULAR_SHARE * power[hz > 0.7].sum()
        if is_ventricular or peaks.correlation >= _SURE_CORRELATION:
            hearts += 1
        elif peaks.correlation >= (_NOISY_CORRELATION if is_sharp else _CLEAN_CORRELATION):
            hearts += _DOUBTFUL_WEIGHT
        if hearts >= min(_MIN_HEART_SHARE * len(starts), 10):
            return True
    return False
