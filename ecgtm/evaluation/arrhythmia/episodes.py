"""Section: are the episodes found that a monitor is worn for, and no others?

Each test yields figures by their keys in `ROWS`, or none without its data.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from ecgtm import detect_beats, detect_episodes
from ecgtm.beats.episodes import Episode, during
from ecgtm.evaluation.findings import Section, Table, cell
from ecgtm.evaluation.measures import percent
from ecgtm.evaluation.study import Study
from ecgtm.reference.arrhythmia.atrial import features_of_beat_times
from ecgtm.reference.arrhythmia.episodes import Cusum, af_lag
from ecgtm.reference.clauses import votes
from ecgtm.signals import labelled, more_data, rhythm_data, wearable
from ecgtm.signals.datasets import MITDB_FS, Floats, present, read_millivolts
from ecgtm.signals.episode_scores import score_episodes

Results = Iterator[tuple[str, float]]

TITLE = "Arrhythmias"
ROWS = {
    "true_alarms": "True bedside alarms found, %",
    "asystole": "Of asystole, %",
    "bradycardia": "Of bradycardia, %",
    "tachycardia": "Of tachycardia, %",
    "ventricular_tachycardia": "Of VT, %",
    "ventricular_flutter_fib": "Of VF, %",
    "false_alarms_silent": "False bedside alarms silent, %",
    "alarm_score": "Alarm score",
    "af_time_se": "AF time in MIT-BIH, Se %",
    "af_time_pp": "AF time in MIT-BIH, +P %",
    "af_strips_f1": "AF in hand-held strips, F1",
    "afdb_se": "AF from AFDB's beat times, Se %",
    "afdb_specificity": "AF from AFDB's beat times, specificity %",
    "afdb_specificity_without_flutter": "The same where flutter counts neither way, %",
    "false_episodes_an_hour": "False episodes an hour, in exercise and noise",
    "vt_vf_covered": "vfdb's VT and VF covered by vt or vf, %",
    "ordinary_covered": "Its sinus, AF and paced time covered, %",
    "pauses_unusable": "Pauses of MIT-BIH 232 that touch an unusable second, %",
    "lone_p_beats": "Lone P waves that become beats, %",
}
# The kinds of episode that confirm each alarm, if one lasts into its last 16 s.
CONFIRMING = {
    "Asystole": ("pause",),
    "Bradycardia": ("bradycardia", "pause"),
    "Tachycardia": ("tachycardia", "vt", "vf"),
    "Ventricular_Tachycardia": ("vt", "vf"),
    "Ventricular_Flutter_Fib": ("vt", "vf"),
}
CONFIRMING_S, MISSED_ALARM_COST = 16, 5
VALIDATION_STRIPS = 400
ORDINARY_RHYTHMS = ("N", "NSR", "SBR", "AFIB", "PM")
PAUSE_RECORD, PAUSE_S = "232", 3
# Records in sinus rhythm, and the seconds of each in which the ventricles are made to stand still.
SINUS_RECORDS = {
    "test": ("100", "103", "111", "113", "117", "121", "123", "212", "213", "234"),
    "validation": ("101", "112", "115", "116", "118", "122", "205", "209", "220", "230"),
}
STANDSTILL_S = (120, 160)
QRS_ONSET_S, T_END_SHARE = 0.08, 0.6


def measure(study: Study) -> Section:
    if not study.model.arrhythmia:
        return Section(TITLE, "The model finds no episodes.", {})
    tests = _alarms, _holter, _strips, _moving, _ventricular, _beat_times, _pauses, _lone_p_waves
    figures = dict(figure for test in tests for figure in test(study))
    rows = [
        [title, cell(figures.get(key), ".1f" if "%" in title else ".2f")]
        for key, title in ROWS.items()
    ]
    summary = (
        "Each recording's first lead, with the default limits. A dash means that the data folder "
        "lacks that database, or that it is for the test split alone. The validation split's "
        "Holter records, strips and false alarms also train."
    )
    return Section(TITLE, summary, figures, [Table("Episodes", ["Figure", "This model"], rows)])


def _find(study: Study, lead: Floats, fs: float = MITDB_FS) -> tuple[Episode, ...]:
    return detect_episodes(lead, fs, model=study.model)


def _alarms(study: Study) -> Results:
    """The score is the CinC Challenge 2015's: the share right, a missed alarm counting 5 times."""
    rights, late_s = defaultdict(list), rhythm_data.ALARM_S - CONFIRMING_S
    for _, lead, kind, is_true in rhythm_data.read_alarms(study.data, study.split):
        late = (one.kind for one in _find(study, lead, rhythm_data.ALARM_FS) if one.end_s > late_s)
        is_right = any(each in CONFIRMING[kind] for each in late) == is_true
        for key in ("true_alarms", kind.lower()) if is_true else ("false_alarms_silent",):
            rights[key].append(is_right)
    if rights:
        true, false = rights["true_alarms"], rights["false_alarms_silent"]
        yield from ((key, percent(each)) for key, each in rights.items())
        weighted = len(false) + sum(true) + MISSED_ALARM_COST * true.count(False)
        yield "alarm_score", (sum(true) + sum(false)) / weighted


def _holter(study: Study) -> Results:
    """AF by time. Flutter counts neither way."""
    seconds, folder = np.zeros(4), study.data / "mitdb"
    for name in present(folder, labelled.DS2 if study.split == "test" else labelled.DS1):
        lead, labels = read_millivolts(folder / name)[0], rhythm_data.read_annotated(folder / name)
        af = labels.spans_s(rhythm_data.AF, len(lead) / MITDB_FS)
        flutter = labels.spans_s(rhythm_data.FLUTTER, len(lead) / MITDB_FS)
        said = [(one.start_s, one.end_s) for one in _find(study, lead) if one.kind == "af"]
        seconds += score_episodes(af, said, ignored=flutter).duration
    if seconds[0]:
        yield "af_time_se", 100 * seconds[1] / seconds[0]
        yield "af_time_pp", 100 * seconds[3] / max(seconds[2], 1)


def _strips(study: Study) -> Results:
    """A hand-held strip has AF if that covers half of it."""
    counts, fs = np.zeros((2, 2)), more_data.HANDHELD_FS
    strips = list(rhythm_data.read_strips(study.data, study.split))
    for _, lead, label in strips[-VALIDATION_STRIPS:]:
        af_s = sum(one.duration_s for one in _find(study, lead, fs) if one.kind == "af")
        counts[int(label == "A"), int(af_s > len(lead) / fs / 2)] += 1
    if counts[1].any():
        yield "af_strips_f1", 2 * counts[1, 1] / (counts[1].sum() + counts[:, 1].sum())


def _moving(study: Study) -> Results:
    """Every episode but a tachycardia is false."""
    is_test, folder = study.split == "test", study.data / "nstdb"
    worn = wearable.read_recordings(study.data)
    leads = [(lead, wearable.FS) for name, lead, _ in worn if name.startswith("01") != is_test]
    names = present(folder, ["118e06", "119e06"] if is_test else ["118e12", "119e12"])
    leads += [(read_millivolts(folder / name)[0], MITDB_FS) for name in names]
    if leads:
        false = sum(one.kind != "tachycardia" for lead in leads for one in _find(study, *lead))
        yield "false_episodes_an_hour", false / sum(len(lead) / fs / 3600 for lead, fs in leads)


def _ventricular(study: Study) -> Results:
    """The time that `vt` or `vf` covers, in the first lead of vfdb records that never train."""
    said, rhythms, folder = [], [], study.data / "vfdb"
    for name in more_data.vfdb_names(study.data, study.split):
        lead = more_data.read_vfdb(study.data, name)[0][0]
        samples = np.arange(0, len(lead), MITDB_FS // 10)
        said.append(during(_find(study, lead), samples / MITDB_FS, "vt", "vf"))
        rhythms.append(rhythm_data.read_annotated(folder / name).rhythm_at(samples))
    if said:
        is_said, labels = np.concatenate(said), np.concatenate(rhythms)
        yield "vt_vf_covered", percent(is_said[np.isin(labels, more_data.VENTRICULAR_RHYTHMS)])
        yield "ordinary_covered", percent(is_said[np.isin(labels, ORDINARY_RHYTHMS)])


def _beat_times(study: Study) -> Results:
    """AFDB's beats, each scored by the episode that is reported for its time."""
    part, counts, folder = study.model.arrhythmia, np.zeros((3, 2)), study.data / "afdb"
    assert part
    for record in rhythm_data.annotated_records(folder, "qrs") if study.split == "test" else ():
        labels = rhythm_data.read_annotated(record, "qrs")
        beats, decision = labels.beats, Cusum(part.hysteresis[0])
        features, recent = features_of_beat_times(beats, np.zeros(len(beats), bool), MITDB_FS)
        said, changed = np.zeros(len(beats), dtype=np.int64), 0
        # The decision's age counts back from the record's end here, so it needs no ageing.
        for at, own in enumerate(votes(part.af, features)[:, 0].tolist()):
            if recent[at] and decision.add(own, int(beats[-1] - beats[at])):
                age = decision.age + af_lag(recent[at], decision.is_yes)
                since = np.searchsorted(beats, beats[-1] - age)
                changed = max(int(since), changed) if decision.age else changed
                said[changed:] = decision.is_yes
        rhythms = labels.rhythm_at(beats)
        kinds = (rhythms == rhythm_data.AF) + 2 * (rhythms == rhythm_data.FLUTTER)
        np.add.at(counts, (kinds, said), 1)
    if counts.any():
        other, af, flutter = counts
        yield "afdb_se", 100 * af[1] / af.sum()
        yield "afdb_specificity", 100 * (other + flutter)[0] / (other + flutter).sum()
        yield "afdb_specificity_without_flutter", 100 * other[0] / other.sum()


def _pauses(study: Study) -> Results:
    if study.split == "test" and present(study.data / "mitdb", [PAUSE_RECORD]):
        record = labelled.read_labelled(study.data / "mitdb" / PAUSE_RECORD)
        unusable = detect_beats(record.leads[0], MITDB_FS, model=study.model).unusable
        pauses = (each for each in pairwise(record.beats / MITDB_FS) if np.ptp(each) >= PAUSE_S)
        touched = [unusable[int(first) : int(last) + 1].any() for first, last in pauses]
        yield "pauses_unusable", percent(touched)


def _lone_p_waves(study: Study) -> Results:
    """QRS and T are cut out of 40 s of each record."""
    beats = p_waves = 0
    for name in present(study.data / "mitdb", SINUS_RECORDS[study.split]):
        record = labelled.read_labelled(study.data / "mitdb" / name).cut(0, 200 * MITDB_FS)
        lead = record.leads[0]
        still = slice(*np.searchsorted(record.beats / MITDB_FS, STANDSTILL_S))
        starts = record.beats[still] - round(QRS_ONSET_S * MITDB_FS)
        stops = record.beats[still] + (T_END_SHARE * np.diff(record.beats)[still]).astype(int)
        for start, stop in zip(starts, stops, strict=True):
            lead[start:stop] = np.linspace(lead[start], lead[stop], stop - start)
        found = detect_beats(lead, MITDB_FS, model=study.model).samples
        beats += int(((found > starts[0] - MITDB_FS // 5) & (found < stops[-1])).sum())
        p_waves += len(starts)
    if p_waves:
        yield "lone_p_beats", 100 * beats / p_waves
