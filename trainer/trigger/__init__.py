"""Trains the trigger, on the mixtures that teach the beats."""

from pathlib import Path

import numpy as np

from ecgtm.model.schema import SignalPath
from ecgtm.model.trigger import TRIGGER_FEATURES, Trigger
from ecgtm.reference.fixed import ints
from ecgtm.reference.trigger.newest_peaks import NewestPeaks
from ecgtm.signals.labelled import Labelled
from ecgtm.signals.stress import to_counts
from ecgtm.trainer.beats.settings import QUICK_BEATS, BeatSettings
from ecgtm.trainer.beats.training import BeatExamples, joined, labelled_peaks, training_mixtures
from ecgtm.trainer.clauses.decisions import LabelledExamples, learn
from ecgtm.trainer.settings import PoolSettings, Recipe

POOL = PoolSettings(keep=48, ridge=100.0, rounds=8)
# In log-odds. A false trigger is taken to be worse than a missed one.
QRS_MARGIN = -0.4


def train(path: SignalPath, data: Path, settings: Recipe, motion: tuple[Path, ...]) -> Trigger:
    own = QUICK_BEATS if settings.quick_parts else BeatSettings(plain_s=900, fibrillation_share=0)
    rng = np.random.default_rng(settings.seed)
    features, classes = joined(
        examples_of(path, mixture) for mixture in training_mixtures(data, own, rng)
    )
    directions = [feature.direction for feature in TRIGGER_FEATURES]
    labelled = LabelledExamples(features, classes > 0, np.ones(len(classes)), directions)
    pool = own.detector if settings.quick_parts else POOL
    return Trigger(pool=learn(labelled, pool, rng, QRS_MARGIN).pool)


def examples_of(path: SignalPath, mixture: Labelled) -> BeatExamples:
    mixture = mixture.at_rate(path.fs)
    samples = ints(to_counts(mixture.leads[0]))
    hops = samples[: len(samples) // path.hop * path.hop].reshape(-1, path.hop)
    peaks = NewestPeaks(path.hop).process(hops)
    places = (peaks.rows + 1) * path.hop - peaks.ages
    return labelled_peaks(mixture, places, peaks.features, heights=peaks.features[:, 1])
