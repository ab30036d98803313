"""Section: what each of a user's files holds, and the share of its time in each grade."""

from collections import Counter

from ecgtm.cleaning.arrays import noise_timeline
from ecgtm.evaluation.findings import Section, Table
from ecgtm.evaluation.study import Study
from ecgtm.model import Model
from ecgtm.model.quality.features import QUALITIES
from ecgtm.trainer.adaptation.recordings import DURATIONS, Survey


def measure(study: Study) -> Section:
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


def _grade_percents(survey: Survey, model: Model) -> dict[str, float]:
    seconds = Counter[str]()
    for excerpt in survey.excerpts.values():
        seconds.update(noise_timeline(excerpt, survey.fs, model=model)["quality"].tolist())
    return {grade: 100 * seconds[grade] / seconds.total() for grade in QUALITIES}
