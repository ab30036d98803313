"""Sections: the harm test, and VT and VF in the records of vfdb that training has not seen."""

import numpy as np

from ecgtm.evaluation.baselines.filters import Method
from ecgtm.evaluation.findings import Section, Table, lacking
from ecgtm.evaluation.measures import percent
from ecgtm.evaluation.study import MODEL, Study
from ecgtm.model.quality.features import QUALITIES
from ecgtm.signals import harm, more_data
from ecgtm.signals.datasets import MITDB_FS, Floats
from ecgtm.stream import MAINS_HZ

# Both databases were recorded in the United States.
RECORDED_MAINS_HZ = MAINS_HZ[1]
UNSEEN = "Unseen VT and VF"
WHOLE_PERCENT = 95


def measure(study: Study) -> Section:
    fs = study.model.fs
    read = {name: harm.read_rhythm(study.data, name, fs) for name in harm.rhythm_names(study.split)}
    rhythms = {name: lead for name, lead in read.items() if lead is not None}

    def kept_of(method: Method, lead: Floats) -> float:
        return harm.kept_percent(lead, method.denoise(lead, fs, RECORDED_MAINS_HZ), fs)

    figures, rows = {}, {}
    for key, method in study.methods.items():
        kept = {name: kept_of(method, lead) for name, lead in rhythms.items()}
        paced = [kept_of(method, harm.with_spikes(lead, fs)) for lead in rhythms.values()]
        pulses = method.denoise(harm.pulse_train(fs), fs, RECORDED_MAINS_HZ)
        figures[key] = {
            "rhythm_kept_percent": kept,
            "impulse_offset_uv": harm.impulse_offset_uv(pulses, fs),
            "worst_paced_percent": min(paced, default=None),
        }
        rows[method.title] = figures[key] | {"worst": min(kept.values(), default=None)}

    summary = (
        "Ventricular tachycardia and fibrillation look like motion noise, and must be kept. The "
        "impulse offset is how far a flat line moves around a 3 mV, 100 ms pulse; diagnostic ECG "
        "standards allow 100 µV. Paced rhythms have spikes of 2 mV and 20 ms added, 65 a minute."
    )
    if study.split != "test":
        summary += " These rhythms are from the training split: the others are kept for the test."
    summary += lacking([name for name in read if name not in rhythms])
    columns = {
        "impulse µV": ("impulse_offset_uv", ".0f"),
        "worst": ("worst", ".1f"),
        "worst, paced": ("worst_paced_percent", ".1f"),
    }
    columns |= {name: (f"rhythm_kept_percent/{name}", ".1f") for name in rhythms}
    title = "Impulse offset, and the percentage of each rhythm kept in its worst 4 s"
    return Section("Harm", summary, figures, [Table.of(title, "Method", rows, columns)])


def measure_unseen(study: Study) -> Section:
    names = more_data.vfdb_names(study.data, study.split)
    kept: list[float] = []
    unusable: list[bool] = []
    for name in names:
        leads, stretches = more_data.read_vfdb(study.data, name)
        for lead in leads:
            answer = study.at_any_rate[MODEL](lead, MITDB_FS)
            kept += harm.kept_percents(lead, answer, MITDB_FS, stretches)
            grades = study.grades(lead, MITDB_FS)
            for stretch in stretches:
                whole = grades[-(-stretch.start // MITDB_FS) : stretch.stop // MITDB_FS]
                unusable += (whole == QUALITIES[-1]).tolist()
    if not kept:
        return Section(UNSEEN, "Not measured, as the data folder lacks vfdb.", {})
    figures = {
        "stretches": len(kept),
        "whole_percent": percent(np.array(kept) >= WHOLE_PERCENT),
        "least_kept_percent": min(kept),
        "unusable_percent": percent(unusable),
    }
    columns = [f"% that keep {WHOLE_PERCENT} %", "least kept %", "% of seconds unusable"]
    row = {str(len(kept)): list(figures.values())[1:]}
    summary = (
        f"Both leads of vfdb {', '.join(names)}, where its authors label VT, VF or flutter. "
        "What is kept is measured as in the harm test."
    )
    table = Table.of_rows("In stretches of 4 s", ["Stretches", *columns], row, ".1f")
    return Section(UNSEEN, summary, figures, [table])
