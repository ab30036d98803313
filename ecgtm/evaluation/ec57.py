"""The figures of ANSI/AAMI EC57 over several records, for beats and for episodes.

A gross figure pools the counts of all records. An average gives each record the same weight, which
is what a patient with few events gets; a record in which the figure is undefined is left out.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ecgtm.evaluation.findings import Columns, Figures, Table
from ecgtm.signals.beat_scores import Score
from ecgtm.signals.episode_scores import EpisodeScore

SE, PP = "sensitivity_percent", "predictivity_percent"
BEAT_COLUMNS = {
    "beats": ("qrs/labelled", "d"),
    "QRS Se %": (f"qrs/{SE}", ".2f"),
    "QRS +P %": (f"qrs/{PP}", ".2f"),
    "PVCs": ("pvc/labelled", "d"),
    "V Se %": (f"pvc/{SE}", ".1f"),
    "V +P %": (f"pvc/{PP}", ".1f"),
    "V +P %, strict": (f"strict_pvc/{PP}", ".1f"),
}


def figures_of(records: Mapping[str, Score | EpisodeScore]) -> dict[str, Any]:
    """The gross figures by kind of count, with the same again under "average" and "records"."""
    figures: dict[str, Any] = {"average": {}, "records": {name: {} for name in records}}
    for kind in next(iter(records.values()))._fields:
        counts = [getattr(score, kind) for score in records.values()]
        figures[kind] = _described(type(counts[0])(*map(sum, zip(*counts, strict=True))))
        each = list(map(_described, counts))
        figures["average"][kind] = {key: _mean([one[key] for one in each]) for key in (SE, PP)}
        for name, one in zip(records, each, strict=True):
            figures["records"][name][kind] = one
    return figures


def summary_rows(title: str, figures: Figures) -> dict[str, Figures]:
    return {f"{title}, gross": figures, f"{title}, average": figures["average"]}


def tables(by_title: Mapping[str, Figures], columns: Columns) -> list[Table]:
    """The totals of each result of `figures_of` side by side, and then each one's records."""
    totals = {name: row for each in by_title.items() for name, row in summary_rows(*each).items()}
    return [
        Table.of("All records", "", totals, columns),
        *(Table.of(title, "Record", each["records"], columns) for title, each in by_title.items()),
    ]


def _described(counts: Any) -> dict[str, float]:
    percents = {SE: counts.sensitivity, PP: counts.predictivity}
    return {**counts._asdict(), "labelled": counts.labelled, **percents}


def _mean(values: list[float]) -> float:
    return float(np.nanmean(values)) if np.isfinite(values).any() else np.nan
