"""Section: the seconds that `ecgtm noise` calls unusable, on real noise and on fibrillation."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecgtm.beats.finding import unusable_seconds
from ecgtm.evaluation.findings import Section, Table, lacking
from ecgtm.evaluation.measures import auc, percent
from ecgtm.evaluation.quality.scattering import Scattering
from ecgtm.evaluation.study import Study
from ecgtm.signals import datasets, harm
from ecgtm.signals.datasets import MITDB_FS, RHYTHM_SECONDS, Floats
from ecgtm.signals.wearable import FS, LABEL_S, UNREADABLE, read_recordings
from ecgtm.trainer.parts import part_settings
from ecgtm.trainer.quality.sources import mixtures_of, training_sources
from ecgtm.trainer.settings import PRESETS, Recipe

Mask = NDArray[np.bool_]
Grader = Callable[[Floats, float], Mask]

TITLE = "Signal quality"
# A hand-held record is called too noisy from this share of unusable seconds.
NOISY_SHARE = 0.25
COLUMNS = {
    "wearable: balanced accuracy %": ("wearable_balanced_percent", ".1f"),
    "label 4 found %": ("wearable_found_percent", ".1f"),
    "others kept %": ("wearable_kept_percent", ".1f"),
    "balanced, by 2 s %": ("wearable_by_label_percent", ".1f"),
    "CinC 2017: balanced accuracy %": ("cinc_balanced_percent", ".1f"),
    "AUC": ("cinc_auc", ".3f"),
    "unusable % of ~": ("cinc_noisy_percent", ".1f"),
    "of the others": ("cinc_other_percent", ".1f"),
    "unusable % of VT and VF": ("rhythm_unusable_percent", ".1f"),
}


class Graded(NamedTuple):
    """`noisy` has an entry per second, or one for the whole record."""

    lead: Floats
    fs: float
    noisy: Mask


def measure(study: Study, recipe: Recipe = PRESETS["default"]) -> Section:
    wearable = [Graded(x, FS, grades == UNREADABLE) for _, x, grades in read_recordings(study.data)]
    cinc = list(_cinc(study.data / "cinc2017"))
    read = (harm.read_rhythm(study.data, name, MITDB_FS) for name in datasets.RHYTHM_STARTS["test"])
    rhythms = [lead for lead in read if lead is not None]
    summary = (
        "Each second of the wearable set is scored against the label of its two seconds, 4 against "
        "the rest; by 2 s, one unusable second decides. A CinC 2017 record is called too noisy "
        "where a quarter of its seconds are unusable. Both methods learned from mixtures "
        "made the same way, and from none of these recordings."
    )
    sets = {"wearable": wearable, "cinc2017": cinc, "cudb": rhythms}
    summary += lacking([name for name, recordings in sets.items() if not recordings])

    graders: dict[str, tuple[str, Grader]] = {
        "model": ("This model", lambda *lead: unusable_seconds(study.lead(*lead), study.model))
    }
    settings = part_settings(recipe, "quality").mixtures
    sources = training_sources(study.data, settings)
    try:
        baseline = Scattering(mixtures_of(sources, range(settings.count), 0))
        graders["scattering"] = ("Scattering and nearest neighbour", baseline.unusable)
    except ImportError:
        summary += " The baseline needs `pip install '.[scattering]'`."
    figures, rows = {}, {}
    for key, (title, grader) in graders.items():
        own = _on_wearable(grader, wearable) | _on_cinc(grader, cinc) | _on_rhythms(grader, rhythms)
        figures[key] = rows[title] = own
    return Section(TITLE, summary, figures, [Table.of("Unusable", "Method", rows, COLUMNS)])


def _cinc(folder: Path) -> Iterator[Graded]:
    reference = folder / "REFERENCE.csv"
    for line in reference.read_text().split() if reference.exists() else ():
        name, label = line.split(",")
        yield Graded(*datasets.read_first_lead(folder / name), np.array([label == "~"]))


def _on_wearable(grader: Grader, recordings: list[Graded]) -> dict[str, Any]:
    if not recordings:
        return {}
    flagged = np.concatenate([grader(one.lead, one.fs)[: len(one.noisy)] for one in recordings])
    noisy = np.concatenate([one.noisy for one in recordings])
    by_label = (mask.reshape(-1, LABEL_S).max(axis=1) for mask in (flagged, noisy))
    return {
        "wearable_balanced_percent": _balanced(flagged, noisy),
        "wearable_found_percent": percent(flagged[noisy]),
        "wearable_kept_percent": percent(~flagged[~noisy]),
        "wearable_by_label_percent": _balanced(*by_label),
        "wearable_seconds": len(noisy),
    }


def _on_cinc(grader: Grader, recordings: list[Graded]) -> dict[str, Any]:
    if not recordings:
        return {}
    shares = np.array([grader(one.lead, one.fs).mean() for one in recordings])
    noisy = np.concatenate([one.noisy for one in recordings])
    return {
        "cinc_balanced_percent": _balanced(shares >= NOISY_SHARE, noisy),
        "cinc_auc": auc(shares[noisy], shares[~noisy]),
        "cinc_noisy_percent": percent(shares[noisy]),
        "cinc_other_percent": percent(shares[~noisy]),
    }


def _on_rhythms(grader: Grader, leads: list[Floats]) -> dict[str, Any]:
    during = slice(harm.LEAD_IN_SECONDS, harm.LEAD_IN_SECONDS + RHYTHM_SECONDS)
    flagged = np.array([grader(lead, MITDB_FS)[during] for lead in leads])
    return {"rhythm_unusable_percent": percent(flagged)} if leads else {}


def _balanced(flagged: Mask, noisy: Mask) -> float:
    return (percent(flagged[noisy]) + percent(~flagged[~noisy])) / 2
