"""Section: the event test, for each model and the fixed filters."""

from itertools import chain

from ecgtm.evaluation.findings import Section, Table, cell
from ecgtm.evaluation.study import MODEL, Study
from ecgtm.signals import events
from ecgtm.signals.front_ends import AS_RECORDED


def measure(study: Study) -> Section:
    patients, bank, front_end = study.patients, study.field_bank, events.FRONT_END
    if not study.files:
        patients = events.patients_of(study.data, study.split, patients)
    if study.own_noise:
        bank, (front_end,) = {"own": list(chain(*bank.values()))}, AS_RECORDED.values()
    twins = {each.name: list(events.make_twins(each, bank, front_end)) for each in patients}
    by_patient = {
        method: {name: events.kept_percents(each, denoise) for name, each in twins.items()}
        for method, denoise in study.at_any_rate.items()
    }
    means = {method: events.combined(each.values()) for method, each in by_patient.items()}
    worst = events.combined(by_patient[MODEL].values(), min)
    keys = list(worst[events.ATRIAL_WAVES[0]])
    rows = [
        [name.replace("_", " "), *(_both(cells.get(key), worst[name].get(key)) for key in keys)]
        for name, cells in means[MODEL].items()
    ]
    compared = {name.replace("_", " "): (f"{name}/{keys[0]}", ".0f") for name in worst}
    return Section(
        "Event test",
        "A denoiser that relies on earlier beats can hide a change of the heart. Each case is "
        "cleaned twice under the same noise, once with a change. Early is the change's first 10 s, "
        "and later the next 20. Doing nothing scores 100, so read this beside the field test. "
        f"The patients are {', '.join(twins)}.",
        {
            "kept_percent": means[MODEL],
            "worst_patient_kept_percent": worst,
            "kept_percent_by_patient": by_patient[MODEL],
            "kept_percent_by_method": means,
        },
        [
            Table("Percentage kept: the mean (the worst patient)", ["Change", *keys], rows),
            Table.of(f"The means at {keys[0]}", "Method", study.titled(means), compared),
        ],
    )


def _both(mean: float | None, worst: float | None) -> str:
    return "-" if mean is None else f"{cell(mean, '.0f')} ({cell(worst, '.0f')})"
