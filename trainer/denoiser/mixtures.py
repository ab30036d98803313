"""A mixture: one clean signal under episodes of noise, as a front end and its ADC would give it."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from ecgtm.signals import datasets, mixing
from ecgtm.signals.datasets import MITDB_FS, Floats
from ecgtm.signals.front_ends import random_front_end
from ecgtm.signals.stress import COUNTS_PER_MV, EPISODE_SECONDS, FADE_SECONDS, Case
from ecgtm.stream import MAINS_HZ, Samples
from ecgtm.trainer.corpus import Corpus
from ecgtm.trainer.denoiser import emphasis, noises
from ecgtm.trainer.denoiser.changes import changes
from ecgtm.trainer.denoiser.clean_signals import Rng, clean_signal, fixed_rate_spikes, steady_signal

EPISODES = 6
LENGTH = EPISODES * EPISODE_SECONDS * MITDB_FS
FILTERED_SHARE = 0.5
# How often each set of sources is mixed. Without a front end's filters, noise comes with drift.
DC_CONDITIONS = {
    ("bw", "ma", "mains"): 0.28,
    ("bw",): 0.31,
    ("ma",): 0.05,
    ("em",): 0.04,
    ("mains",): 0.16,
    ("bw", "ma", "em", "mains"): 0.03,
    ("bw", "hiss", "mains"): 0.04,
    ("hiss",): 0.02,
    ("bursts",): 0.04,
    (): 0.03,
}
FILTERED_CONDITIONS = {
    ("handheld",): 0.22,
    ("em",): 0.17,
    ("ma",): 0.2,
    ("steps",): 0.08,
    ("sway",): 0.06,
    ("steps", "sway", "ma"): 0.07,
    ("handheld", "em", "ma", "mains"): 0.05,
    ("bw",): 0.03,
    ("hiss",): 0.03,
    ("mains",): 0.02,
    ("bursts",): 0.04,
    (): 0.03,
}
DC_SNR_DB, FILTERED_SNR_DB, FAINT_SNR_DB = (-8.0, 26.0), (-4.0, 21.0), (5.0, 24.0)
BAND_SNR_DB = (-7.0, 12.0)
BURST_SNR_DB = (-3.0, 12.0)
# The gate should open this long before a burst, and may stay open after it.
BEFORE_BURST_S, AFTER_BURST_S = 0.7, 1.3
FAINT_CLEAN_SHARE, FAINT_FILTERED_SHARE, STEADY_SHARE = 0.45, 0.8, 0.85
# A filter this steep leaves no trace of drift, and the gate has to do without.
FAINT_STEEP_SHARE, STEEP_ORDERS = 0.4, (4, 4)
LASTING_SHARE = 0.45
RESTING_SHARE = 0.06
CHANGING_SHARE = 0.5
# The gate must learn that atrial waves and changes are no noise.
STEADY_CHANGING_SHARE = 0.15
DC_CHANGING = 0.3
PACED_RHYTHM_SHARE = 0.4
COARSE_ADC_SHARE = 0.08
SIGNAL_RMS_COUNTS = (120, 1200)
FULL_SCALE_USED = 30000


@dataclass(frozen=True)
class Mixture:
    """In counts at the model's rate. `noise` is without the hum, and `samples` is the sum."""

    samples: Samples
    clean: Floats
    noise: Floats
    hum: Floats
    is_noisy: NDArray[np.bool_]  # by sample: whether the gate should be open
    emphasis: Floats  # what the output should hold on top of `clean`, where it is in doubt
    is_rhythm: bool = False
    is_steady: bool = False
    # The share of the lead-in that is flat, as before a device starts or a lead is put on.
    flat_share: float = 0.0


def mixture_of(case: Case) -> Mixture:
    """A case of the stress test."""
    clean, noise, hum = (COUNTS_PER_MV * part for part in (case.truth, case.noise, case.hum))
    is_noisy = np.full(len(clean), case.condition != "clean")
    return Mixture(case.samples, clean, noise, hum, is_noisy, np.zeros(len(clean)))


def random_mixture(
    rng: Rng,
    corpus: Corpus,
    fs: int,
    *,
    is_faint: bool = False,
    band_share: float = 0.0,
    only: str = "",
) -> Mixture:
    """A random signal, front end, condition, mains frequency, scale and ADC step.

    A faint mixture is clean or nearly so, which is where the gate has to learn the difference. Most
    are steady: a patient's first lead as it is, like most of what the gate will meet. Of
    the noisy ones, `band_share` have loud noise in one band instead. `only` names the one kind of
    recorded noise to use.
    """
    is_filtered = rng.random() < (FAINT_FILTERED_SHARE if is_faint else FILTERED_SHARE)
    is_steady = is_faint and rng.random() < STEADY_SHARE
    conditions = FILTERED_CONDITIONS if is_filtered else DC_CONDITIONS
    sources = list(conditions)[rng.choice(len(conditions), p=list(conditions.values()))]
    if only:
        sources = (only,)
    elif is_faint and rng.random() < FAINT_CLEAN_SHARE:
        sources = ()
    elif band_share and rng.random() < band_share:
        sources = ("band",)
    clean, is_rhythm = (steady_signal if is_steady else clean_signal)(rng, corpus, LENGTH)
    if is_rhythm and rng.random() < PACED_RHYTHM_SHARE:
        clean = clean + clean.std() * datasets.without_drift(
            fixed_rate_spikes(rng, LENGTH), MITDB_FS
        )
    injected_change, weights = np.zeros(LENGTH), emphasis.NO_WEIGHTS
    changing = STEADY_CHANGING_SHARE if is_steady else CHANGING_SHARE
    if not is_rhythm and rng.random() < changing * (1 if is_filtered else DC_CHANGING):
        added, injected_change, weights = changes(rng, clean)
        if not is_filtered:
            added, injected_change = datasets.without_drift(
                np.array([added, injected_change]), MITDB_FS
            )
        clean = clean + added
    recorded = [source for source in sources if source != "mains"]
    rows = np.array(
        [clean, injected_change, *(_source(rng, corpus, source) for source in recorded)]
    )
    if is_filtered:
        front_end = random_front_end(rng)
        if is_faint and rng.random() < FAINT_STEEP_SHARE:
            front_end = replace(front_end, is_steep=True, orders=STEEP_ORDERS)
        rows = front_end.passed(rows)
    rows = np.vstack([emphasis.of_beats(rows[0], is_rhythm), rows])
    emphasised, clean, injected_change, *pieces = datasets.resample(rows, MITDB_FS, fs)

    snr_db = FAINT_SNR_DB if is_faint else FILTERED_SNR_DB if is_filtered else DC_SNR_DB
    snr_db = BAND_SNR_DB if sources == ("band",) else snr_db
    if sources == ("bursts",):
        noise, hum, is_noisy = _in_bursts(rng, clean, pieces[0], fs)
    else:
        noise, hum, is_noisy = _in_episodes(rng, clean, pieces, "mains" in sources, snr_db, fs)
    emphasised += emphasis.of_change(injected_change, weights, clean, noise, fs)
    total = clean + noise + hum
    rms = np.exp(rng.uniform(*np.log(SIGNAL_RMS_COUNTS)))
    scale = min(rms / (clean.std() or 1), FULL_SCALE_USED / (np.abs(total).max() or 1))
    step = max(round(rms / rng.uniform(8, 40)), 1) if rng.random() < COARSE_ADC_SHARE else 1
    # A baseline between two counts flickers, as a real one does. One on a count would be a hint.
    samples = (step * np.round(scale * total / step + rng.uniform(-0.5, 0.5))).astype(np.int16)
    # The ADC's own rounding is there in a clean recording too, so it counts as signal.
    noise, hum = scale * noise, scale * hum
    flat_share = float(np.clip(rng.uniform(-1, 1.5), 0, 1))
    clean = samples - noise - hum
    return Mixture(
        samples, clean, noise, hum, is_noisy, scale * emphasised, is_rhythm, is_steady, flat_share
    )


def _source(rng: Rng, corpus: Corpus, source: str) -> Floats:
    """Another piece for each episode, joined before the front end as they would be on a body."""
    if source == "bursts":
        return noises.bursts(rng, corpus, LENGTH)
    fade = round(FADE_SECONDS * MITDB_FS)
    pieces = (
        noises.noise(rng, corpus, source, LENGTH // EPISODES + 2 * fade) for _ in range(EPISODES)
    )
    return mixing.cross_fade([mixing.unit_power(piece) for piece in pieces], fade)


def _in_episodes(
    rng: Rng,
    clean: Floats,
    pieces: list[Floats],
    has_hum: bool,
    snr_db: tuple[float, float],
    fs: int,
) -> tuple[Floats, Floats, NDArray[np.bool_]]:
    """The noise, the hum, and where they are. Each episode has its own shares, and its own SNR
    unless the noise lasts.
    """
    length, fade = EPISODE_SECONDS * fs, round(FADE_SECONDS * fs)
    sources = [np.pad(piece, fade, "reflect") for piece in pieces]
    is_lasting, lasting_db = rng.random() < LASTING_SHARE, rng.uniform(*snr_db)
    is_noisy = (is_lasting | (rng.random(EPISODES) > RESTING_SHARE)) & bool(pieces or has_hum)
    mains_hz, episodes = rng.choice(MAINS_HZ), np.zeros((2, EPISODES, length + 2 * fade))
    for episode in np.flatnonzero(is_noisy):
        first = episode * length
        rows = [source[first : first + length + 2 * fade] for source in sources]
        rows += [noises.hum(rng, length + 2 * fade, fs, mains_hz)] * has_hum
        shares = np.sqrt(rng.dirichlet(np.ones(len(rows))))[:, None]
        mixed = shares * np.array([mixing.unit_power(row, 2 * fade) for row in rows])
        level_db = lasting_db + rng.uniform(-2, 2) if is_lasting else rng.uniform(*snr_db)
        rms = clean[first : first + length].std() * 10 ** (-level_db / 20)
        mixed *= rms / (mixed.sum(axis=0)[2 * fade : -2 * fade].std() or 1)
        episodes[:, episode] = mixed[: len(pieces)].sum(axis=0), mixed[len(pieces) :].sum(axis=0)
    noise, hum = (mixing.cross_fade(list(row), fade) for row in episodes)
    return noise, hum, is_noisy.repeat(length)


def _in_bursts(
    rng: Rng, clean: Floats, bursts: Floats, fs: int
) -> tuple[Floats, Floats, NDArray[np.bool_]]:
    is_on = np.abs(bursts) > 0.1 * np.abs(bursts).max()
    rms = clean.std() * 10 ** (-rng.uniform(*BURST_SNR_DB) / 20)
    before, after = round(BEFORE_BURST_S * fs), round(AFTER_BURST_S * fs)
    is_near = ndimage.maximum_filter1d(is_on, before + after, origin=(after - before) // 2)
    return bursts * rms / bursts[is_on].std(), np.zeros(len(clean)), is_near
