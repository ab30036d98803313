"""Section: the event test, for the model."""

from ecgtm.evaluation.findings import Section, Table, cell
from ecgtm.evaluation.study import MODEL, Study
from ecgtm.signals import events


def measure(study: Study) -> Section:
    regular = [each for each in study.patients if each.name in events.PATIENTS[study.split]]
    twins = events.make_twins(regular or study.patients, study.field_bank)
    kept = events.kept_percents(twins, study.at_any_rate[MODEL])
    rows = [
        [name.replace("_", " "), *(cell(percent, ".0f") for percent in cells.values())]
        for name, cells in kept.items()
    ]
    return Section(
        "Event test",
        "A denoiser that relies on earlier beats can hide a change of the heart. Each case is "
        "cleaned twice under the same noise, once with a change. Early is the change's first 10 s, "
        "and later the next 20. Doing nothing scores 100, so read this beside the field test.",
        {"kept_percent": kept},
        [Table("Percentage of each change kept", ["Change", *kept["st_rises"]], rows)],
    )
