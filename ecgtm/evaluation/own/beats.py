"""Section: each model's beats against the annotations of a user's files."""

from collections import defaultdict

from ecgtm.evaluation import ec57
from ecgtm.evaluation.findings import Section
from ecgtm.evaluation.study import Study
from ecgtm.signals.beat_scores import Score
from ecgtm.trainer.adaptation.annotations import annotated

TITLE = "Beats"


def measure(study: Study) -> Section:
    assert study.files
    models = {key: model for key, model in study.models.items() if model.beats}
    if not models:
        return Section(TITLE, "The model has no beats.", {})
    scores: dict[str, dict[str, Score]] = defaultdict(dict)
    for record in annotated(study.files, study.files.paths):
        for key, model in models.items() if len(record.labels.beats) else ():
            scores[key][record.labels.name] = record.beat_score(model)
    if not scores:
        return Section(TITLE, "Not measured, as no file has beat annotations in NAME.atr.", {})
    figures = {key: ec57.figures_of(each) for key, each in scores.items()}
    summary = (
        "The first lead against NAME.atr, matched within 150 ms. A record of 10 minutes or more is "
        "scored from minute 5. A V on a fusion or unclassifiable beat counts neither way, but as "
        "false in the strict figure."
    ) + " A model without beats is left out." * (models != study.models)
    return Section(TITLE, summary, figures, ec57.tables(study.titled(figures), ec57.BEAT_COLUMNS))
