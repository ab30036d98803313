"""Section: the field test, for the model and each baseline."""

from collections.abc import Sequence

from ecgtm.evaluation.findings import Figures, Plot, Section, Table
from ecgtm.evaluation.plots import Example, examples_plot
from ecgtm.evaluation.study import MODEL, Study
from ecgtm.signals import field

EXAMPLE_DB, EXAMPLE_S = 6, 8
KEPT_COLUMNS = {
    "untouched %": ("clean_untouched_percent", ".1f"),
    "PVC kept %": ("qrs_kept_percent/pvc", ".1f"),
    "QRS kept %": ("qrs_kept_percent/other", ".1f"),
}


def measure(study: Study) -> Section:
    cases = list(study.field_cases())
    figures = _scores(study, cases)
    summary = (
        "Signal and noise pass through the same front end: a patch's, a monitor's or a watch's. "
        "So the noise has no drift to give it away. SNR gain is in dB."
    )
    if study.own_noise:
        summary = "Each quiet recording under each noise, at known levels. SNR gain is in dB."
    elif "handheld" not in study.field_bank:
        summary += " The data folder lacks the hand-held noise, which `ecgtm download` adds."
    # This noise is kept out of the means, so that anyone can reproduce them.
    if not study.own_noise and (bank := field.read_wearable_noise(study.data, study.split)):
        summary += " The wearable noise is not in the other columns."
        for name, own in _scores(study, list(field.make_cases(study.patients, bank))).items():
            figures[name]["snr_gain_db"]["wearable"] = own["snr_gain_db"]["wearable"]
    columns = {key: (f"snr_gain_db/{key}", ".1f") for key in figures[MODEL]["snr_gain_db"]}
    title = "Mean SNR gain, by noise, front end and input SNR"
    table = Table.of(title, "Method", study.titled(figures), columns | KEPT_COLUMNS)
    return Section("Field test", summary, figures, [table], [_examples(study, cases)])


def _scores(study: Study, cases: Sequence[field.FieldCase]) -> dict[str, Figures]:
    return {
        name: field.summarize((case, denoise(case.noisy, case.fs)) for case in cases)
        for name, denoise in study.at_any_rate.items()
    }


def _examples(study: Study, cases: Sequence[field.FieldCase]) -> Plot:
    examples = []
    for case in cases[: len(study.field_bank)]:
        first = dict(case.episodes())[EXAMPLE_DB].start
        shown = range(first, first + EXAMPLE_S * case.fs)
        traces = case.noisy, study.at_any_rate[MODEL](case.noisy, case.fs)
        examples.append(Example(f"{case.noise}\nmV", case.fs, shown, traces, case.truth))
    subject = f"{cases[0].patient.name} ({cases[0].front_end})"
    return examples_plot(f"{subject} at {EXAMPLE_DB} dB, over the clean signal in grey.", examples)
