"""Beats and quality for tests: random clauses that reach every branch, and plain ones that work."""

import numpy as np
from msgspec.structs import replace

from ecgtm.model.arrhythmia import Arrhythmia, Hysteresis
from ecgtm.model.arrhythmia.features import AF_FEATURES, VENTRICULAR_FEATURES
from ecgtm.model.beats import Beats
from ecgtm.model.beats.features import (
    MISMATCH,
    PVC_FEATURES,
    QRS_FEATURES,
    UPWARD,
    VERSION1_FEATURES,
    VERSION2_QRS_FEATURES,
    basic_features,
)
from ecgtm.model.checks import check_model
from ecgtm.model.measures import measure_names
from ecgtm.model.quality import GoodLimits, Quality
from ecgtm.model.quality.features import QUALITY_FEATURES, VERSION2_QUALITY_FEATURES
from ecgtm.model.schema import Clause, Condition, Feature, Pool
from ecgtm.model.trigger import TRIGGER_FEATURES, Trigger
from support.random_models import heartbeats, random_model

GOOD_LIMITS = GoodLimits(
    atrial_components=(2, 3),
    most_removed_q8=120,
    residuals=("mean.qrs", "floor.rhythm"),
    most_residual=-10,
)


def with_random_parts(seed, differences=9, extended=True):
    """`random_model(seed)`, with every part. The quality has that many features of its own."""
    rng = np.random.default_rng(seed)
    model = random_model(seed)

    def pool(outputs, features):
        def clause():
            feature, bound = int(rng.integers(features)), int(rng.integers(-20, 50))
            ranges = [(bound, 127), (-128, bound), (bound - 30, bound)]
            weights = tuple(rng.integers(-60, 61, outputs).tolist())
            return Clause(
                conditions=(Condition(feature, *ranges[rng.integers(3)]),), weights=weights
            )

        def balanced(clause):
            return clause, replace(clause, conditions=_other(clause.conditions[0]))

        # A clause's opposite votes the other way, so that no output is stuck on one side.
        pairs = [balanced(clause()) for _ in range(20)]
        opposites = [replace(b, weights=tuple(-w for w in b.weights)) for _, b in pairs]
        return Pool(bias=(0,) * outputs, clauses=(*(a for a, _ in pairs), *opposites))

    names = rng.choice(measure_names(model.path), (differences, 2)).tolist()
    features = tuple(Feature(measure=measure, against=against) for measure, against in names)
    detector = pool(1, len(QRS_FEATURES) if extended else VERSION2_QRS_FEATURES)
    own = len(QUALITY_FEATURES) if extended else VERSION2_QUALITY_FEATURES
    tall = Clause(conditions=(Condition(0, -6, 127),), weights=(127,))
    model = replace(
        model,
        beats=Beats(
            detector=replace(detector, clauses=(*detector.clauses, tall, tall, tall)),
            classifier=pool(3, len(PVC_FEATURES) if extended else basic_features(model.path)),
            extended=extended,
            sure_votes=60 if extended else None,
        ),
        quality=Quality(
            features=features,
            pool=pool(3, own + len(features)),
            reserve=150,
            extended=extended,
            good_limits=GOOD_LIMITS if extended else None,
        ),
        trigger=Trigger(pool=replace(pool(1, len(TRIGGER_FEATURES)), bias=(150,))),
        arrhythmia=Arrhythmia(
            af=pool(1, len(AF_FEATURES)),
            **{name: pool(1, len(VENTRICULAR_FEATURES)) for name in ("run", "sustained", "vf")},
            hysteresis=tuple(
                Hysteresis(limit=90, begin=votes, end=200) for votes in (100, 0, 250, 50)
            ),
        )
        if extended
        else None,
    )
    check_model(model)
    return model


def _other(condition):
    above = condition.high < 127
    low, high = (condition.high + 1, 127) if above else (-128, condition.low - 1)
    return (Condition(condition.feature, low, high),)


def with_plain_parts(model):
    """A beat is a high peak, a PVC is an odd beat, and without familiar peaks nothing is read."""

    def clause(feature, low, high, *weights):
        return Clause(conditions=(Condition(feature, low, high),), weights=weights)

    odd_and_established = (Condition(MISMATCH, 30, 127), Condition(VERSION1_FEATURES - 1, 2, 127))
    classifier = (
        Clause(conditions=odd_and_established, weights=(0, 9, 9)),
        clause(UPWARD, 1, 127, 0, 0, -20),
        clause(UPWARD, -128, 0, 0, -20, 0),
    )
    beats = Beats(
        detector=Pool(bias=(0,), clauses=(clause(0, -12, 127, 1),)),
        classifier=Pool(bias=(1, 0, 0), clauses=classifier),
        extended=True,
    )
    quality = Quality(
        features=(Feature(measure="floor.qrs", against="peak.qrs"),),
        pool=Pool(
            bias=(-10, -10, -10), clauses=(clause(len(QUALITY_FEATURES), -14, 127, 60, 60, 0),)
        ),
        reserve=100,
        extended=True,
    )
    return replace(model, beats=beats, quality=quality)


def with_pvcs(seconds, fs=360, every=7, height=1200.0):
    """Counts at 72 beats a minute, of which each `every`th is early and wide; also their samples
    and whether each is such a PVC."""
    period = 60 / 72
    numbers = np.arange(int(seconds / period))
    is_pvc = numbers % every == every - 1
    times = (numbers + 0.5 - 0.35 * is_pvc) * period
    t = np.arange(round(seconds * fs)) / fs
    one = heartbeats(period, fs, bpm=72, height=height)
    lead = np.zeros(len(t))
    for time, wide in zip(times, is_pvc, strict=True):
        if wide:
            lead -= 1.6 * height * np.exp(-0.5 * ((t - time) / 0.026) ** 2)
            lead += 0.5 * height * np.exp(-0.5 * ((t - time - 0.24) / 0.06) ** 2)
        else:
            lead += np.interp(t - time + period / 2, np.arange(len(one)) / fs, one, 0, 0)
    noise = np.random.default_rng(0).normal(0, height / 200, len(t))
    return np.rint(lead + noise).astype(np.int16), np.rint(times * fs).astype(np.int64), is_pvc
