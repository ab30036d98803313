"""The recordings that teach the arrhythmias, each with what is known of its rhythm."""

from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import ndimage

from ecgtm.model.arrhythmia.features import RUN_BEATS
from ecgtm.model.quality.features import VENTRICULAR as QUALITY_VENTRICULAR
from ecgtm.reference.arrhythmia.ventricular import SLOWEST_VT_BPM
from ecgtm.signals import more_data, rhythm_data
from ecgtm.signals.datasets import MITDB_FS, Floats, at_360
from ecgtm.signals.labelled import VENTRICULAR as VENTRICULAR_BEATS
from ecgtm.signals.labelled import Labelled
from ecgtm.signals.rhythm_data import ALARM_FS, read_alarms
from ecgtm.trainer.arrhythmia.mixtures import FLUTTER_WAVE
from ecgtm.trainer.corpus import Corpus
from ecgtm.trainer.quality.labels import UNKNOWN, GradedMixture, height
from ecgtm.trainer.quality.noises import changing_noise

AF, VENTRICULAR, VF = range(3)
# Ventricular flutter lies between VT and VF, and teaches neither.
FIBRILLATION, VENTRICULAR_FLUTTER = ("VF", "VFIB"), "VFL"
# vfdb's other labels may hide a ventricular rhythm. So does "N" in 418, a wide tachycardia.
NOT_VENTRICULAR, WIDE_RECORD = ("N", "NSR", "AFIB", "BI", "SBR", "ASYS"), "418"
ALARM_SPAN_S = 16
TRUE_ALARMS, VT_ALARM = "true alarms", "Ventricular_Tachycardia"


class RhythmRecording(NamedTuple):
    """`truth` is [AF, VT or VF, VF rather than VT; sample], each 1, 0 or `UNKNOWN`."""

    source: str
    name: str
    lead: Floats
    truth: NDArray[np.int8]


def _unknown(lead: Floats) -> NDArray[np.int8]:
    return np.full((3, len(lead)), UNKNOWN, dtype=np.int8)


def with_af(name: str, lead: Floats, is_af: ArrayLike) -> RhythmRecording:
    """Of which nothing else is known."""
    truth = _unknown(lead)
    truth[AF] = is_af
    return RhythmRecording("af", name, lead, truth)


def of_labelled(mixture: Labelled, data: Path) -> RhythmRecording:
    """A mixture is taught as no AF if its record has none, since its times are its own."""
    record, _, kind = mixture.name.partition(", ")
    lead, beats, truth = mixture.leads[0], mixture.beats, _unknown(mixture.leads[0])
    truth[AF] = UNKNOWN if record.startswith("ludb") else 0
    if (data / "mitdb" / f"{record}.atr").exists():
        labels = rhythm_data.read_annotated(data / "mitdb" / record)
        rhythms = labels.rhythm_at(np.arange(len(lead)))
        truth[AF] = np.where(rhythms == rhythm_data.FLUTTER, UNKNOWN, rhythms == rhythm_data.AF)
        if kind and rhythm_data.AF in labels.rhythms:
            truth[AF] = UNKNOWN
    if "rare" in kind or "runs" in kind:  # some runs are as irregular as AF
        truth[AF] = UNKNOWN

    truth[VENTRICULAR] = 0
    is_v, reach = np.isin(mixture.symbols, VENTRICULAR_BEATS), MITDB_FS // 6
    longest = (RUN_BEATS - 1) * 60 * MITDB_FS / SLOWEST_VT_BPM
    for at in np.flatnonzero(ndimage.minimum_filter1d(is_v, RUN_BEATS, mode="constant")):
        first, last = beats[at - RUN_BEATS // 2], beats[at + RUN_BEATS // 2 - 1]
        if last - first < longest:
            truth[VENTRICULAR:, max(first - reach, 0) : last + reach] = [[1], [0]]
    for first, last in mixture.flutter.clip(min=0).tolist():
        truth[VENTRICULAR:, first:last] = [[1], [UNKNOWN]]
    for at in beats[mixture.symbols == FLUTTER_WAVE]:
        truth[VENTRICULAR:, at : at + reach] = 1
    return RhythmRecording(kind.removeprefix("with_") or "plain", record, lead, truth)


def of_graded(mixture: GradedMixture, name: str) -> RhythmRecording:
    truth = _unknown(mixture.millivolts)
    truth[VENTRICULAR] = mixture.labels[QUALITY_VENTRICULAR]
    return RhythmRecording("graded", name, mixture.millivolts, truth)


def strips(
    data: Path, count: int, noisy: int, corpus: Corpus, seed: int
) -> Iterator[RhythmRecording]:
    """Hand-held recordings, and some without AF again under noise: false beats are irregular."""
    for number, (name, lead, label) in enumerate(islice(rhythm_data.training_strips(data), count)):
        truth = _unknown(lead)
        truth[AF], truth[VENTRICULAR] = label == "A", UNKNOWN if label == "O" else 0
        yield RhythmRecording("strips", name, lead, truth)
        if number < noisy and label != "A":
            whole = np.resize(lead, 60 * MITDB_FS)
            noise = changing_noise(np.random.default_rng([seed, number]), corpus, len(whole))
            yield RhythmRecording(
                "noisy strips", name, lead + height(whole) * np.resize(noise, len(lead)), truth
            )


def vfdb(data: Path, count: int) -> Iterator[RhythmRecording]:
    for name in more_data.vfdb_names(data, "train")[:count]:
        leads, _ = more_data.read_vfdb(data, name)
        rhythms = rhythm_data.read_annotated(data / "vfdb" / name).rhythm_at(
            np.arange(leads.shape[1])
        )
        truth, is_ventricular = _unknown(leads[0]), np.isin(rhythms, more_data.VENTRICULAR_RHYTHMS)
        truth[VENTRICULAR, np.isin(rhythms, NOT_VENTRICULAR) & (name != WIDE_RECORD)] = 0
        truth[VENTRICULAR, is_ventricular] = 1
        truth[VF, is_ventricular] = np.isin(rhythms[is_ventricular], FIBRILLATION)
        truth[VF, rhythms == VENTRICULAR_FLUTTER] = UNKNOWN
        yield from (RhythmRecording("vfdb", name, lead, truth) for lead in leads)


def alarms(data: Path, count: int) -> Iterator[RhythmRecording]:
    """Each lead of the seconds that misled a bedside monitor, and of its true alarms of VT.

    A true alarm does not say when its run began, so its truth stays unknown here.
    """
    for number in range(2):
        for name, recorded, kind, is_true in islice(read_alarms(data, "validation", number), count):
            lead = at_360(recorded, ALARM_FS)
            truth = _unknown(lead)
            if not is_true:
                truth[VENTRICULAR, -ALARM_SPAN_S * MITDB_FS :] = 0
            if lead.any() and (kind == VT_ALARM or not is_true):
                yield RhythmRecording(TRUE_ALARMS if is_true else "false alarms", name, lead, truth)
