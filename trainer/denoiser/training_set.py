"""All that a run learns from and is scored on, prepared once."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain, cycle, islice
from typing import Any

import numpy as np
from joblib import Parallel, delayed
from numpy.typing import NDArray

from ecgtm.model.schema import Feature, Guard, Model, SignalPath
from ecgtm.signals import stress
from ecgtm.signals.datasets import MITDB_FS, without_drift
from ecgtm.signals.front_ends import TYPICAL
from ecgtm.trainer.corpus import Corpora, Corpus
from ecgtm.trainer.denoiser.examples import GainExamples, HeadExamples, examples_of, join
from ecgtm.trainer.denoiser.feature_set import count_slow, offered_features
from ecgtm.trainer.denoiser.guards import fixed_guards, guards_of
from ecgtm.trainer.denoiser.mixtures import Mixture, mixture_of, random_mixture
from ecgtm.trainer.settings import Recipe
from ecgtm.trainer.workspace import Workspace

MIXTURES_PER_JOB = 30
# The gate's threshold rests on rare events, so it sees more of each patient than the scores do.
CLEAN_STRETCHES = 4


@dataclass(frozen=True)
class TrainingSet:
    """The heads also learn from as many faint mixtures again, which are there for the gate.

    `validation` is the stress test on the validation patients; `conditions` is by episode.
    """

    path: SignalPath
    features: list[Feature]
    guards: tuple[Guard, ...]
    training: GainExamples
    for_heads: HeadExamples
    validation: GainExamples
    conditions: NDArray[np.str_]
    data: dict[str, Any]  # what it was made from, for the provenance

    @property
    def slow_features(self) -> int:
        return count_slow(self.path, self.features)


def prepare(
    path: SignalPath,
    corpora: Corpora,
    settings: Recipe,
    workspace: Workspace,
    start: Model | None = None,
) -> TrainingSet:
    """Mix the mixtures and the validation cases, and run them through the reference's front end."""
    features = offered_features(path, start.features if start else ())
    cases = validation_cases(corpora.validation, path.fs)
    count = settings.mixtures
    seeds = np.random.SeedSequence(settings.seed).spawn(2 * count)
    plain = partial(random_mixture, corpus=corpora.training, fs=path.fs)
    faint = partial(plain, is_faint=True, band_share=settings.band_share)
    batches = [
        (own[first : first + MIXTURES_PER_JOB], mix, path, features, mix is faint)
        for mix, own in ((plain, seeds[:count]), (faint, seeds[count:]))
        for first in range(0, count, MIXTURES_PER_JOB)
    ]
    parallel = Parallel(workspace.jobs, return_as="generator")
    mixed = parallel(delayed(_examples)(*batch) for batch in batches)
    mixed = iter(workspace.progress(mixed, "mixing", len(batches)))
    learned = join(islice(mixed, len(batches) // 2))
    for_heads = join(chain([learned.for_heads(count_slow(path, features))], mixed))
    scored = parallel(delayed(examples_of)(mixture_of(case), path, features) for case in cases)
    return TrainingSet(
        path,
        features,
        guards_of(start, features) if start else fixed_guards(path, features),
        learned,
        for_heads,
        join(workspace.progress(scored, "validation cases", len(cases))),
        np.concatenate([[case.condition] * len(case.levels_db) for case in cases]),
        corpora.described(),
    )


def validation_cases(corpus: Corpus, fs: int) -> list[stress.Case]:
    """The stress test of each patient's first lead, then further clean stretches of it, as they
    are and behind a front end.
    """
    episode = stress.EPISODE_SECONDS * MITDB_FS
    first, further = [], []
    for name, leads in corpus.patients.items():
        lead = without_drift(leads[0], MITDB_FS)
        lead = np.pad(lead, (0, max(len(stress.LEVELS_DB) * episode - len(lead), 0)), "reflect")
        length = min(stress.EPISODES, len(lead) // episode) * episode
        begin = min(stress.START_SECONDS * MITDB_FS, len(lead) - length)
        starts = range(begin, len(lead) - length + 1, length)[:CLEAN_STRETCHES]
        no_beats = np.zeros(0, dtype=np.int64)
        patients = [stress.Patient(name, lead[at : at + length], no_beats) for at in starts]
        first.append(patients[0])
        further += patients[1:]
    filtered = [
        replace(patient, clean=front_end.passed(patient.clean))
        for patient, front_end in zip(first + further, cycle(TYPICAL.values()))
    ]
    return stress.make_cases(first, corpus.noise, fs=fs) + stress.make_cases(
        further + filtered, corpus.noise, fs=fs, conditions=["clean"]
    )


def _examples(
    seeds: Sequence[np.random.SeedSequence],
    mix: Callable[[np.random.Generator], Mixture],
    path: SignalPath,
    features: list[Feature],
    is_for_heads: bool,
) -> Any:
    each = (examples_of(mix(np.random.default_rng(seed)), path, features) for seed in seeds)
    slow = count_slow(path, features)
    return join(one.for_heads(slow) if is_for_heads else one for one in each)
