"""Section: the field test, for the model and each baseline."""

from collections.abc import Sequence

import numpy as np

from ecgtm.evaluation.findings import Plot, Section, Table
from ecgtm.evaluation.plots import input_and_output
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
    figures = {
        name: field.summarize((case, denoise(case.noisy, case.fs)) for case in cases)
        for name, denoise in study.at_any_rate.items()
    }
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
        extra = list(field.make_cases(study.patients, bank))
        for name, denoise in study.at_any_rate.items():
            own = field.summarize((case, denoise(case.noisy, case.fs)) for case in extra)
            figures[name]["snr_gain_db"]["wearable"] = own["snr_gain_db"]["wearable"]
    columns = {key: (f"snr_gain_db/{key}", ".1f") for key in figures[MODEL]["snr_gain_db"]}
    title = "Mean SNR gain, by noise, front end and input SNR"
    table = Table.of(title, "Method", study.titled(figures), columns | KEPT_COLUMNS)
    return Section("Field test", summary, figures, [table], [_examples(study, cases)])


def _examples(study: Study, cases: Sequence[field.FieldCase]) -> Plot:
    shown = cases[: len(study.field_bank)]
    figure, grid = input_and_output(len(shown), sharey=True)
    for row, case in zip(grid, shown, strict=True):
        at = dict(case.episodes())[EXAMPLE_DB].start + np.arange(EXAMPLE_S * case.fs)
        output = study.at_any_rate[MODEL](case.noisy, case.fs)
        for axes, trace in zip(row, (case.noisy, output), strict=True):
            axes.plot(at / case.fs, case.truth[at], color="0.7", lw=2.2)
            axes.plot(at / case.fs, trace[at] - np.mean((trace - case.truth)[at]), lw=0.8)
        row[0].set_ylabel(f"{case.noise}\nmV", parse_math=False, fontsize="small")
    caption = (
        f"{shown[0].patient.name} ({shown[0].front_end}) at {EXAMPLE_DB} dB, "
        "over the clean signal in grey. Time is in seconds."
    )
    return Plot(caption, figure)
