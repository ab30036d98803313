"""Three decisions are learned apart, and joined into one pool.

VF looks like motion. One decision that had to spare it would spare motion too, so the one on the
beats sees no more of a ventricular rhythm than its onset, and another does nothing but know one.
"""

from bisect import bisect_left
from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from ecgtm.model.measures import component_names, matched_names
from ecgtm.model.quality import Quality
from ecgtm.model.quality.features import (
    BEATS_LOST,
    FAMILIAR_PEAKS,
    OVER_LAST_BIT,
    QUALITY_FEATURES,
    QUALITY_OUTPUTS,
    SHAPE_LOST,
    VENTRICULAR,
)
from ecgtm.model.schema import Clause, Condition, Feature, Pool, SignalPath
from ecgtm.reference.fixed import ints
from ecgtm.reference.quality.grades import GradeFeatures, Grades, QualityFeatures, quality_of
from ecgtm.signals import datasets
from ecgtm.signals.datasets import MITDB_FS, Floats
from ecgtm.trainer.clauses.decisions import LabelledExamples, learn
from ecgtm.trainer.clauses.rules import HIGHEST, LOWEST
from ecgtm.trainer.observing import observe
from ecgtm.trainer.quality.labels import UNKNOWN, GradedMixture, Labels
from ecgtm.trainer.quality.motion import motion_mixture
from ecgtm.trainer.quality.settings import QualitySettings
from ecgtm.trainer.quality.sources import clean_validation_leads, mixtures_of, training_sources

Rng = np.random.Generator

SETTLING_S = 3
# A verdict is given out over the group that follows it, and a little of it stays for the next.
VERDICT_HOPS = 5
# These must not be hidden, and look most like artifacts: the onset of VT or VF, and a clean signal
# without a familiar peak, as in a pause, a run of PVCs or a recording's first seconds.
ONSET_WEIGHT, NEW_WEIGHT = 4.0, 8.0
# Taking readable beats for VT hardly matters, as they are not unusable anyway.
READABLE_WEIGHT = 0.1
# For the shape, the mixtures that are not steady have far more odd patients than it will meet.
UNSTEADY_WEIGHT = 0.03
# In log-odds. The first favours `unusable`, as the mixtures are milder than real motion.
# The second trades the VF missed in `rhythm_folds` against motion let through.
BEATS_MARGIN, RHYTHM_MARGIN = 1.0, 1.75
# The most log-odds that VT and VF can save up.
RHYTHM_RESERVE = 28.0
# A ramp is as regular as flutter, and as quiet as a pause. Under these levels, the QRS bands hold
# nothing but the converter's rounding, and a written clause for each says so.
DEAD_LEVELS = (13, 15, 17, 19)
GOOD_PERCENT = 93.0
# A second has the worst grade of the groups that it touches.
SECOND_GROUPS = 4
BIAS_OFFSETS = range(-400, 400)


class Examples(NamedTuple):
    """A row per group."""

    features: NDArray[np.int8]
    labels: Labels  # [row, output]
    weights: Floats
    is_steady: NDArray[np.bool_]


def train_quality(
    path: SignalPath,
    data: Path,
    settings: QualitySettings,
    seed: int,
    progress: Callable[[str], None],
) -> Quality:
    """Learn from DS1 patients and training rhythms, under the training span of NSTDB's noise."""
    rng = np.random.default_rng(seed)
    own = [motion_mixture(recording) for recording in settings.motion_recordings]
    progress("quality: measuring the mixtures")
    examples = [examples_of(path, mixture) for mixture in own]
    mixtures = mixtures_of(training_sources(data, settings), settings.mixtures, rng)
    examples += (examples_of(path, mixture) for mixture in mixtures)
    progress("quality: learning the clauses")
    quality = learn_quality(path, examples, settings, rng)
    leads = list(clean_validation_leads(data, settings.validation_patients))
    return with_strictest_shape(path, quality, leads) if leads else quality


def with_strictest_shape(path: SignalPath, quality: Quality, clean: Sequence[Floats]) -> Quality:
    """The highest bias for `shape lost` that leaves `GOOD_PERCENT` of these seconds `good`."""
    rows = [_judged(path, quality.features, lead)[0] for lead in clean]
    features = ints(np.concatenate(rows))
    features = features[: len(features) // SECOND_GROUPS * SECOND_GROUPS]

    def biased(votes: int) -> Quality:
        bias = list(quality.pool.bias)
        bias[SHAPE_LOST] += votes
        return replace(quality, pool=replace(quality.pool, bias=tuple(bias)))

    def is_too_strict(votes: int) -> bool:
        grades = quality_of(Grades(biased(votes)).process(GradeFeatures(features[:, 0], features)))
        return bool(
            100 * np.mean(grades.reshape(-1, SECOND_GROUPS).max(axis=1) == 0) < GOOD_PERCENT
        )

    return biased(BIAS_OFFSETS[max(bisect_left(BIAS_OFFSETS, True, key=is_too_strict) - 1, 0)])


def offered_features(path: SignalPath) -> dict[Feature, int]:
    """The differences of measures that clauses may test, each with its direction."""
    _, *bands, _ = component_names(path)
    top = min(path.qrs_components) - 1
    # From the band above the QRS bands to the one below those of VF.
    heart = bands[max(top - 1, 0) : max(path.rhythm_components) + 1]
    pairs = [
        *((f"floor.{band}", "peak.qrs", 1) for band in ("qrs", "rhythm", *heart)),
        *((f"mean.{band}", "peak.qrs", 0) for band in ("qrs", "rhythm", *heart, bands[-1])),
        *((f"mean.{high}", f"mean.{low}", 0) for high, low in pairwise(bands)),
        *((f"mean.{band}", "mean.rhythm", 0) for band in ("qrs", *heart[:2], heart[-1], bands[-1])),
        *((f"recent.{band}", "recent.rhythm", 0) for band in ("qrs", *heart[:2], heart[-1])),
        *((f"usual.{band}", "usual.rhythm", 0) for band in ("qrs", heart[1], heart[-1])),
        *((f"floor.{band}", f"mean.{band}", 1) for band in ("qrs", "rhythm", *heart[1:])),
        *((f"peak.{band}", f"mean.{band}", 0) for band in ("rhythm", *heart)),
        *(
            (f"{kind}.{band}", f"{other}.{band}", 0)
            for band in ("qrs", "rhythm")
            for kind, other in (("recent", "mean"), ("recent", "usual"), ("recent", "lowest"))
        ),
        # A pause is quiet against the beats before it, even while none of them is familiar yet.
        *((f"{kind}.qrs", "reference", 1) for kind in ("recent", "floor")),
        *_against_earlier_beats(path),
    ]
    return {Feature(measure=measure, against=against): way for measure, against, way in pairs}


def _against_earlier_beats(path: SignalPath) -> list[tuple[str, str, int]]:
    matched = matched_names(path)
    if not path.beat_template:
        return [
            *((f"misfit.{band}", "zero", 1) for band in matched[:3]),
            *((f"unrest.{band}", "peak.qrs", 1) for band in matched[:4]),
            *((f"unrest.{band}", "peak.rhythm", 1) for band in matched[:3]),
        ]
    return [
        *((f"{kind}.{band}", "peak.qrs", 1) for band in matched for kind in ("unrest", "residue")),
        *((f"residue.{band}", f"mean.{band}", 1) for band in matched),
        ("unlikeness", "zero", 1),
        ("known", "zero", -1),
        ("pace", "zero", 0),
        # A loose electrode gives hum or a ramp, and next to nothing in the bands of a heart.
        *((f"floor.{source}", "peak.qrs", 1) for source in ("hum", "drift")),
    ]


def examples_of(path: SignalPath, mixture: GradedMixture) -> Examples:
    features, seconds = _judged(path, list(offered_features(path)), mixture.millivolts)
    at = (seconds * MITDB_FS).astype(int)
    weights = np.broadcast_to(mixture.weight, len(mixture.millivolts))[at]
    return Examples(features, mixture.labels[:, at].T, weights, np.full(len(at), mixture.is_steady))


def _judged(
    path: SignalPath, differences: Sequence[Feature], millivolts: Floats
) -> tuple[NDArray[np.int8], Floats]:
    """The features of each group, and the second that its verdict speaks of."""
    stage = QualityFeatures(path, differences)
    lead = datasets.resample(millivolts - millivolts[0], MITDB_FS, path.fs)
    hops, features, seen = [], [], 0
    for front, found in observe(path, lead):
        judged = stage.process(front, found)
        hops.append(seen + judged.rows)
        features.append(judged.features.astype(np.int8))
        seen += len(front.wave)
    seconds = ((np.concatenate(hops) + VERDICT_HOPS) * path.hop - path.delay_samples) / path.fs
    inside = (seconds >= SETTLING_S) & (seconds < len(millivolts) / MITDB_FS - 1)
    return np.concatenate(features)[inside], seconds[inside]


def learn_quality(
    path: SignalPath, examples: Iterable[Examples], settings: QualitySettings, rng: Rng
) -> Quality:
    features, labels, own_weights, is_steady = map(np.concatenate, zip(*examples, strict=True))
    offered = offered_features(path)
    directions = [*(feature.direction for feature in QUALITY_FEATURES), *offered.values()]

    def labelled(output: int, weights: Floats, ways: Sequence[int]) -> LabelledExamples:
        known = labels[:, output] != UNKNOWN
        classes, own = labels[known, output].astype(np.int64), (own_weights * weights)[known]
        # Both answers count the same in all, however often the mixtures happen to give each.
        # Steady mixtures bring their own weights.
        others = classes[~is_steady[known]]
        own[~is_steady[known]] *= (others == 0).sum() / np.bincount(others, minlength=1)[others]
        return LabelledExamples(features[known], classes > 0, own, ways)

    # Where the beats are lost, the shape is not asked about.
    labels[labels[:, BEATS_LOST] == 1, SHAPE_LOST] = UNKNOWN
    is_readable, is_rhythm = labels[:, BEATS_LOST] == 0, labels[:, VENTRICULAR] == 1
    is_new = (labels[:, SHAPE_LOST] == 0) & (features[:, FAMILIAR_PEAKS] == 0)
    for_shape = np.where(is_steady, 1, UNSTEADY_WEIGHT)
    for_beats = np.select(
        [is_readable & is_rhythm, is_readable & is_new], [ONSET_WEIGHT, NEW_WEIGHT], 1
    )
    for_rhythm = np.where(is_readable & ~is_rhythm, READABLE_WEIGHT, 1)
    rngs = rng.spawn(len(QUALITY_OUTPUTS))
    shape = learn(labelled(SHAPE_LOST, for_shape, directions), settings.shape, rngs[0])
    beats = learn(
        labelled(BEATS_LOST, for_beats, directions), settings.beats, rngs[1], BEATS_MARGIN
    )
    rhythm = learn(
        labelled(VENTRICULAR, for_rhythm, [0] * len(directions)),
        settings.ventricular,
        rngs[2],
        RHYTHM_MARGIN,
    )
    pools = [shape.pool, beats.pool, rhythm.pool]
    quality = _joined(pools, list(offered), round(RHYTHM_RESERVE * rhythm.votes_per_log_odds))
    clauses = (*quality.pool.clauses, *(_dead_line(level, features) for level in DEAD_LEVELS))
    return replace(quality, pool=replace(quality.pool, clauses=clauses))


def _dead_line(level: int, features: NDArray[np.int8]) -> Clause:
    return Clause(
        conditions=(Condition(OVER_LAST_BIT, LOWEST, level),),
        weights=(HIGHEST, HIGHEST, -HIGHEST),
        fires_percent=round(100 * float(np.mean(features[:, OVER_LAST_BIT] <= level)), 2),
    )


def _joined(pools: Sequence[Pool], offered: Sequence[Feature], reserve: int) -> Quality:
    """An output for each pool, and only the features that some clause tests."""
    own = len(QUALITY_FEATURES)
    tested = {c.feature for pool in pools for clause in pool.clauses for c in clause.conditions}
    used = sorted(at for at in tested if at >= own) or [own]
    places = {at: place for place, at in enumerate([*range(own), *used])}
    clauses = (
        replace(
            clause,
            conditions=tuple(replace(c, feature=places[c.feature]) for c in clause.conditions),
            weights=tuple(clause.weights[0] * (other is pool) for other in pools),
        )
        for pool in pools
        for clause in pool.clauses
    )
    return Quality(
        features=tuple(offered[at - own] for at in used),
        pool=Pool(bias=tuple(pool.bias[0] for pool in pools), clauses=tuple(clauses)),
        reserve=reserve,
    )
