"""Made-up patients and noise, so that the stress test runs without the public databases."""

from pathlib import Path

import numpy as np
import wfdb
from scipy import signal

from ecgtm.signals import datasets
from ecgtm.signals.generated import beat_at
from ecgtm.signals.stress import Patient

FS = 360
# Each wave's delay after the beat and its width in seconds, and its height in millivolts.
WAVES = ((-0.17, 0.025, 0.12), (0, 0.011, 1.3), (0.03, 0.01, -0.3), (0.26, 0.045, 0.3))


def made_up_patient(name="a", seconds=90, bpm=70):
    rng = np.random.default_rng(bpm)
    beats = np.cumsum(rng.normal(60 / bpm, 0.03, 3 * seconds) * FS).astype(np.int64)
    beats = beats[beats < seconds * FS]
    impulses = np.bincount(beats, minlength=seconds * FS)
    time = np.arange(-FS // 2, FS // 2 + 1) / FS
    shape = beat_at(time, WAVES)
    lead = signal.fftconvolve(impulses, shape, "same") + rng.normal(0, 0.003, len(impulses))
    inside = (beats >= FS) & (beats <= len(lead) - FS)
    return Patient(name, datasets.without_drift(lead, FS), beats[inside])


def made_up_noise(seconds=200):
    rng = np.random.default_rng(0)
    bands = {"bw": (0.05, 0.3), "ma": (15, 100), "em": (1, 6)}
    bank = {}
    for name, band in bands.items():
        sections = signal.butter(4, band, "bandpass", fs=FS, output="sos")
        noise = signal.sosfilt(sections, rng.normal(size=seconds * FS))
        bank[name] = [noise / noise.std()]
    return bank


def band_noise(seconds, band_hz=(2, 12), seed=0):
    sections = signal.butter(4, band_hz, "bandpass", fs=FS, output="sos")
    noise = signal.sosfilt(sections, np.random.default_rng(seed).normal(size=seconds * FS))
    return noise / noise.std()


def steady_lead(seconds, noise_mv=0.0, band_hz=(2, 12), seed=0):
    """A regular rhythm in millivolts, under `band_noise`."""
    time = np.arange(seconds * FS) / FS
    beats = beat_at((time + 0.005 * np.sin(time)) % 0.8 - 0.3, WAVES)
    hiss = np.random.default_rng(seed).normal(0, 0.003, len(time))
    return beats + hiss + noise_mv * band_noise(seconds, band_hz, seed)


def write_lead(record, millivolts, fs=FS):
    """As a WFDB record. It gives the header's path."""
    record = Path(record)
    wfdb.wrsamp(
        record.name, fs, ["mV"], ["ECG"], millivolts[:, None], fmt=["16"],
        write_dir=str(record.parent),
    )  # fmt: skip
    return record.with_suffix(".hea")
