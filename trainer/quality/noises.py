"""NSTDB's noise, bent into the forms that a wearable meets and a Holter recorder does not."""

import numpy as np
from scipy import signal

from ecgtm.signals import mixing
from ecgtm.signals.datasets import MITDB_FS, Floats, band_pass, in_band
from ecgtm.trainer.corpus import Corpus
from ecgtm.trainer.denoiser import noises
from ecgtm.trainer.denoiser.clean_signals import Rng, played

EPISODE_S = 10
FADE = MITDB_FS // 4
# Noise's RMS against the QRS's height.
NOISE_DB = (-42.0, 8.0)
SLOWDOWNS = (8, 10, 13, 16, 20, 20, 20, 26)
WEARABLE_SHARE = 0.35
STEPPING_SHARE = 0.3
BANDED_SHARE = 0.35
SMOOTH_SHARE = 0.12
BURST_SHARE = 0.25
STEADY_SHARE = 0.3
SILENT_SHARE = 0.18


def changing_noise(rng: Rng, corpus: Corpus, length: int) -> Floats:
    """Episodes of other kinds and levels, or one that lasts, so that no clean beat is ever seen."""
    span = length if rng.random() < STEADY_SHARE else EPISODE_S * MITDB_FS
    episodes = [_episode(rng, corpus, span + 2 * FADE) for _ in range(length // span)]
    return mixing.cross_fade(episodes, FADE)


def mixed_noise(rng: Rng, corpus: Corpus, length: int) -> Floats:
    """NSTDB's three kinds at other speeds, and hiss, in random shares."""
    pieces = []
    for kind in ("em", "ma", "bw"):
        channels = corpus.noise[kind]
        channel = channels[rng.integers(len(channels))]
        pieces.append(played(rng, channel, length, rng.choice(SLOWDOWNS)))
    pieces.append(rng.normal(size=length))
    if rng.random() < WEARABLE_SHARE:
        pieces[0] = noises.noise(
            rng, corpus, str(rng.choice(["handheld", "handheld", "sway"])), length
        )
    if rng.random() < STEPPING_SHARE:
        pieces[0] = noises.in_step(rng, pieces[0])
    shares = rng.dirichlet([1.0, 0.4, 0.3, 0.05])
    noise: Floats = np.sqrt(shares) @ [mixing.unit_power(piece) for piece in pieces]
    draw = rng.random()
    if draw > 1 - SMOOTH_SHARE:
        # As smooth as fibrillation, from which only its breadth and its slow swings part it.
        edges_hz = rng.uniform(0.4, 1.2), rng.uniform(6, 15)
        source = (noise, pieces[-1])[rng.integers(2)]
        noise = 2 * mixing.unit_power(signal.sosfilt(band_pass(edges_hz), source))
    elif draw < BANDED_SHARE:
        # NSTDB's noise always has wander in it, which must not become what gives noise away.
        low_hz = 2 ** rng.uniform(0.5, 3.6)
        edges_hz = low_hz, low_hz * rng.uniform(2.5, 6)
        banded = mixing.unit_power(in_band(noise, edges_hz))
        noise = 0.5 * (banded + rng.uniform(0, 0.5) * noise)
    return noise


def slow_wander(rng: Rng, corpus: Corpus, length: int) -> Floats:
    """Of unit power, and under 0.4 Hz."""
    channels = corpus.noise["bw"]
    wander = played(rng, channels[rng.integers(len(channels))], length, 20)
    low_pass = signal.butter(4, 0.4, fs=MITDB_FS, output="sos")
    return mixing.unit_power(signal.sosfiltfilt(low_pass, wander))


def _episode(rng: Rng, corpus: Corpus, length: int) -> Floats:
    if rng.random() < SILENT_SHARE:
        return np.zeros(length)
    noise = 10 ** (rng.uniform(*NOISE_DB) / 20) * mixed_noise(rng, corpus, length)
    if rng.random() < BURST_SHARE:
        return np.asarray(noise * rng.uniform(0, 0.2) + _bursts(rng, corpus, length))
    return np.asarray(noise)


def _bursts(rng: Rng, corpus: Corpus, length: int) -> Floats:
    """A jump, a knock or a tug at the cable: short, and often far higher than a QRS."""
    sizes, first = np.zeros(length), 0
    while True:
        first += round(rng.uniform(1, 5) * MITDB_FS)
        width = round(2 ** rng.uniform(-1, 1.7) * MITDB_FS)
        if first + width > length:
            break
        sizes[first : first + width] = 2 ** rng.uniform(-2.5, 2) * signal.windows.tukey(width)
        first += width
    # Cut into bursts, wander would become steps.
    no_wander = signal.butter(2, rng.uniform(0.7, 2), "highpass", fs=MITDB_FS, output="sos")
    return sizes * mixing.unit_power(
        signal.sosfiltfilt(no_wander, mixed_noise(rng, corpus, length))
    )
