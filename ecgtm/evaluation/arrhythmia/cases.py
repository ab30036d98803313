"""The arrhythmia test: bedside alarms, Holter records, hand-held strips, and people who move.

Each function gives figures by name, in percent unless named otherwise, or none without its data.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np

from ecgtm.beats.episodes import Episode, during
from ecgtm.signals import labelled, more_data, rhythm_data, wearable
from ecgtm.signals.datasets import MITDB_FS, Floats, Split, read_millivolts
from ecgtm.signals.episode_scores import score_episodes

Finder = Callable[[Floats, float], Sequence[Episode]]
Figures = dict[str, float]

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


def alarms(find: Finder, data: Path, split: Split) -> Figures:
    """The score is the CinC Challenge 2015's: the share right, a missed alarm counting 5 times."""
    rights = defaultdict(list)
    for _, lead, kind, is_true in rhythm_data.read_alarms(data, split):
        late = (
            one for one in find(lead, MITDB_FS) if one.end_s > rhythm_data.ALARM_S - CONFIRMING_S
        )
        is_right = any(one.kind in CONFIRMING[kind] for one in late) == is_true
        for key in ("true_alarms", kind.lower()) if is_true else ("false_alarms_silent",):
            rights[key].append(is_right)
    if not rights:
        return {}
    true, false = rights["true_alarms"], rights["false_alarms_silent"]
    score = (sum(true) + sum(false)) / (
        len(false) + sum(true) + MISSED_ALARM_COST * true.count(False)
    )
    return {
        **{key: 100 * float(np.mean(each)) for key, each in rights.items()},
        "alarm_score": score,
    }


def holter_records(find: Finder, data: Path, split: Split) -> Figures:
    """AF by time. Flutter counts neither way."""
    seconds = np.zeros(4)
    for name in labelled.present(data / "mitdb", labelled.DS2 if split == "test" else labelled.DS1):
        lead, labels = (
            read_millivolts(data / "mitdb" / name)[0],
            rhythm_data.read_annotated(data / "mitdb" / name),
        )
        af, flutter = (
            labels.spans_s(each, len(lead) / MITDB_FS)
            for each in (rhythm_data.AF, rhythm_data.FLUTTER)
        )
        said = [(one.start_s, one.end_s) for one in find(lead, MITDB_FS) if one.kind == "af"]
        seconds += score_episodes(af, said, ignored=flutter).duration
    if not seconds[0]:
        return {}
    return {
        "af_time_se": 100 * seconds[1] / seconds[0],
        "af_time_pp": 100 * seconds[3] / max(seconds[2], 1),
    }


def strips(find: Finder, data: Path, split: Split) -> Figures:
    """A strip has AF if that covers half of it."""
    counts = np.zeros((2, 2))
    for _, lead, label in list(rhythm_data.read_strips(data, split))[-VALIDATION_STRIPS:]:
        af_s = sum(one.duration_s for one in find(lead, MITDB_FS) if one.kind == "af")
        counts[int(label == "A"), int(af_s > len(lead) / MITDB_FS / 2)] += 1
    return (
        {"af_strips_f1": 2 * counts[1, 1] / (counts[1].sum() + counts[:, 1].sum())}
        if counts[1].any()
        else {}
    )


def moving(find: Finder, data: Path, split: Split) -> Figures:
    """Every episode but a tachycardia is false."""
    false, hours = 0, 0.0
    for lead, fs in _moving_leads(data, split):
        false += sum(one.kind != "tachycardia" for one in find(lead, fs))
        hours += len(lead) / fs / 3600
    return {"false_episodes_an_hour": false / hours} if hours else {}


def _moving_leads(data: Path, split: Split) -> Iterator[tuple[Floats, float]]:
    for name, lead, _ in wearable.read_recordings(data):
        if name.startswith("01") != (split == "test"):
            yield lead, wearable.FS
    db = "06" if split == "test" else "12"
    for name in labelled.present(data / "nstdb", [f"118e{db}", f"119e{db}"]):
        yield read_millivolts(data / "nstdb" / name)[0], MITDB_FS


def ventricular_records(find: Finder, data: Path, split: Split) -> Figures:
    """The time that `vt` or `vf` covers, in the first lead of vfdb records that never train."""
    said, rhythms = [], []
    for name in more_data.present(data / "vfdb", more_data.VFDB_RECORDS[split]):
        lead = more_data.read_vfdb(data, name)[0][0]
        samples = np.arange(0, len(lead), MITDB_FS // 10)
        said.append(during(find(lead, MITDB_FS), samples / MITDB_FS, "vt", "vf"))
        rhythms.append(rhythm_data.read_annotated(data / "vfdb" / name).rhythm_at(samples))
    return {
        key: 100 * float(np.concatenate(said)[np.isin(np.concatenate(rhythms), names)].mean())
        for key, names in (
            ("vt_vf_covered", more_data.VENTRICULAR_RHYTHMS),
            ("ordinary_covered", ORDINARY_RHYTHMS),
        )
        if said
    }
