"""Section: whether `good` can be trusted in the field test, and a loose electrode is seen."""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np

from ecgtm.beats.arrays import detect_beats
from ecgtm.evaluation.findings import Section, Table
from ecgtm.evaluation.measures import percent
from ecgtm.evaluation.study import MODEL, Study
from ecgtm.model.quality.features import QUALITIES
from ecgtm.signals import field
from ecgtm.signals.datasets import MITDB_FS, Floats
from ecgtm.signals.stress_scores import PR_SEGMENT_MS, ST_SEGMENT_MS
from ecgtm.stream import MAINS_HZ

TITLE = "True grades"
GOOD, UNUSABLE = QUALITIES[0], QUALITIES[-1]
HEART_S, LOOSE_S, NOTICE_S = 20, 20, 3
LOOSE_MV = (0.05, 0.3, 2.0)
COLUMNS = {
    "good_st_error_uv_p95": "ST error in good noisy seconds, µV (95th percentile)",
    "noisy_good_percent": "Noisy seconds that are good, %",
    "clean_good_percent": "Clean seconds that are good, %",
}


def measure(study: Study) -> Section:
    in_field, loose = _in_field(study, 1), _loose(study)
    unscaled = _in_field(study, None)
    summary = (
        "The ST error is that of the output at each beat of the field test, against its PR "
        f"segment. A loose electrode is {LOOSE_S} s of hum, hiss or a ramp, alone or after a "
        f"patient's beats, and is judged from {NOTICE_S} s on. A Q is not counted as a beat."
    )
    rows = {title: [in_field[key], unscaled[key]] for key, title in COLUMNS.items()}
    columns = {"unusable %": ("unusable_percent", ".1f"), "beats": ("beats", "d")}
    tables = [
        Table.of_rows("The field test", ["", "Scale known", "Scale unknown"], rows, ".1f"),
        Table.of("Without a heart", "Signal", loose, columns),
    ]
    figures = in_field | {"scale_unknown": unscaled, "without_heart": loose}
    return Section(TITLE, summary, figures, tables)


def _in_field(study: Study, counts_per_mv: float | None) -> dict[str, Any]:
    errors = [np.zeros(0)]
    noisy: list[float] = []
    clean: list[float] = []
    for case in study.field_cases():
        is_good = study.grades(case.noisy, case.fs, counts_per_mv) == GOOD
        (noisy if case.levels_db else clean).append(is_good.mean())
        if case.levels_db and is_good.any():
            error = study.at_any_rate[MODEL](case.noisy, case.fs) - case.truth
            beats = np.r_[case.beats(ventricular=False), case.beats(ventricular=True)]
            beats = beats[is_good[beats // case.fs], None]
            segments = np.array([ST_SEGMENT_MS, PR_SEGMENT_MS]) * case.fs // 1000
            st, pr = (error[beats + np.arange(*ends)].mean(axis=1) for ends in segments)
            errors.append(1000 * np.abs(st - pr))
    pooled = np.concatenate(errors)
    st_error_uv = np.percentile(pooled, 95) if len(pooled) else np.nan
    return dict(zip(COLUMNS, (st_error_uv, percent(noisy), percent(clean)), strict=True))


def _loose(study: Study) -> dict[str, dict[str, Any]]:
    leads_under = [np.zeros(0), study.patients[0].clean[: HEART_S * MITDB_FS]]
    figures = {}
    for kind, loose in _without_heart():
        unusable, beats = [], 0
        for under, size in product(leads_under, LOOSE_MV):
            lead, first = np.r_[under, size * loose], len(under) // MITDB_FS + NOTICE_S
            unusable.append(study.grades(lead, MITDB_FS)[first:] == UNUSABLE)
            if study.model.beats:
                found = detect_beats(lead, MITDB_FS, model=study.model)
                beats += int(np.sum(found.samples[found.labels != "Q"] >= first * MITDB_FS))
        figures[kind] = {"unusable_percent": 100 * np.mean(unusable), "beats": beats}
    return figures


def _without_heart() -> Iterator[tuple[str, Floats]]:
    seconds = np.arange(LOOSE_S * MITDB_FS) / MITDB_FS
    hiss = field.seeded("hiss").normal(size=len(seconds))
    for hz in MAINS_HZ:
        yield f"{hz} Hz", np.sin(2 * np.pi * hz * seconds)
    swell = 1 + 0.4 * np.sin(2 * np.pi * 1.7 * seconds)
    yield "swelling hum", swell * np.sin(2 * np.pi * 50.1 * seconds) + 0.02 * hiss
    yield "hiss", hiss
    yield "ramp", seconds / 5
