"""Signals whose quality is known, because all that spoils them was added here."""

from collections.abc import Sequence

import numpy as np
from scipy import signal

from ecgtm.model.quality.features import BEATS_LOST, SHAPE_LOST, VENTRICULAR
from ecgtm.signals import mixing
from ecgtm.signals.datasets import MITDB_FS, Floats, band_pass
from ecgtm.signals.front_ends import random_front_end
from ecgtm.stream import MAINS_HZ
from ecgtm.trainer.corpus import Corpus
from ecgtm.trainer.denoiser import noises
from ecgtm.trainer.denoiser.clean_signals import Rng, steady_signal
from ecgtm.trainer.quality import clean_signals, faults
from ecgtm.trainer.quality.labels import (
    BEAT_BAND_HZ,
    BEAT_LIMITS,
    RHYTHM_LIMIT,
    SHAPE_BAND_HZ,
    SHAPE_LIMITS,
    UNKNOWN,
    GradedMixture,
    height,
    moves_st,
    noise_share,
    verdict,
)
from ecgtm.trainer.quality.noises import EPISODE_S, FADE, changing_noise, slow_wander

LENGTH = 4 * EPISODE_S * MITDB_FS
SLOW_SHARE = 0.2
ONSET_SHARE = 0.6
# Fine fibrillation may be smaller than the hum and wander on it.
FINE_SHARE, FINE_SIZES = 0.5, (0.08, 0.5)
# A rhythm may take this long to be recognised, so until then its beats are taught as readable.
ONSET_S = 3
FRONT_END_SHARE, NARROW_FRONT_END_SHARE = 0.5, 0.2
HUM_SHARE = WANDER_SHARE = 0.25
HISS_SHARE = 0.4
LEAD_OFF_SHARE, RAILS_SHARE = 0.17, 0.16
CUT_SHARE = 0.15
# Steady hum is as regular as flutter, and must never pass for it.
HEARTLESS_WEIGHT = 5.0
STEADY_NOISES = ("em", "ma", "handheld", "handheld", "steps", "sway")
STEADY_SNR_DB, STEADY_CLEAN_SHARE = (2.0, 22.0), 0.35
# A clean second must be `good`. One that the noise happens to spare only may be.
CLEAN_WEIGHT, SPARED_WEIGHT = 2.0, 0.4


def beats_mixture(rng: Rng, corpus: Corpus, complexes: Sequence[Floats]) -> GradedMixture:
    """A patient under changing noise, and now and then a fault."""
    clean = clean_signals.beats(rng, corpus, complexes, LENGTH)
    clean, noise = _through_front_end(rng, clean, changing_noise(rng, corpus, LENGTH))
    labels = np.array(
        [
            verdict(noise_share(clean, noise, SHAPE_BAND_HZ), SHAPE_LIMITS),
            verdict(noise_share(clean, noise, BEAT_BAND_HZ), BEAT_LIMITS),
            np.zeros(LENGTH, np.int8),
        ]
    )
    if rng.random() < SLOW_SHARE:
        clean = clean_signals.slowed(rng, clean)
    lead = clean + noise + _harmless(rng, corpus)
    draw = rng.random()
    if draw < LEAD_OFF_SHARE:
        faults.take_lead_off(rng, corpus, lead, labels)
    elif draw < LEAD_OFF_SHARE + RAILS_SHARE:
        faults.drive_into_rails(rng, corpus, lead, labels)
    elif draw > 1 - CUT_SHARE:
        faults.cut_tips(rng, lead)
    return GradedMixture(_at_any_size(rng, lead), labels)


def steady_mixture(rng: Rng, corpus: Corpus, complexes: Sequence[Floats]) -> GradedMixture:
    """A first lead behind a front end, clean or under faint noise. Only its shape is taught."""
    clean, _ = steady_signal(rng, corpus, LENGTH)
    added = noises.noise(rng, corpus, str(rng.choice(STEADY_NOISES)), LENGTH)
    clean, added = random_front_end(rng).passed(np.array([clean, added]))
    size = 10 ** (-rng.uniform(*STEADY_SNR_DB) / 20) * (rng.random() > STEADY_CLEAN_SHARE)
    added = size * clean.std() * mixing.unit_power(added)
    labels = np.full((3, LENGTH), UNKNOWN, np.int8)
    labels[SHAPE_LOST] = is_lost = moves_st(clean, added)
    weights = np.where(is_lost, 1.0, SPARED_WEIGHT if size else CLEAN_WEIGHT)
    lead = _at_any_size(rng, (clean + added) / (height(clean) + 1e-3))
    return GradedMixture(lead, labels, weights, is_steady=True)


def rhythm_mixture(rng: Rng, corpus: Corpus, complexes: Sequence[Floats]) -> GradedMixture:
    """VT or VF under little noise. Past its onset, whether its beats are lost is not taught."""
    noise = 10 ** rng.uniform(-2, -0.7) * changing_noise(rng, corpus, LENGTH)
    clean, noise = _through_front_end(
        rng, clean_signals.rhythm(rng, corpus, complexes, LENGTH), noise
    )
    share = noise_share(clean, noise, SHAPE_BAND_HZ)
    labels = np.full((3, LENGTH), UNKNOWN, np.int8)
    labels[VENTRICULAR, share < RHYTHM_LIMIT] = 1
    if rng.random() < ONSET_SHARE:
        # The beats before it may have been far higher.
        before = 2 ** rng.uniform(-0.5, 2) * clean_signals.beats(rng, corpus, complexes, LENGTH)
        onset = round(rng.uniform(6, 14) * MITDB_FS)
        clean = before + np.clip((np.arange(LENGTH) - onset) / FADE, 0, 1) * (clean - before)
        labels[:, :onset] = UNKNOWN
        first = slice(onset, onset + ONSET_S * MITDB_FS)
        labels[BEATS_LOST, first] = np.where(labels[VENTRICULAR, first] == 1, 0, UNKNOWN)
    lead = clean + noise + _harmless(rng, corpus)
    if rng.random() < FINE_SHARE:
        hum = mixing.mains_hum(rng, LENGTH, MITDB_FS, rng.choice(MAINS_HZ))
        around = rng.uniform(0, 0.15) * hum + rng.uniform(0, 0.6) * slow_wander(rng, corpus, LENGTH)
        lead += around / rng.uniform(*FINE_SIZES) + rng.normal(0, rng.uniform(0, 0.15), LENGTH)
    if rng.random() < CUT_SHARE:
        faults.cut_tips(rng, lead)
    return GradedMixture(_at_any_size(rng, lead), labels)


def no_ecg_mixture(rng: Rng, corpus: Corpus, complexes: Sequence[Floats]) -> GradedMixture:
    """An electrode that comes loose, or never held. Only the time without a heart is taught."""
    lead = 10 ** rng.uniform(-1.5, 1.1) * noises.without_heart(rng, LENGTH)
    labels = np.zeros((3, LENGTH), np.int8)
    labels[[SHAPE_LOST, BEATS_LOST]] = 1
    if rng.random() < ONSET_SHARE:
        onset = round(rng.uniform(6, 20) * MITDB_FS)
        lead[:onset] = _at_any_size(rng, clean_signals.beats(rng, corpus, complexes, LENGTH))[
            :onset
        ]
        labels[:, : onset + MITDB_FS] = UNKNOWN
    return GradedMixture(lead, labels, HEARTLESS_WEIGHT)


def _through_front_end(rng: Rng, clean: Floats, noise: Floats) -> Floats:
    """A wearable's analogue filters often pass far less than a Holter recorder's."""
    draw, both = rng.random(), np.array([clean, noise])
    if draw < FRONT_END_SHARE:
        both = random_front_end(rng).passed(both)
    elif draw > 1 - NARROW_FRONT_END_SHARE:
        edges_hz = 2 ** rng.uniform(-1, 1.8), rng.uniform(20, 45)
        both = signal.sosfilt(band_pass(edges_hz), both)
    else:
        return both
    return both / (height(both[0]) + 1e-3)


def _harmless(rng: Rng, corpus: Corpus) -> Floats:
    """An amplifier's faint hiss, and the hum and wander that the denoiser takes out."""
    added = np.zeros(LENGTH)
    if rng.random() < HISS_SHARE:
        added += rng.normal(0, 10 ** rng.uniform(-3, -1.6), LENGTH)
    if rng.random() < HUM_SHARE:
        hum = mixing.mains_hum(rng, LENGTH, MITDB_FS, rng.choice(MAINS_HZ))
        added += 10 ** rng.uniform(-2.5, -0.3) * hum
    if rng.random() < WANDER_SHARE:
        added += 10 ** rng.uniform(-1.3, -0.2) * slow_wander(rng, corpus, LENGTH)
    return added


def _at_any_size(rng: Rng, lead: Floats) -> Floats:
    return np.asarray(lead * 2 ** rng.uniform(-2.5, 1))
