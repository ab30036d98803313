"""Section: QRS detection and PVC classification, as `ecgtm beats` does them."""

from ecgtm.beats import find_beats
from ecgtm.evaluation.ec57 import BEAT_COLUMNS, figures_of, summary_rows
from ecgtm.evaluation.findings import Figures, Section, Table, lacking
from ecgtm.evaluation.study import Study
from ecgtm.signals.beat_scores import Score, score
from ecgtm.signals.datasets import PATIENTS, present
from ecgtm.signals.labelled import DS2, Labelled, read_labelled

TITLE = "Beats"
NOISY = ("118e06", "118e12", "119e06", "119e12")
# By key: the title, the folder, the records, and the sign of the lead.
SETS = {
    "ds2": ("MIT-BIH DS2", "mitdb", DS2, 1),
    "ds2_inverted": ("MIT-BIH DS2, inverted", "mitdb", DS2, -1),
    "nstdb": ("NSTDB at 6 and 12 dB", "nstdb", NOISY, 1),
}


def measure(study: Study) -> Section:
    figures, missing = {}, []
    totals, by_record = dict[str, Figures](), dict[str, Figures]()
    for key, (title, folder, wanted, sign) in SETS.items():
        names = present(study.data / folder, wanted)
        missing += [name for name in wanted if name not in names and sign > 0]
        scores = {
            name: _score_record(study, read_labelled(study.data / folder / name), sign)
            for name in names
        }
        if scores:
            figures[key] = figures_of(scores)
            totals |= summary_rows(title, figures[key])
            by_record |= figures[key]["records"] if sign > 0 else {}

    shared = sum(name in PATIENTS["train"] for name in DS2)
    summary = (
        "The first lead from minute 5, with the model's own detections, matched within 150 ms. A Q "
        "counts as a beat and not as a V. A V on a fusion or unclassifiable beat counts neither "
        f"way, but as false in the strict figure. The denoiser has trained on {shared} of the DS2 "
        "records, though beats use none of its learned clauses. The NSTDB records hold the noise "
        "record em, whose first 60 % is in training."
    ) + lacking(missing)
    tables = [
        Table.of("All records", "Set", totals, BEAT_COLUMNS),
        Table.of("Each record", "Record", by_record, BEAT_COLUMNS),
    ]
    return Section(TITLE, summary, figures, tables)


def _score_record(study: Study, record: Labelled, sign: int) -> Score:
    found = find_beats(study.lead(sign * record.leads[0], record.fs), study.model)
    return score(record, found.samples, found.labels == "V")
