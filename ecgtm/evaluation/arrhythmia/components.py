"""Whether beats and grades hold in pauses, and what AF's clauses make of beat times alone."""

from pathlib import Path

import numpy as np

from ecgtm import detect_beats
from ecgtm.evaluation.arrhythmia.cases import Figures
from ecgtm.model import Model
from ecgtm.model.arrhythmia import Arrhythmia
from ecgtm.reference.arrhythmia.atrial import features_of_beat_times
from ecgtm.reference.arrhythmia.episodes import Decision, af_lag
from ecgtm.reference.clauses import votes
from ecgtm.signals import labelled, rhythm_data
from ecgtm.signals.datasets import MITDB_FS, Split

PAUSE_RECORD, PAUSE_S = "232", 3
# Records in sinus rhythm, and the seconds of each in which the ventricles are made to stand still.
SINUS_RECORDS = {
    "test": ("100", "103", "111", "113", "117", "121", "123", "212", "213", "234"),
    "validation": ("101", "112", "115", "116", "118", "122", "205", "209", "220", "230"),
}
STANDSTILL_S = (120, 160)
QRS_ONSET_S, T_END_SHARE = 0.08, 0.6


def real_pauses(model: Model, data: Path, split: Split) -> Figures:
    if split != "test" or not labelled.present(data / "mitdb", [PAUSE_RECORD]):
        return {}
    record = labelled.read_labelled(data / "mitdb" / PAUSE_RECORD)
    found, times_s = detect_beats(record.leads[0], MITDB_FS, model=model), record.beats / MITDB_FS
    pauses = np.column_stack([times_s[:-1], times_s[1:]])[np.diff(times_s) >= PAUSE_S].astype(int)
    touched = [found.unusable[first : last + 1].any() for first, last in pauses]
    return {"pauses_unusable": 100 * float(np.mean(touched))}


def lone_p_waves(model: Model, data: Path, split: Split) -> Figures:
    """QRS and T are cut out of 40 s of each record."""
    beats = p_waves = 0
    for name in labelled.present(data / "mitdb", SINUS_RECORDS[split]):
        record = labelled.read_labelled(data / "mitdb" / name).cut(0, 200 * MITDB_FS)
        lead, (first, end) = record.leads[0], np.searchsorted(record.beats / MITDB_FS, STANDSTILL_S)
        starts = record.beats[first:end] - round(QRS_ONSET_S * MITDB_FS)
        stops = record.beats[first:end] + (T_END_SHARE * np.diff(record.beats)[first:end]).astype(
            int
        )
        for start, stop in zip(starts, stops, strict=True):
            lead[start:stop] = np.linspace(lead[start], lead[stop], stop - start)
        found = detect_beats(lead, MITDB_FS, model=model).samples
        beats += int(((found > starts[0] - MITDB_FS // 5) & (found < stops[-1])).sum())
        p_waves += len(starts)
    return {"lone_p_beats": 100 * beats / p_waves} if p_waves else {}


def beat_times(part: Arrhythmia, data: Path, split: Split) -> Figures:
    """AFDB's beats, each scored by the episode that is reported for its time. Flutter is no AF."""
    counts = np.zeros((2, 2))
    for record in rhythm_data.annotated_records(data / "afdb", "qrs") if split == "test" else ():
        labels = rhythm_data.read_annotated(record, "qrs")
        beats, decision = labels.beats, Decision(part.hysteresis[0])
        features, recent = features_of_beat_times(beats, np.zeros(len(beats), bool), MITDB_FS)
        said, changed = np.zeros(len(beats), dtype=np.int64), 0
        # The decision's age counts back from the record's end here, so it needs no ageing.
        for at, own in enumerate(votes(part.af, features)[:, 0].tolist()):
            if recent[at] and decision.add(own, int(beats[-1] - beats[at])):
                since = np.searchsorted(
                    beats, beats[-1] - decision.age - af_lag(recent[at], decision.is_yes)
                )
                changed = max(int(since), changed) if decision.age else changed
                said[changed:] = decision.is_yes
        np.add.at(counts, ((labels.rhythm_at(beats) == rhythm_data.AF).astype(int), said), 1)
    if not counts.any():
        return {}
    specificity, sensitivity = 100 * np.diag(counts) / counts.sum(axis=1)
    return {"afdb_se": sensitivity, "afdb_specificity": specificity}
