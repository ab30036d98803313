"""Three decisions are learned apart, and joined into one pool.

VF looks like motion. One decision that had to spare it would spare motion too, so the one on the
beats sees no more of a ventricular rhythm than its onset, and another does nothing but know one.
"""

from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from ecgtm.model.measures import component_names, matched_names
from ecgtm.model.quality import Quality
from ecgtm.model.quality.features import (
    BEATS_LOST,
    FAMILIAR_PEAKS,
    QUALITY_FEATURES,
    QUALITY_OUTPUTS,
    SHAPE_LOST,
    VENTRICULAR,
)
from ecgtm.model.schema import Clause, Feature, Model, Pool, SignalPath
from ecgtm.model.versions import versioned
from ecgtm.reference.clauses import HIGHEST
from ecgtm.reference.fixed import Ints, ints
from ecgtm.reference.quality.grades import GradeFeatures, Grades, QualityFeatures, quality_of
from ecgtm.signals import datasets
from ecgtm.signals.datasets import MITDB_FS, Floats
from ecgtm.trainer import written
from ecgtm.trainer.clauses.decisions import (
    Decision,
    LabelledExamples,
    Task,
    learn,
    written_clause,
    written_rules,
)
from ecgtm.trainer.observing import observe
from ecgtm.trainer.quality.good_limits import good_limits
from ecgtm.trainer.quality.labels import UNKNOWN, GradedMixture, Labels
from ecgtm.trainer.quality.motion import motion_mixture
from ecgtm.trainer.quality.settings import QualityMixtures, QualitySettings
from ecgtm.trainer.quality.sources import (
    QualitySources,
    clean_validation_leads,
    mixtures_of,
    training_sources,
)
from ecgtm.trainer.workspace import Workspace

SETTLING_S = 3
# A verdict is given out over the group that follows it, and a little of it stays for the next.
VERDICT_HOPS = 5
MIXTURES_PER_JOB = 100
# A second has the worst grade of the groups that it touches.
SECOND_GROUPS = 4
# The margins that are tried for the shape, in votes.
SHAPE_VOTES = range(-400, 400)


class GradeExamples(NamedTuple):
    """A row per group."""

    features: NDArray[np.int8]
    labels: Labels  # [row, output]
    weights: Floats
    is_steady: NDArray[np.bool_]


def train(model: Model, settings: QualitySettings, seed: int, workspace: Workspace) -> Quality:
    """Learn from DS1 patients and training rhythms, under the training span of NSTDB's noise."""
    path = model.path
    own = [examples_of(path, motion_mixture(file)) for file in workspace.motion_recordings]
    public = workspace.cached(_measured_mixtures, path, settings.mixtures, seed, workspace)
    return learn_quality(path, own + public, settings, seed, workspace)


def _measured_mixtures(
    path: SignalPath, settings: QualityMixtures, seed: int, workspace: Workspace
) -> list[GradeExamples]:
    sources, numbers = training_sources(workspace.data, settings), range(settings.count)
    batches = [
        (path, sources, numbers[first : first + MIXTURES_PER_JOB], seed)
        for first in numbers[::MIXTURES_PER_JOB]
    ]
    return workspace.map(_measured_batch, batches, "quality, mixing")


def _measured_batch(
    path: SignalPath, sources: QualitySources, numbers: range, seed: int
) -> GradeExamples:
    examples = (examples_of(path, mixture) for mixture in mixtures_of(sources, numbers, seed))
    return GradeExamples(*map(np.concatenate, zip(*examples, strict=True)))


def _clean_features(
    path: SignalPath, differences: Sequence[Feature], patients: int, workspace: Workspace
) -> NDArray[np.int8]:
    leads = [(path, differences, each) for each in clean_validation_leads(workspace.data, patients)]
    return np.concatenate([rows for rows, _ in workspace.map(_features, leads, "quality, clean")])


def _good_percent(quality: Quality, features: Ints) -> float:
    grades = quality_of(Grades(quality).process(GradeFeatures(features[:, 0], features)))
    seconds = grades[: len(grades) // SECOND_GROUPS * SECOND_GROUPS].reshape(-1, SECOND_GROUPS)
    return float(100 * np.mean(seconds.max(axis=1) == 0))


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
        *against_earlier_beats(path),
    ]
    return {Feature(measure=measure, against=against): sign for measure, against, sign in pairs}


@versioned
def against_earlier_beats(path: SignalPath) -> list[tuple[str, str, int]]:
    matched = matched_names(path)
    return [
        *((f"{kind}.{band}", "peak.qrs", 1) for band in matched for kind in ("unrest", "residue")),
        *((f"residue.{band}", f"mean.{band}", 1) for band in matched),
        ("unlikeness", "zero", 1),
        ("known", "zero", -1),
        ("pace", "zero", 0),
        # A loose electrode gives hum or a ramp, and next to nothing in the bands of a heart.
        *((f"floor.{source}", "peak.qrs", 1) for source in ("hum", "drift")),
    ]


def examples_of(path: SignalPath, mixture: GradedMixture) -> GradeExamples:
    features, seconds = _features(path, list(offered_features(path)), mixture.millivolts)
    at = (seconds * MITDB_FS).astype(int)
    weights = np.broadcast_to(mixture.weight, len(mixture.millivolts))[at]
    return GradeExamples(
        features, mixture.labels[:, at].T, weights, np.full(len(at), mixture.is_steady)
    )


def _features(
    path: SignalPath, differences: Sequence[Feature], millivolts: Floats
) -> tuple[NDArray[np.int8], Floats]:
    """The features of each group, and the second that its verdict speaks of."""
    stage = QualityFeatures(path, differences)
    lead = datasets.resample(millivolts - millivolts[0], MITDB_FS, path.fs)
    hops, features = observe(path, lead, stage.process)
    seconds = ((hops + VERDICT_HOPS) * path.hop - path.delay_samples) / path.fs
    inside = (seconds >= SETTLING_S) & (seconds < len(millivolts) / MITDB_FS - 1)
    return features[inside].astype(np.int8), seconds[inside]


def _labelled(
    path: SignalPath, examples: Iterable[GradeExamples], settings: QualitySettings
) -> list[LabelledExamples]:
    """For each of `QUALITY_OUTPUTS`."""
    features, labels, own_weights, is_steady = map(np.concatenate, zip(*examples, strict=True))
    offered = offered_features(path)
    directions = [*(feature.direction for feature in QUALITY_FEATURES), *offered.values()]

    def labelled(output: int, weights: Floats, directions: Sequence[int]) -> LabelledExamples:
        known = labels[:, output] != UNKNOWN
        classes, own = labels[known, output].astype(np.int64), (own_weights * weights)[known]
        # Both answers count the same in all, however often the mixtures happen to give each.
        # Steady mixtures bring their own weights.
        others = classes[~is_steady[known]]
        own[~is_steady[known]] *= (others == 0).sum() / np.bincount(others, minlength=1)[others]
        return LabelledExamples(features[known], classes > 0, own, directions)

    # Where the beats are lost, the shape is not asked about.
    labels[labels[:, BEATS_LOST] == 1, SHAPE_LOST] = UNKNOWN
    is_readable, is_rhythm = labels[:, BEATS_LOST] == 0, labels[:, VENTRICULAR] == 1
    is_new = (labels[:, SHAPE_LOST] == 0) & (features[:, FAMILIAR_PEAKS] == 0)
    weights = settings.weights
    for_shape = np.where(is_steady, 1, weights.unsteady)
    for_beats = np.select(
        [is_readable & is_rhythm, is_readable & is_new], [weights.onset, weights.unfamiliar], 1
    )
    for_rhythm = np.where(is_readable & ~is_rhythm, weights.readable, 1)
    return [
        labelled(SHAPE_LOST, for_shape, directions),
        labelled(BEATS_LOST, for_beats, directions),
        labelled(VENTRICULAR, for_rhythm, [0] * len(directions)),
    ]


def decisions(
    model: Model, settings: QualitySettings, seed: int, workspace: Workspace
) -> Iterator[Task]:
    batches = workspace.cached(_measured_mixtures, model.path, settings.mixtures, seed, workspace)

    def chosen(output: int, is_chosen: Callable[[str], bool]) -> LabelledExamples:
        some = (each for number, each in enumerate(batches) if is_chosen(str(number)))
        return _labelled(model.path, some, settings)[output]

    for output, pool in enumerate((settings.shape, settings.beats, settings.ventricular)):
        yield Task(f"Quality: {QUALITY_OUTPUTS[output]}", pool, partial(chosen, output))


def learn_quality(
    path: SignalPath,
    examples: Sequence[GradeExamples],
    settings: QualitySettings,
    seed: int,
    workspace: Workspace,
) -> Quality:
    features, offered = np.concatenate([each.features for each in examples]), offered_features(path)
    pools = settings.shape, settings.beats, settings.ventricular
    calls = [
        (learn, labelled, pools[output], [seed, output, 1])
        for output, labelled in enumerate(_labelled(path, examples, settings))
    ]
    learned: list[Decision] = workspace.map(workspace.cached, calls, "quality, clauses")
    reserve = round(settings.ventricular_hysteresis * learned[VENTRICULAR].votes_per_log_odds)
    by_hand = [
        written_clause(rule, weights, features)
        for table, weights in (
            (written.QUALITY, (HIGHEST, HIGHEST, -HIGHEST)),
            (written.PAUSE, (0, -HIGHEST, 0)),
        )
        for rule, _ in written_rules(table, QUALITY_FEATURES)
    ]

    def with_margins(shape_votes: int) -> Quality:
        shape_margin = shape_votes / learned[SHAPE_LOST].votes_per_log_odds
        margins = (shape_margin, settings.beats_margin, settings.ventricular_margin)
        pools = list(map(Decision.biased, learned, margins))
        joined = _joined(pools, by_hand, list(offered), reserve)
        return replace(joined, good_limits=good_limits(path, settings))

    if not settings.validation_patients:
        return with_margins(0)
    tested, patients = with_margins(0).features, settings.validation_patients
    clean = ints(workspace.cached(_clean_features, path, tested, patients, workspace))

    def is_too_strict(votes: int) -> bool:
        return _good_percent(with_margins(votes), clean) < settings.good_percent

    return with_margins(SHAPE_VOTES[max(bisect_left(SHAPE_VOTES, True, key=is_too_strict) - 1, 0)])


def _joined(
    pools: Sequence[Pool], extra: Sequence[Clause], offered: Sequence[Feature], reserve: int
) -> Quality:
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
        pool=Pool(bias=tuple(pool.bias[0] for pool in pools), clauses=(*clauses, *extra)),
        reserve=reserve,
        extended=True,
    )
