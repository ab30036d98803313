"""Section: the QRS that a device reports at once, and its heart rate."""

from typing import Any, NamedTuple

import numpy as np

from ecgtm.engines import open_engine
from ecgtm.evaluation.beats.detection import SETS
from ecgtm.evaluation.findings import Section, Table
from ecgtm.evaluation.study import Study
from ecgtm.layout import status_column, trace_layout
from ecgtm.model import Model
from ecgtm.reference.fixed import Ints, ints
from ecgtm.signals import datasets
from ecgtm.signals.beat_scores import LEARNING_S, MatchCounts, score
from ecgtm.signals.datasets import Floats, present
from ecgtm.signals.labelled import Labelled, read_labelled
from ecgtm.signals.stress import to_counts
from ecgtm.stream import Options, Word

TITLE = "Trigger"
COLUMNS = {
    "sensitivity_percent": "QRS Se %",
    "predictivity_percent": "QRS +P %",
    "latest_ms": "latest, ms",
    "rate_known_percent": "rate known %",
    "rate_right_percent": "of that, right %",
}
# A rate is right within this share of the labels' own, over their last intervals.
RATE_TOLERANCE, RATE_INTERVALS = 0.1, 8
AAMI_BPM = {"aami3a": 80, "aami3b": 60, "aami3c": 120, "aami3d": 90}
AAMI_SETTLING_S = 20


class Reports(NamedTuple):
    peaks: Ints  # the sample of each R peak
    ages: Ints  # samples after that at which it was ready
    rates_bpm: Ints  # at the end of each hop


def reports_of(model: Model, millivolts: Floats) -> Reports:
    """What a device gives for one pass over a lead at the model's rate."""
    model = model.with_parts(["trigger"])
    with open_engine("native", model, Options(), trace=True) as stream:
        output = stream.process(to_counts(millivolts))
    assert output.trace is not None
    ages = ints(output.trace[:, trace_layout(model).index(Word("trigger", "QRS age"))])
    hops = np.flatnonzero(ages)
    rates = ints(output.status[1:, status_column(model, "heart_rate_bpm")])
    return Reports((hops + 1) * model.hop - ages[hops], ages[hops], rates)


def measure(study: Study) -> Section:
    figures, rows = {}, {}
    for key, (title, folder, wanted, sign) in SETS.items():
        if sign > 0 and (names := present(study.data / folder, wanted)):
            records = [read_labelled(study.data / folder / name) for name in names]
            figures[key] = figures_of(study.model, records)
            rows[title] = figures[key].values()
    aami = _aami(study)
    spans = {name: [AAMI_BPM[name], *span] for name, span in aami.items()}
    summary = (
        "The first lead in one pass, scored from minute 5 and matched within 150 ms. A rate is "
        f"right within {RATE_TOLERANCE:.0%} of the labels' mean over {RATE_INTERVALS} intervals."
    )
    columns = ["Waveform", "due", "least", "median", "most"]
    tables = [
        Table.of_rows("QRS and heart rate", ["Set", *COLUMNS.values()], rows, ".2f"),
        Table.of_rows("AAMI EC13, beats a minute", columns, spans, "d"),
    ]
    return Section(TITLE, summary, figures | {"aami_bpm": aami}, tables)


def figures_of(model: Model, records: list[Labelled]) -> dict[str, Any]:
    counts, latest, given, due = [], 0, [], []
    for record in (each.at_rate(model.fs) for each in records):
        reports = reports_of(model, record.leads[0])
        counts.append(score(record, reports.peaks, np.zeros(len(reports.peaks), np.bool_)).qrs)
        latest = max(latest, int(reports.ages.max(initial=0)))
        ends = model.hop * np.arange(1, len(reports.rates_bpm) + 1)
        newest = np.searchsorted(record.beats, ends - latest) - 1
        scored = (ends >= LEARNING_S * model.fs) & (newest >= RATE_INTERVALS)
        spans = record.beats[newest[scored]] - record.beats[newest[scored] - RATE_INTERVALS]
        given.append(reports.rates_bpm[scored])
        due.append(60 * model.fs * RATE_INTERVALS / spans)
    total, ratios = MatchCounts.total(counts), np.concatenate(given) / np.concatenate(due)
    figures = (
        total.sensitivity,
        total.predictivity,
        1000 * latest / model.fs,
        100 * np.mean(ratios > 0),
        100 * np.mean(np.abs(ratios[ratios > 0] - 1) <= RATE_TOLERANCE),
    )
    return dict(zip(COLUMNS, figures, strict=True))


def _aami(study: Study) -> dict[str, list[int]]:
    model, spans = study.model, {}
    for name in present(study.data / "aami-ec13", AAMI_BPM, "hea"):
        lead = datasets.resample(
            *datasets.read_first_lead(study.data / "aami-ec13" / name), model.fs
        )
        rates = reports_of(model, lead).rates_bpm[AAMI_SETTLING_S * model.fs // model.hop :]
        spans[name] = [int(each(rates)) for each in (np.min, np.median, np.max)]
    return spans
