"""The signals under the noise, each of unit height: beats at any rate, and ventricular rhythms."""

from collections.abc import Sequence

import numpy as np
import pywt
from scipy import ndimage, signal

from ecgtm.signals import mixing
from ecgtm.signals.datasets import MITDB_FS, Floats, band_pass, without_drift
from ecgtm.signals.median_beat import r_peaks
from ecgtm.trainer.corpus import Corpus
from ecgtm.trainer.denoiser.clean_signals import Rng, clean_signal, played, ventricular_rhythm
from ecgtm.trainer.ectopy import tachycardia, with_bigeminy, with_ectopy
from ecgtm.trainer.quality.labels import at_unit_height

ECTOPY_SHARE = 0.45
BIGEMINY_SHARE = 0.4
FAST_SHARE = 0.2
MAX_SPEEDUP = 2.5
# A dying heart's beats are as slow and smooth as the swings of a handled electrode.
AGONAL_SHARE, AGONAL_SLOWDOWNS = 0.18, (30, 70)
SMOOTHED_SHARE = 0.25
MIRRORED_SHARE = 0.4
# Beside the recorded rhythms, which come from six patients only.
FIBRILLATION_SHARE = 0.2
TACHYCARDIA_SHARE = 0.25


def beats(rng: Rng, corpus: Corpus, complexes: Sequence[Floats], length: int) -> Floats:
    """A patient at rest, in exercise, or with the ventricular beats of others."""
    draw = rng.random()
    is_fast, is_rhythm = draw < FAST_SHARE, True
    while is_rhythm:
        clean, is_rhythm = clean_signal(rng, corpus, length * (3 if is_fast else 1))
    if FAST_SHARE <= draw < FAST_SHARE + AGONAL_SHARE:
        clean = played(rng, clean, length, int(rng.integers(*AGONAL_SLOWDOWNS)))
    clean = at_unit_height(sped_up(rng, clean)[:length] if is_fast else clean)
    if rng.random() < SMOOTHED_SHARE:
        clean = smoothed(rng, clean)
    if complexes and draw > 1 - ECTOPY_SHARE:
        pattern = with_bigeminy if rng.random() < BIGEMINY_SHARE else with_ectopy
        clean = pattern(rng, clean, r_peaks(clean).tolist(), complexes)
    if rng.random() < MIRRORED_SHARE:
        # Every shape changes at once, as it does after a file's lead-in, or with posture.
        fold = round(rng.uniform(4, 20) * MITDB_FS)
        clean = np.pad(clean, (fold, 0), mode="reflect")[:length]
    return clean


def rhythm(rng: Rng, corpus: Corpus, complexes: Sequence[Floats], length: int) -> Floats:
    """Ventricular tachycardia or fibrillation."""
    draw = rng.random()
    if draw < FIBRILLATION_SHARE:
        wave = fibrillation(rng, length)
    elif complexes and draw > 1 - TACHYCARDIA_SHARE:
        wave = tachycardia(rng, length, complexes)
    else:
        wave = ventricular_rhythm(rng, corpus, length)
    return at_unit_height(without_drift(wave * rng.choice([-1, 1]), MITDB_FS))


def slowed(rng: Rng, clean: Floats) -> Floats:
    """Down to 15 beats a minute: most beats shrink to the size of a P wave, or vanish."""
    peaks = r_peaks(clean)
    peaks = peaks[:: max(round(rng.uniform(1.5, 4) * MITDB_FS * len(peaks) / len(clean)), 1)]
    marks = np.zeros(len(clean))
    marks[np.minimum(peaks + MITDB_FS // 10, len(clean) - 1)] = 1
    kept = signal.fftconvolve(marks, signal.windows.tukey(MITDB_FS * 7 // 10, 0.3), "same")
    between = rng.choice([0, 0.1]) * ndimage.gaussian_filter1d(clean, 0.015 * MITDB_FS)
    return np.asarray(between + kept * (clean - between))


def smoothed(rng: Rng, clean: Floats) -> Floats:
    """Many recorders filter out all that lies between two beats, which a Holter tape never does."""
    bands = pywt.wavedec(clean, "sym4", level=4)
    least = rng.uniform(0.03, 0.15)
    kept = [bands[0], *(pywt.threshold(band, least, "hard") for band in bands[1:])]
    return np.asarray(pywt.waverec(kept, "sym4")[: len(clean)])


def sped_up(rng: Rng, clean: Floats) -> Floats:
    """In exercise the QRS keeps its width, and only the time between two of them shrinks."""
    peaks = r_peaks(clean)
    in_qrs = ndimage.maximum_filter1d(np.bincount(peaks, minlength=len(clean)), MITDB_FS // 7)
    interval_s = len(clean) / max(len(peaks), 1) / MITDB_FS
    speedup = np.clip((interval_s - 1 / 7) / rng.uniform(0.2, 0.4), 1, MAX_SPEEDUP)
    times = np.cumsum(ndimage.uniform_filter1d(np.where(in_qrs, 1, 1 / speedup), MITDB_FS // 30))
    return np.asarray(np.interp(np.arange(times[-1]), times, clean))


def fibrillation(rng: Rng, length: int) -> Floats:
    """Noise in a narrow band, bent so that it has overtones."""
    centre_hz, width = rng.uniform(2.5, 7), rng.uniform(1.1, 1.6)
    band = band_pass((centre_hz / width, centre_hz * width))
    wave = mixing.unit_power(signal.sosfilt(band, rng.normal(size=length)))
    wave = np.tanh(wave * rng.uniform(0.2, 1))
    bent = wave + rng.uniform(0, 0.7) * wave * np.roll(wave, rng.integers(MITDB_FS // 10))
    return np.asarray(bent + rng.normal(0, rng.uniform(0.003, 0.03), length))
