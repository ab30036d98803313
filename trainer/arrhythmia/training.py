"""Each pool is learned from the same recordings, run through the trained beats and quality."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain
from pathlib import Path

import numpy as np

from ecgtm.model.arrhythmia import Arrhythmia, Hysteresis
from ecgtm.model.arrhythmia.features import VENTRICULAR_FEATURES
from ecgtm.model.schema import Model, SignalPath
from ecgtm.signals import labelled, more_data, rhythm_data
from ecgtm.signals.labelled import Labelled
from ecgtm.trainer import ectopy, written
from ecgtm.trainer.arrhythmia import mixtures, recordings
from ecgtm.trainer.arrhythmia.examples import (
    ReadParts,
    RhythmExamples,
    examples_of,
    interval_examples,
)
from ecgtm.trainer.arrhythmia.settings import ArrhythmiaSettings, DecisionSettings, SourceSettings
from ecgtm.trainer.beats.mixtures import measured_mixtures
from ecgtm.trainer.clauses.decisions import Decision, LabelledExamples, Task, learn, written_rules
from ecgtm.trainer.corpus import Corpus
from ecgtm.trainer.quality.sources import QualitySources, mixtures_of, training_sources
from ecgtm.trainer.workspace import Workspace

MIXTURES_PER_JOB = 100


def train(
    model: Model, settings: ArrhythmiaSettings, seed: int, workspace: Workspace
) -> Arrhythmia:
    examples = training_examples(model, settings.sources, seed, workspace)
    own = {name: getattr(settings, name) for name in Arrhythmia.POOLS}
    rules = {"run": written_rules(written.RUN, VENTRICULAR_FEATURES)}
    calls = [
        (
            learn,
            labelled_examples(examples, name, each),
            each.pool,
            [seed, number],
            rules.get(name, ()),
        )
        for number, (name, each) in enumerate(own.items())
    ]
    learned = workspace.map(workspace.cached, calls, "arrhythmia, clauses")
    pairs = list(zip(learned, own.values(), strict=True))
    af, run, sustained, vf = (decision.biased(each.margin) for decision, each in pairs)
    first, second, third, fourth = (hysteresis_of(*pair) for pair in pairs)
    return Arrhythmia(
        af=af, run=run, sustained=sustained, vf=vf, hysteresis=(first, second, third, fourth)
    )


def decisions(
    model: Model, settings: ArrhythmiaSettings, seed: int, workspace: Workspace
) -> Iterator[Task]:
    examples = training_examples(model, settings.sources, seed, workspace)

    def chosen(pool: str, is_chosen: Callable[[str], bool]) -> LabelledExamples:
        some = [each for each in examples if is_chosen(each.name)]
        return labelled_examples(some, pool, getattr(settings, pool))

    yield Task("AF", settings.af.pool, partial(chosen, "af"))
    yield Task("A run of VT", settings.run.pool, partial(chosen, "run"))
    yield Task("VT or VF that lasts", settings.sustained.pool, partial(chosen, "sustained"))


def hysteresis_of(decision: Decision, settings: DecisionSettings) -> Hysteresis:
    limit, begin, end = (
        round(log_odds * decision.votes_per_log_odds)
        for log_odds in (settings.limit, settings.begin, settings.end)
    )
    return Hysteresis(limit=limit, begin=begin, end=end)


def training_examples(
    model: Model, settings: SourceSettings, seed: int, workspace: Workspace
) -> list[RhythmExamples]:
    assert model.beats
    assert model.quality
    read = ReadParts(model.path, model.beats, model.quality)
    return [
        *workspace.cached(_measured, read, settings, seed, workspace),
        *workspace.cached(_of_intervals, settings.ltafdb_records, seed, workspace),
    ]


def labelled_examples(
    examples: Sequence[RhythmExamples], pool: str, settings: DecisionSettings
) -> LabelledExamples:
    taught = [each for each in examples if each.source in settings.weights and pool in each.pools]
    features, is_yes = map(np.concatenate, zip(*(each.pools[pool] for each in taught), strict=True))
    counts = [len(each.pools[pool].is_yes) for each in taught]
    weights, of_yes = (
        np.repeat([table.get(each.source, 1.0) for each in taught], counts)
        for table in (settings.weights, settings.yes_weights)
    )
    weights[is_yes] *= of_yes[is_yes]
    directions = [feature.direction for feature in Arrhythmia.POOLS[pool].features]
    return LabelledExamples(features, is_yes, weights, directions)


def _measured(
    model: ReadParts, settings: SourceSettings, seed: int, workspace: Workspace
) -> list[RhythmExamples]:
    data, numbers = workspace.data, range(settings.quality.count)
    of_beats = partial(_of_labelled, model, data)
    examples = measured_mixtures(of_beats, model.path, settings.beats, seed, workspace)
    sources = training_sources(data, settings.quality)
    batches = [
        (model, sources, numbers[first : first + MIXTURES_PER_JOB], seed)
        for first in numbers[::MIXTURES_PER_JOB]
    ]
    examples += chain(*workspace.map(_of_graded, batches, "arrhythmia, mixing"))
    recorded = chain(
        recordings.vfdb(data, settings.vfdb_records),
        _hard_cases(settings, sources.corpus, seed, data),
        recordings.alarms(data, settings.alarms),
        recordings.strips(data, settings.strips, settings.noisy_strips, sources.corpus, seed),
    )
    calls = [(model, each) for each in recorded]
    return examples + workspace.map(examples_of, calls, "arrhythmia, records")


def _hard_cases(
    settings: SourceSettings, corpus: Corpus, seed: int, data: Path
) -> Iterator[recordings.RhythmRecording]:
    names = labelled.training_names(data, settings.beats.records)
    records = [labelled.read_labelled(data / "mitdb" / name) for name in names]
    records += more_data.read_labelled_qtdb(data) if len(names) == len(labelled.TRAINING) else []
    pvcs = [each for record in records for each in ectopy.complexes_of(record)[:3]]
    usual = list(map(mixtures.usual_complex, records))
    kinds = [mixtures.with_runs] * settings.with_runs + [
        mixtures.with_motion
    ] * settings.with_motion
    for number, kind in enumerate(kinds):
        at = number % len(records)
        rng, bank = np.random.default_rng([seed, number, 1]), pvcs + usual[:at] + usual[at + 1 :]
        mixture = kind(rng, records[at], corpus, bank)
        named = replace(mixture, name=f"{mixture.name}, {kind.__name__}")
        yield recordings.of_labelled(named, data)


def _of_labelled(
    model: ReadParts, data: Path, _path: SignalPath, mixture: Labelled
) -> RhythmExamples:
    return examples_of(model, recordings.of_labelled(mixture, data))


def _of_graded(
    model: ReadParts, sources: QualitySources, numbers: range, seed: int
) -> list[RhythmExamples]:
    mixtures = zip(mixtures_of(sources, numbers, seed), map(str, numbers), strict=True)
    return [examples_of(model, recordings.of_graded(*each)) for each in mixtures]


def _of_intervals(count: int, seed: int, workspace: Workspace) -> list[RhythmExamples]:
    records = rhythm_data.annotated_records(workspace.data / "ltafdb")[:count]
    return workspace.map(interval_examples, [(each, seed) for each in records], "arrhythmia, RR")
