"""Labelled rows for each pool, from the features that the device would compute."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from ecgtm.model.beats import Beats
from ecgtm.model.quality import Quality
from ecgtm.model.schema import GROUP_HOPS, SignalPath
from ecgtm.reference.arrhythmia.atrial import features_of_beat_times
from ecgtm.reference.arrhythmia.episodes import SUSTAINED_LAG_HOPS
from ecgtm.reference.arrhythmia.features import GROUP_PHASE, RhythmFeatures, Ticks
from ecgtm.reference.beats import Stages as BeatStages
from ecgtm.reference.denoiser.peaks import PeakFeatures
from ecgtm.reference.fixed import Ints, ints
from ecgtm.reference.parts import Front
from ecgtm.reference.quality import Stages as QualityStages
from ecgtm.signals import rhythm_data
from ecgtm.signals.datasets import MITDB_FS, resample
from ecgtm.trainer.arrhythmia.recordings import (
    AF,
    ALARM_SPAN_S,
    TRUE_ALARMS,
    VENTRICULAR,
    VF,
    RhythmRecording,
)
from ecgtm.trainer.observing import observe
from ecgtm.trainer.quality.labels import UNKNOWN

# A rhythm must have lasted so long around a moment to be taught there.
AF_SPAN_S, SUSTAINED_SPAN_S = 10, 3
# Neighbouring rows say nearly the same.
EVERY = {"af": 2, "run": 1, "sustained": 3, "vf": 1}
STRETCHES, STRETCH_BEATS, EVERY_OF_STRETCH = 24, 300, 20
# Of the highest mismatch with the beat template in a true alarm, and in percent.
LIKELY_SHARE, LEAST_RUN_MISMATCH = 0.7, 22


class ReadParts(NamedTuple):
    """All of a model that the features depend on. So another denoiser leaves the cache valid."""

    path: SignalPath
    beats: Beats
    quality: Quality


class Rows(NamedTuple):
    features: NDArray[np.int8]
    is_yes: NDArray[np.bool_]


class RhythmExamples(NamedTuple):
    """Of one recording."""

    source: str
    name: str
    pools: dict[str, Rows]


def examples_of(model: ReadParts, recording: RhythmRecording) -> RhythmExamples:
    path, truth = model.path, recording.truth
    ticks = _ticks(model, recording)
    hop_samples, is_beat = path.hop * MITDB_FS / path.fs, ticks.is_beat > 0

    def known(track: int, ages: Ints, span_s: float = 0) -> Ints:
        """The truth at so many hops before the front, if it is the same throughout the span."""
        span = int(span_s * MITDB_FS) + 1
        low, high = (
            each(truth[track], span)
            for each in (ndimage.minimum_filter1d, ndimage.maximum_filter1d)
        )
        at = ints((ticks.rows - path.front_hops - ages) * hop_samples)
        same = np.where(low == high, low, UNKNOWN).take(at, mode="clip")
        return np.where((at >= 0) & (at < truth.shape[1]), same, UNKNOWN)

    first, middle, last = (
        known(VENTRICULAR, ticks.beat_age + ticks.run_hops * k // 2) for k in range(3)
    )
    ends_group, lag = ticks.rows % GROUP_HOPS == GROUP_PHASE, ints(SUSTAINED_LAG_HOPS)
    labels = {
        "af": (known(AF, ticks.beat_age + ticks.af_hops, AF_SPAN_S), is_beat & (ticks.af_hops > 0)),
        "run": (first, is_beat & (ticks.run_hops > 0) & (first == middle) & (first == last)),
        "sustained": (known(VENTRICULAR, lag, SUSTAINED_SPAN_S), ends_group),
        "vf": (known(VF, lag, SUSTAINED_SPAN_S), ends_group),
    }
    if recording.source == TRUE_ALARMS:
        ages = len(recording.lead) / hop_samples + path.front_hops - ticks.rows + ticks.beat_age
        is_late = (ages > 0) & (ages < ALARM_SPAN_S * path.fs / path.hop)
        labels["run"] = _likeliest_run(ticks, is_late), is_beat
    pools = {}
    for name, (label, is_asked) in labels.items():
        rows = np.flatnonzero(is_asked & (label != UNKNOWN))[:: EVERY[name]]
        features = ticks.atrial if name == "af" else ticks.ventricular
        pools[name] = Rows(features[rows].astype(np.int8), label[rows] > 0)
    return RhythmExamples(recording.source, recording.name, pools)


def _likeliest_run(ticks: Ticks, is_late: NDArray[np.bool_]) -> Ints:
    """1 for the fast beats that are least like the patient's own. These are model-labelled."""
    mismatch = ticks.ventricular[:, 0] * (is_late & (ticks.is_beat > 0) & (ticks.run_hops > 0))
    least = max(LIKELY_SHARE * mismatch.max(), LEAST_RUN_MISMATCH)
    return np.where(mismatch >= least, 1, UNKNOWN)


def _ticks(model: ReadParts, recording: RhythmRecording) -> Ticks:
    path = model.path
    parts = QualityStages(path, model.quality), BeatStages(path, model.beats)
    features, lead = (
        RhythmFeatures(path),
        resample(recording.lead - recording.lead[0], MITDB_FS, path.fs),
    )

    def ticks(front: Front, found: PeakFeatures) -> Ticks:
        status: dict[str, Ints] = {}
        for part in parts:
            status |= part.process(front, found, status).status
        return features.process(status)

    return observe(path, lead, ticks)


def interval_examples(record: Path, seed: int) -> RhythmExamples:
    """Stretches of a day's beat labels, with the P wave unknown. In half, so are the PVCs."""
    labels, rng = (
        rhythm_data.read_annotated(record),
        np.random.default_rng([seed, int(record.name)]),
    )
    rhythms, features, is_af = labels.rhythm_at(labels.beats), [], []
    for number, first in enumerate(rng.integers(len(rhythms) - STRETCH_BEATS, size=STRETCHES)):
        some = slice(first, first + STRETCH_BEATS)
        is_v = (labels.symbols[some] == "V") & (number % 2 == 0)
        rows, af_samples = features_of_beat_times(labels.beats[some], is_v, MITDB_FS)
        taught = np.flatnonzero((af_samples > 0) & (rhythms[some] != ""))[::EVERY_OF_STRETCH]
        features.append(rows[taught].astype(np.int8))
        is_af.append(rhythms[some][taught] == rhythm_data.AF)
    rows_of_af = Rows(np.concatenate(features), np.concatenate(is_af))
    return RhythmExamples("intervals", record.name, {"af": rows_of_af})
