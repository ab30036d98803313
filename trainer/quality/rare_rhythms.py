"""Mixtures that tell a pause, a block or a run of wide beats from an electrode that comes off."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import ndimage

from ecgtm.model.quality.features import BEATS_LOST, SHAPE_LOST, VENTRICULAR
from ecgtm.signals import mixing
from ecgtm.signals.datasets import MITDB_FS, Floats, in_band, without_drift
from ecgtm.signals.front_ends import random_front_end
from ecgtm.signals.labelled import Labelled
from ecgtm.trainer import rhythms
from ecgtm.trainer.corpus import Corpus
from ecgtm.trainer.denoiser import noises
from ecgtm.trainer.denoiser.clean_signals import Rng
from ecgtm.trainer.quality.clean_signals import AGONAL_SHARE, AGONAL_SLOWDOWNS, smoothed
from ecgtm.trainer.quality.labels import (
    BEAT_BAND_HZ,
    BEAT_LIMITS,
    SHAPE_BAND_HZ,
    SHAPE_LIMITS,
    UNKNOWN,
    GradedMixture,
    height,
    noise_share,
    verdict,
)
from ecgtm.trainer.quality.noises import mixed_noise, slow_wander

LENGTH = 60 * MITDB_FS
RHYTHMS = (
    *[rhythms.asystole] * 3,
    *[rhythms.slow_rhythm, rhythms.ventricular_run] * 2,
    rhythms.large_pvcs,
)
# The noise's RMS against the QRS's height.
NOISE_DB = (-50.0, -16.0)
# Hiss that is nearer to the lead's own than this cannot be told from a pause.
LEAST_CHANGE_DB = 10
RARE_WEIGHT = 2.0
STANDSTILL_SHARE = 0.2
SMOOTHED_SHARE = 0.3


def rare_mixture(
    rng: Rng, record: Labelled, corpus: Corpus, complexes: Sequence[Floats]
) -> GradedMixture:
    """Under noise that lasts, which is scored against the beats that the patient had before."""
    usual = _stretch(rng, record)
    if rng.random() < AGONAL_SHARE:
        usual = usual.resampled(20, int(rng.integers(*AGONAL_SLOWDOWNS))).cut(0, LENGTH)
    if rng.random() < STANDSTILL_SHARE:
        rare = rhythms.with_standstill(rng, usual)
    else:
        rare = rhythms.with_rhythms(rng, usual, RHYTHMS, complexes, corpus.rhythms)
    clean, lead, noise = _with_noise(rng, corpus, usual.leads[0], rare.leads[0])
    if rng.random() < SMOOTHED_SHARE:
        # A bedside monitor's filters leave a pause far quieter than the line between two beats.
        lead, noise = smoothed(rng, without_drift(lead, MITDB_FS)), 0.01 * noise
    is_fast = (rare.symbols[1:] == "V") & (np.diff(rare.beats) < 0.7 * MITDB_FS)
    marks = np.bincount(rare.beats[1:][is_fast], minlength=LENGTH)[:LENGTH]
    labels = np.array(
        [
            verdict(noise_share(clean, noise, SHAPE_BAND_HZ), SHAPE_LIMITS),
            verdict(noise_share(clean, noise, BEAT_BAND_HZ), BEAT_LIMITS),
            np.where(ndimage.maximum_filter1d(marks, 4 * MITDB_FS), UNKNOWN, 0),
        ],
        dtype=np.int8,
    )
    return GradedMixture((lead + noise) * 2 ** rng.uniform(-1.5, 1), labels, RARE_WEIGHT)


def loose_lead_mixture(
    rng: Rng, record: Labelled, corpus: Corpus, complexes: Sequence[Floats]
) -> GradedMixture:
    """The same beats, and then a line that may be as quiet as a pause, but is not the same line."""
    own = _stretch(rng, record).leads[0]
    _, lead, noise = _with_noise(rng, corpus, own, own)
    lead, onset = lead + noise, round(rng.uniform(12, 35) * MITDB_FS)
    floor = 1.5 * np.median(np.abs(in_band(lead, (25, 90))))
    seconds, draw = np.arange(LENGTH - onset) / MITDB_FS, rng.random()
    hiss = rng.normal(size=len(seconds))
    if draw < 0.25:
        line = 10 ** (-rng.uniform(LEAST_CHANGE_DB, 40) / 20) * floor * hiss
    else:
        other = hiss if draw < 0.5 else noises.without_heart(rng, len(seconds))
        line = 10 ** (rng.uniform(LEAST_CHANGE_DB, 35) / 20) * floor * mixing.unit_power(other)
    step = rng.uniform(-3, 3) * rng.integers(2) * np.exp(-seconds * rng.choice([0, 0.3, 3]))
    ramp, random_walk = rng.uniform(0, 0.1) * seconds, 10 ** rng.uniform(-2.7, -1.7) * hiss.cumsum()
    drift = (0, 0, ramp, random_walk)[rng.integers(4)]
    lead[onset:] = lead[onset] + line + step + drift
    labels = np.zeros((3, LENGTH), np.int8)
    labels[[SHAPE_LOST, BEATS_LOST]] = 1
    labels[[SHAPE_LOST, BEATS_LOST, VENTRICULAR], : onset + MITDB_FS] = UNKNOWN
    return GradedMixture(lead * 2 ** rng.uniform(-1.5, 1), labels, RARE_WEIGHT)


def _stretch(rng: Rng, record: Labelled) -> Labelled:
    """Of one lead, at unit height."""
    first = int(rng.integers(max(record.leads.shape[1] - LENGTH, 1)))
    stretch = record.cut(first, first + LENGTH)
    lead = np.resize(stretch.leads[-int(rng.random() < 0.3)], LENGTH)
    lead = (lead - np.median(lead)) / (height(without_drift(lead, MITDB_FS)) + 1e-3)
    return replace(stretch, leads=rng.choice([-1, 1]) * lead[None])


def _with_noise(rng: Rng, corpus: Corpus, usual: Floats, lead: Floats) -> Floats:
    """Those two and the noise, behind the same front end if there is one."""
    noise = 10 ** (rng.uniform(*NOISE_DB) / 20) * mixed_noise(rng, corpus, LENGTH)
    noise *= rng.random() < 0.7
    # Otherwise white hiss would be met in loose leads alone.
    noise += rng.normal(0, 10 ** rng.uniform(-3, -1.6), LENGTH) * (rng.random() < 0.5)
    wander = rng.uniform(0, 0.3) * (rng.random() < 0.3) * slow_wander(rng, corpus, LENGTH)
    rows = np.array([usual, lead + wander, noise])
    return random_front_end(rng).passed(rows) if rng.random() < 0.5 else rows
