"""Section: beats in short noisy strips, and in the records of qtdb that they did not learn from."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

from ecgtm.beats.arrays import detect_beats
from ecgtm.evaluation.ec57 import BEAT_COLUMNS, figures_of
from ecgtm.evaluation.findings import Section, Table
from ecgtm.evaluation.study import Study
from ecgtm.signals import field, more_data, stress
from ecgtm.signals.beat_scores import Score, score
from ecgtm.signals.labelled import Labelled, read_labelled

TITLE = "Beats in strips"
STRIP_S = 10
LEVELS_DB = (0, 6)


def measure(study: Study) -> Section:
    records: dict[str, list[Labelled]] = defaultdict(list)
    for patient in stress.read_patients(study.data, study.split):
        for level, strip in _strips(study, patient):
            records[f"strips at {level} dB"].append(strip)
    for record in more_data.read_labelled_qtdb(study.data, for_validation=True):
        records[record.name] = [record]
    scores = {
        name: Score.total(_score(study, record) for record in each)
        for name, each in sorted(records.items())
    }
    summary = (
        f"Each strip is {STRIP_S} s of the field test, given as a file of its own and scored from "
        "end to end. The qtdb records are validation data in either split."
    )
    figures = figures_of(scores)["records"]
    table = Table.of("Strips and records", "Set", figures, BEAT_COLUMNS)
    return Section(TITLE, summary, figures, [table])


def _strips(study: Study, patient: stress.Patient) -> Iterator[tuple[int, Labelled]]:
    """With the record's own labels, since the stress test leaves the rarer kinds of beat out."""
    record = read_labelled(study.data / "mitdb" / patient.name)
    first = min(stress.START_SECONDS * record.fs, record.leads.shape[1] - len(patient.clean))
    record = record.cut(first, first + len(patient.clean))
    for case in field.make_cases([patient], study.field_bank):
        whole = replace(record.at_rate(case.fs), leads=case.noisy[None])
        for level, scored in case.episodes():
            if level in LEVELS_DB:
                yield level, whole.cut(scored.start, scored.start + STRIP_S * case.fs)


def _score(study: Study, record: Labelled) -> Score:
    found = detect_beats(record.leads[0], record.fs, model=study.model)
    return score(record, found.samples, found.labels == "V", from_s=0)
