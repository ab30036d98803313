"""Generated hearts with one episode each, in millivolts at 360 Hz."""

import numpy as np
from scipy import signal

from ecgtm.signals.generated import WAVES, beat_at

FS = 360
P_WAVE, QRST = WAVES[:1], WAVES[1:]
WIDE = ((0, 0.03, -1.5), (0.05, 0.025, -0.5), (0.19, 0.05, 0.7))
ONSET_S = 40


def lead_of(seconds, *trains, hiss_mv=0.008):
    """Each train is the waves of a beat, and its times."""
    t = np.arange(seconds * FS) / FS
    lead = np.random.default_rng(0).normal(0, hiss_mv, len(t)) + 0.03 * np.sin(1.3 * t)
    for waves, times in trains:
        marks = np.bincount(np.rint(np.asarray(times) * FS).astype(int), minlength=len(t))[: len(t)]
        lead += signal.fftconvolve(marks, beat_at(np.arange(-FS, FS + 1) / FS, waves), "same")
    return lead


def sinus(from_s, to_s, bpm=72):
    steps = 60 / bpm * (1 + 0.02 * np.sin(np.arange(1000) * 1.3))
    times = from_s + np.cumsum(steps) - steps[0]
    return times[times < to_s]


def with_episode(kind, lasting_s=30, after_s=30):
    """Sinus rhythm, the episode from `ONSET_S` on, and sinus rhythm again."""
    end_s, rng = ONSET_S + lasting_s, np.random.default_rng(1)
    seconds = int(end_s + after_s)
    around = WAVES, np.r_[ONSET_S - sinus(0, ONSET_S - 0.5)[::-1], sinus(end_s, seconds)]
    inside = np.clip(
        np.minimum(
            np.arange(seconds * FS) / FS - ONSET_S - 0.4, end_s - 0.4 - np.arange(seconds * FS) / FS
        )
        * 5,
        0,
        1,
    )

    def waves(low_hz, high_hz, mv):
        band = signal.butter(2, (low_hz, high_hz), "bandpass", fs=FS, output="sos")
        wave = signal.sosfilt(band, rng.normal(size=len(inside)))
        return mv * inside * wave / wave.std()

    def own(shape, bpm):
        return shape, sinus(ONSET_S + min(60 / bpm, 2), end_s - 0.4, bpm)

    if kind == "af":
        times = ONSET_S + np.cumsum(rng.uniform(0.4, 1.0, 3 * lasting_s))
        return lead_of(seconds, around, (QRST, times[times < end_s - 0.4])) + waves(5, 8, 0.025)
    if kind == "vf":
        return lead_of(seconds, around) + waves(4, 6, 0.3)
    trains = {
        "pause": [],
        "standstill": [own(P_WAVE, 72)],
        "failed pacing": [own(((0, 0.0015, 2.0),), 70)],
        "bradycardia": [own(WAVES, 25)],
        "tachycardia": [own((*QRST[:3], (0.18, 0.04, 0.25)), 160)],
        "vt": [own(WIDE, 190)],
    }
    return lead_of(seconds, around, *trains[kind])
