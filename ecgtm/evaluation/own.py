"""The sections that only a user's own files have. Beats and episodes need their annotations."""

from collections import Counter, defaultdict

from ecgtm.cleaning.arrays import noise_timeline
from ecgtm.cleaning.scaling import millivolts_per_unit
from ecgtm.evaluation import ec57
from ecgtm.evaluation.findings import Section, Table
from ecgtm.evaluation.study import Study
from ecgtm.model import Model
from ecgtm.model.quality.features import QUALITIES
from ecgtm.signals.beat_scores import Score
from ecgtm.signals.episode_scores import EpisodeScore, Span, score_episodes
from ecgtm.stream import Options
from ecgtm.trainer.adaptation.annotations import AnnotatedLead, annotated
from ecgtm.trainer.adaptation.recordings import DURATIONS, Excerpts

BEATS, EPISODES = "Beats", "Episodes"
# PhysioNet's names. The other kinds depend on limits that annotations do not state.
RHYTHMS = {"af": ("AFIB",), "vt": ("VT",), "vf": ("VF", "VFIB", "VFL")}
IGNORED = {"af": ("AFL",)}
EPISODE_COLUMNS = {
    "episodes": ("episodes/labelled", "d"),
    "Se %": (f"episodes/{ec57.SE}", ".1f"),
    "+P %": (f"episodes/{ec57.PP}", ".1f"),
    "seconds": ("duration/labelled", ".0f"),
    "duration Se %": (f"duration/{ec57.SE}", ".1f"),
    "duration +P %": (f"duration/{ec57.PP}", ".1f"),
}


def measure_recordings(study: Study) -> Section:
    """What each file holds, and the share of its time in each grade."""
    assert study.files
    figures = {survey.name: survey.durations() for survey in study.files.surveys}
    columns = {title: (key, ".0f") for key, title in DURATIONS.items()}
    graded = {key: model for key, model in study.models.items() if model.quality}
    grades = {
        key: {survey.name: _grade_percents(survey, model) for survey in study.files.surveys}
        for key, model in graded.items()
    }
    shares = {grade: (grade, ".1f") for grade in QUALITIES}
    return Section(
        "Your recordings",
        "The first lead of each file. Of long recordings, excerpts at even steps are examined. A "
        "quiet stretch differs little from its median beat; noise is a regular rhythm less its "
        "median beat, where it differs much."
        + " A model without the quality part gives no grades."
        * (graded != study.models),
        {"durations": figures, "grade_percent": grades},
        [
            Table.of("What was found", "Recording", figures, columns),
            *(
                Table.of(f"{title}: percentage of time in each grade", "Recording", each, shares)
                for title, each in study.titled(grades).items()
            ),
        ],
    )


def _grade_percents(survey: Excerpts, model: Model) -> dict[str, float]:
    seconds, millivolts = Counter[str](), millivolts_per_unit(survey.unit)
    options = Options(counts_per_mv=millivolts and 1 / millivolts)
    for excerpt in survey.excerpts.values():
        grades = noise_timeline(excerpt, survey.fs, model=model, options=options)["quality"]
        seconds.update(grades.tolist())
    return {grade: 100 * seconds[grade] / seconds.total() for grade in QUALITIES}


def measure_beats(study: Study) -> Section:
    assert study.files
    models = {key: model for key, model in study.models.items() if model.beats}
    if not models:
        return Section(BEATS, "The model has no beats.", {})
    scores: dict[str, dict[str, Score]] = defaultdict(dict)
    for record in annotated(study.files, study.files.paths):
        for key, model in models.items() if len(record.labels.beats) else ():
            scores[key][record.labels.name] = record.beat_score(model)
    if not scores:
        return Section(BEATS, "Not measured, as no file has beat annotations in NAME.atr.", {})
    figures = {key: ec57.figures_of(each) for key, each in scores.items()}
    summary = (
        "The first lead against NAME.atr, matched within 150 ms. A record of 10 minutes or more is "
        "scored from minute 5. A V on a fusion or unclassifiable beat counts neither way, but as "
        "false in the strict figure."
    ) + " A model without beats is left out." * (models != study.models)
    return Section(BEATS, summary, figures, ec57.tables(study.titled(figures), ec57.BEAT_COLUMNS))


def measure_episodes(study: Study) -> Section:
    assert study.files
    models = {key: model for key, model in study.models.items() if model.arrhythmia}
    if not models:
        return Section(EPISODES, "Not measured, as the model has no arrhythmia part.", {})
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
        return Section(EPISODES, "Not measured, as no file has rhythm annotations in NAME.atr.", {})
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
    return Section(EPISODES, summary, figures, ec57.tables(rows, EPISODE_COLUMNS))


def _spans(record: AnnotatedLead, names: tuple[str, ...]) -> list[Span]:
    fs = record.lead.fs
    return [(first / fs, end / fs) for first, end, name in record.rhythms if name in names]
