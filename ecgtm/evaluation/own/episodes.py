"""Section: each model's episodes against the rhythm annotations of a user's files."""

from collections import defaultdict

from ecgtm.evaluation import ec57
from ecgtm.evaluation.findings import Section
from ecgtm.evaluation.study import Study
from ecgtm.signals.episode_scores import EpisodeScore, Span, score_episodes
from ecgtm.trainer.adaptation.annotations import Annotated, annotated

TITLE = "Episodes"
# PhysioNet's names. The other kinds depend on limits that annotations do not state.
RHYTHMS = {"af": ("AFIB",), "vt": ("VT",), "vf": ("VF", "VFIB", "VFL")}
IGNORED = {"af": ("AFL",)}
COLUMNS = {
    "episodes": ("episodes/labelled", "d"),
    "Se %": (f"episodes/{ec57.SE}", ".1f"),
    "+P %": (f"episodes/{ec57.PP}", ".1f"),
    "seconds": ("duration/labelled", ".0f"),
    "duration Se %": (f"duration/{ec57.SE}", ".1f"),
    "duration +P %": (f"duration/{ec57.PP}", ".1f"),
}


def measure(study: Study) -> Section:
    assert study.files
    models = {key: model for key, model in study.models.items() if model.arrhythmia}
    if not models:
        return Section(TITLE, "Not measured, as the model has no arrhythmia part.", {})
    scores: dict[str, dict[str, dict[str, EpisodeScore]]] = defaultdict(lambda: defaultdict(dict))
    for record in annotated(study.files, study.files.paths):
        for key, model in models.items() if record.rhythms else ():
            episodes = record.found_by(model).episodes
            for kind, names in RHYTHMS.items():
                scores[key][kind][record.labels.name] = score_episodes(
                    _spans(record, names),
                    [(each.start_s, each.end_s) for each in episodes if each.kind == kind],
                    ignored=_spans(record, IGNORED.get(kind, ())),
                    from_s=record.from_s,
                )
    if not scores:
        return Section(TITLE, "Not measured, as no file has rhythm annotations in NAME.atr.", {})
    figures = {
        key: {kind: ec57.figures_of(records) for kind, records in kinds.items()}
        for key, kinds in scores.items()
    }
    titled = study.titled(figures).items()
    rows = {f"{kind}: {title}": each[kind] for kind in RHYTHMS for title, each in titled}
    summary = (
        "AF, VT and VF against the rhythm annotations in NAME.atr; any overlap is a match. AF "
        "during labelled flutter counts neither way. A record of 10 minutes or more is scored from "
        "minute 5."
    ) + " A model without the arrhythmia part is left out." * (models != study.models)
    return Section(TITLE, summary, figures, ec57.tables(rows, COLUMNS))


def _spans(record: Annotated, names: tuple[str, ...]) -> list[Span]:
    fs = record.lead.fs
    return [(first / fs, end / fs) for first, end, name in record.rhythms if name in names]
