"""The mixtures of a run: which patients, rhythms and ventricular beats go into each."""

import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ecgtm.model.quality.features import SHAPE_LOST
from ecgtm.signals.datasets import MITDB_FS, PATIENTS, Floats, read_millivolts, without_drift
from ecgtm.signals.front_ends import TYPICAL
from ecgtm.signals.labelled import PACED, Labelled, read_labelled, training_names
from ecgtm.trainer.corpus import Corpus, public_corpus
from ecgtm.trainer.ectopy import complexes_of
from ecgtm.trainer.quality.labels import UNKNOWN, GradedMixture
from ecgtm.trainer.quality.mixtures import (
    beats_mixture,
    no_ecg_mixture,
    rhythm_mixture,
    steady_mixture,
)
from ecgtm.trainer.quality.rare_rhythms import loose_lead_mixture, rare_mixture
from ecgtm.trainer.quality.settings import QualityMixtures

# Their beats are readable, but they are too noisy in themselves to pass for good.
NOISY_RECORDS = ("104", "108", "203", "207")
CLEAN_S = 150
# The kinds of mixture, in turn.
ROUND = (*(rhythm_mixture, *[beats_mixture] * 4, *[steady_mixture] * 3) * 3, no_ecg_mixture)
LABELLED_ROUND = (rare_mixture, rare_mixture, loose_lead_mixture)  # these follow in each round


class QualitySources(NamedTuple):
    """`rhythms` holds each patient's stretches of VT and VF, so that all patients count alike.

    The steady mixtures need no beat labels, and draw on the many more `clean_leads`.
    """

    corpus: Corpus
    clean_leads: Mapping[str, Floats]
    rhythms: Mapping[str, Mapping[str, Floats]]
    complexes: Sequence[Floats]
    records: Sequence[Labelled]


def training_sources(data: Path, settings: QualityMixtures) -> QualitySources:
    """DS1 and paced patients, the training rhythms, and the training span of NSTDB's noise."""
    names = training_names(data, settings.records)
    records = [read_labelled(data / "mitdb" / name) for name in names]
    return sources_of(records, public_corpus(data, "train", settings.clean_records))


def sources_of(records: Sequence[Labelled], corpus: Corpus) -> QualitySources:
    """The records as patients, with the noise, the rhythms and the further patients of `corpus`."""
    rhythms: dict[str, dict[str, Floats]] = {}
    for name, stretch in corpus.rhythms.items():
        rhythms.setdefault(name.split()[0], {})[name] = stretch
    for record in records:
        if len(record.flutter):
            first, last = max(record.flutter.tolist(), key=lambda ends: ends[1] - ends[0])
            leads = enumerate(record.leads[:, first:last])
            rhythms[record.name] = {f"lead {at}": lead for at, lead in leads}
    patients = {record.name: record.leads for record in records}
    complexes = [one for record in records for one in complexes_of(record)]
    unpaced = [record for record in records if record.name not in PACED]
    clean_leads = {**corpus.patients, **patients}
    return QualitySources(
        dataclasses.replace(corpus, patients=patients),
        clean_leads,
        rhythms,
        complexes,
        unpaced or records,
    )


def clean_validation_leads(data: Path, patients: int) -> Iterator[Floats]:
    """A stretch of each validation patient behind each typical front end."""
    for name in PATIENTS["validation"][:patients]:
        lead = without_drift(read_millivolts(data / "mitdb" / name)[0], MITDB_FS)
        stretches = np.array_split(lead, len(TYPICAL))
        for stretch, front_end in zip(stretches, TYPICAL.values(), strict=True):
            yield front_end.passed(stretch[-CLEAN_S * MITDB_FS :])


def mixtures_of(sources: QualitySources, numbers: range, seed: int) -> Iterator[GradedMixture]:
    """Each has a generator of its own, so a change to one kind leaves the others as they were."""
    corpus, rhythms = sources.corpus, list(sources.rhythms.values()) or [{}]
    for number in numbers:
        turn, rng = number % len(ROUND + LABELLED_ROUND), np.random.default_rng([seed, number])
        own = dataclasses.replace(corpus, rhythms=rhythms[rng.integers(len(rhythms))])
        if turn < len(ROUND):
            patients = sources.clean_leads if ROUND[turn] is steady_mixture else corpus.patients
            name = str(rng.choice(list(patients)))
            own = dataclasses.replace(own, patients={name: patients[name]})
            mixture = ROUND[turn](rng, own, sources.complexes)
        else:
            record = sources.records[int(rng.integers(len(sources.records)))]
            name = record.name
            mixture = LABELLED_ROUND[turn - len(ROUND)](rng, record, own, sources.complexes)
        if name in NOISY_RECORDS:
            mixture.labels[SHAPE_LOST, mixture.labels[SHAPE_LOST] == 0] = UNKNOWN
        yield mixture
