"""The recordings that a run learns from, or validates on, all at 360 Hz in millivolts."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from ecgtm.signals import datasets, more_data
from ecgtm.signals.datasets import CUDB_FS, MITDB_FS, Floats, Split, spread
from ecgtm.trainer.settings import Recipe

# Seconds of ventricular tachycardia or fibrillation, model-labelled by spectrum and plot.
TRAINING_RHYTHMS_S = {
    "cu01": [(218, 500)],
    "cu04": [(154, 205), (372, 470)],
    "cu07": [(150, 295), (298, 500)],
    "cu12": [(262, 290)],
    "cu29": [(380, 435)],
}
# Of a vfdb record, the longest stretches of VT and VF that last at least so long.
VFDB_STRETCHES, VFDB_LEAST_S = 4, 8


@dataclass(frozen=True)
class Corpus:
    """Patients [lead, sample] with their own drift, noise by kind, and rhythms to be kept."""

    patients: Mapping[str, Floats]
    noise: Mapping[str, list[Floats]]
    rhythms: Mapping[str, Floats] = field(default_factory=dict)


class Corpora(NamedTuple):
    training: Corpus
    validation: Corpus

    def described(self) -> dict[str, Any]:
        noise = self.training.noise.items()
        return {
            "training_patients": list(self.training.patients),
            "training_rhythms": list(self.training.rhythms),
            "validation_patients": list(self.validation.patients),
            "noise_seconds": {name: sum(map(len, pieces)) // MITDB_FS for name, pieces in noise},
        }


def public_corpora(data: Path, settings: Recipe) -> Corpora:
    """The test split is never read."""
    training = public_corpus(data, "train", settings.patients)
    return Corpora(training, public_corpus(data, "validation", settings.validation_patients))


def public_corpus(data: Path, split: Split, patients: int) -> Corpus:
    """Up to `patients` of a split, spread evenly over it."""
    names = datasets.PATIENTS[split]
    rhythms = {}
    for name in datasets.RHYTHM_STARTS[split]:
        lead = datasets.resample(datasets.read_cudb(data, name), CUDB_FS, MITDB_FS)
        for first, last in TRAINING_RHYTHMS_S[name]:
            rhythms[f"{name} from {first} s"] = lead[first * MITDB_FS : last * MITDB_FS]
    clean_leads = {
        name: datasets.read_millivolts(data / "mitdb" / name) for name in spread(names, patients)
    }
    noise = datasets.read_noise(data, split)
    if split == "train":
        clean_leads |= more_data.read_qtdb(data) if patients >= len(names) else {}
        rhythms |= _vfdb_rhythms(data)
        if pieces := more_data.read_handheld_noise(data):
            noise["handheld"] = pieces
    return Corpus(clean_leads, noise, rhythms)


def _vfdb_rhythms(data: Path) -> dict[str, Floats]:
    rhythms = {}
    for name in more_data.vfdb_names(data, "train"):
        leads, stretches = more_data.read_vfdb(data, name)
        stretches.sort(key=lambda stretch: stretch.start - stretch.stop)
        for stretch in stretches[:VFDB_STRETCHES]:
            for number, lead in enumerate(leads[:, stretch], start=1):
                if len(lead) >= VFDB_LEAST_S * MITDB_FS:
                    rhythms[f"{name} lead {number} from {stretch.start // MITDB_FS} s"] = lead
    return rhythms
