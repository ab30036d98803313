"""The takes of a run: which patients, rhythms and ventricular beats go into each."""

import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from itertools import cycle
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ecgtm.model.quality.features import SHAPE_LOST
from ecgtm.signals.datasets import MITDB_FS, PATIENTS, Floats, read_millivolts, without_drift
from ecgtm.signals.front_ends import TYPICAL
from ecgtm.signals.labelled import Labelled, read_labelled, training_names
from ecgtm.trainer.corpus import Corpus, public_corpus
from ecgtm.trainer.denoiser.hearts import Rng
from ecgtm.trainer.ectopy import complexes_of
from ecgtm.trainer.quality.labels import UNKNOWN, GradedTake
from ecgtm.trainer.quality.settings import QualitySettings
from ecgtm.trainer.quality.takes import beats_take, heartless_take, rhythm_take, steady_take

# Their beats are readable, but they are too noisy in themselves to pass for good.
NOISY_RECORDS = ("104", "108", "203", "207")
CLEAN_S = 150
# The kinds of take, in turn.
ROUND = (*(rhythm_take, *[beats_take] * 4, *[steady_take] * 3) * 3, heartless_take)


class QualityMaterial(NamedTuple):
    """`rhythms` holds each patient's stretches of VT and VF, so that all patients count alike.

    The steady takes need no beat labels, and draw on the many more `hearts`.
    """

    corpus: Corpus
    hearts: Mapping[str, Floats]
    rhythms: Mapping[str, Mapping[str, Floats]]
    complexes: Sequence[Floats]


def training_material(data: Path, settings: QualitySettings) -> QualityMaterial:
    """DS1 and paced patients, the training rhythms, and the training span of NSTDB's noise."""
    names = training_names(data, settings.records)
    records = [read_labelled(data / "mitdb" / name) for name in names]
    return material_of(records, public_corpus(data, "train", settings.hearts))


def material_of(records: Sequence[Labelled], corpus: Corpus) -> QualityMaterial:
    """The records as patients, with the noise, the rhythms and the further hearts of `corpus`."""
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
    hearts = {**corpus.patients, **patients}
    return QualityMaterial(
        dataclasses.replace(corpus, patients=patients), hearts, rhythms, complexes
    )


def clean_validation_leads(data: Path, patients: int) -> Iterator[Floats]:
    """A stretch of each validation patient behind each typical front end."""
    for name in PATIENTS["validation"][:patients]:
        lead = without_drift(read_millivolts(data / "mitdb" / name)[0], MITDB_FS)
        stretches = np.array_split(lead, len(TYPICAL))
        for stretch, front_end in zip(stretches, TYPICAL.values(), strict=True):
            yield front_end.passed(stretch[-CLEAN_S * MITDB_FS :])


def takes_of(material: QualityMaterial, count: int, rng: Rng) -> Iterator[GradedTake]:
    """Each has a generator of its own, so a change to one kind leaves the others as they were."""
    corpus, rhythms = material.corpus, list(material.rhythms.values()) or [{}]
    for kind, lots in zip(cycle(ROUND), rng.spawn(count)):
        patients = material.hearts if kind is steady_take else corpus.patients
        name = str(lots.choice(list(patients)))
        own = dataclasses.replace(
            corpus,
            patients={name: patients[name]},
            rhythms=rhythms[lots.integers(len(rhythms))],
        )
        take = kind(lots, own, material.complexes)
        if name in NOISY_RECORDS:
            take.labels[SHAPE_LOST, take.labels[SHAPE_LOST] == 0] = UNKNOWN
        yield take
