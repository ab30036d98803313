"""The noise of a mixture: recorded, made from recordings, or generated. All is at 360 Hz."""

import numpy as np
from scipy import signal

from ecgtm.signals import mixing
from ecgtm.signals.datasets import MITDB_FS, Floats, in_band
from ecgtm.stream import MAINS_HZ
from ecgtm.trainer.corpus import Corpus
from ecgtm.trainer.denoiser.clean_signals import Rng, played

SWINGING_SHARE = 0.2
SWING_HZ = (0.5, 3.0)
BURST_S = (0.2, 1.0)
BETWEEN_BURSTS_S = (2.0, 6.0)


def noise(rng: Rng, corpus: Corpus, source: str, length: int) -> Floats:
    """`source` is hiss, band, sway, steps, or a kind of recorded noise."""
    if source == "hiss":
        edges_hz = rng.uniform(4, 25), rng.uniform(50, 170)
        return in_band(rng.normal(size=length), edges_hz, int(rng.integers(1, 4)))
    if source == "band":
        # Recorded motion always brings some drift and hiss, which a clause could go by instead.
        low_hz = 2 ** rng.uniform(-4, 2)
        return in_band(rng.normal(size=length), (low_hz, low_hz * rng.uniform(3, 8)), 2)
    if source == "sway":
        # Textile and dry electrodes: smoother and steadier than any recorded noise at hand.
        edges_hz = rng.uniform(0.3, 1.2), 2 ** rng.uniform(0.8, 2.8)
        return in_band(rng.normal(size=length), edges_hz, 1)
    if source == "steps":
        kind = str(rng.choice(["em", "sway", "handheld"]))
        return in_step(rng, noise(rng, corpus, kind, length))
    channels = corpus.noise.get(source) or corpus.noise["em"]
    # There is little recorded noise, so it is also played inverted, backward and off speed.
    piece = played(rng, channels[rng.integers(len(channels))], length, int(rng.integers(15, 26)))
    return np.asarray(rng.choice([-1, 1]) * piece[:: rng.choice([-1, 1])])


def hum(rng: Rng, length: int, fs: int, mains_hz: int) -> Floats:
    """At `fs` itself. Its size may swing with the wearer's steps, which gives it sidebands."""
    # Made at four times the rate and sampled, so that what is above Nyquist aliases.
    faster = 4 if 2 * mains_hz >= fs else 1
    steady = mixing.mains_hum(rng, faster * length, faster * fs, mains_hz, off_hz=0.4)[::faster]
    depth = rng.uniform(0.1, 0.9) * (rng.random() < SWINGING_SHARE)
    turns = 2 * np.pi * rng.uniform(*SWING_HZ) * np.arange(length) / fs
    return np.asarray(steady * (1 + depth * np.sin(turns + rng.uniform(0, 2 * np.pi))))


def without_heart(rng: Rng, length: int) -> Floats:
    """What a loose electrode gives, at about unit size: hum, hiss, or a ramp or sawtooth."""
    seconds = np.arange(length) / MITDB_FS
    hiss = in_band(rng.normal(size=length), (rng.uniform(0.3, 5), rng.uniform(25, 170)), 2)
    draw, faint = rng.random(), 10 ** rng.uniform(-4, -1) * (rng.random() < 0.6) * hiss
    if draw < 0.25:
        return hiss
    if draw < 0.45:
        return np.asarray(rng.uniform(-1, 1) * (seconds % 2 ** rng.uniform(1, 6)) + faint)
    if draw < 0.7:
        hz = rng.choice(MAINS_HZ) + rng.uniform(-0.2, 0.2) * rng.integers(2)
        return np.asarray(np.sin(2 * np.pi * hz * seconds) + faint)
    return np.asarray(hum(rng, length, MITDB_FS, rng.choice(MAINS_HZ)) + faint)


def bursts(rng: Rng, corpus: Corpus, length: int) -> Floats:
    """A muscle that twitches now and then. Each burst has about unit power while it lasts."""
    sizes, first = np.zeros(length), 0
    while True:
        first += round(rng.uniform(*BETWEEN_BURSTS_S) * MITDB_FS)
        width = round(rng.uniform(*BURST_S) * MITDB_FS)
        if first + width > length:
            break
        sizes[first : first + width] = 2 ** rng.uniform(-1, 1) * signal.windows.tukey(width)
        first += width
    source = noise(rng, corpus, str(rng.choice(["ma", "hiss"])), length)
    return sizes * mixing.unit_power(in_band(source, (rng.uniform(6, 20), 170), 2))


def in_step(rng: Rng, motion: Floats) -> Floats:
    """Walking and running repeat one jolt with every step, never quite alike."""
    period = MITDB_FS / rng.uniform(1.4, 3.2)
    width = round(2 * period)
    jolt = signal.detrend(motion[:width]) * signal.windows.hann(width)
    times = np.cumsum(period * rng.normal(1, 0.04, int(len(motion) / period)))
    marks = np.bincount(times.astype(int), rng.lognormal(0, 0.35, len(times)), len(motion))
    steps = signal.fftconvolve(marks[: len(motion)], jolt, "same")
    return mixing.unit_power(steps) + rng.uniform(0.4, 1) * mixing.unit_power(motion)
