"""Section: the stress test, for the model and each baseline on the same mixtures."""

from collections.abc import Mapping, Sequence
from typing import Any

from ecgtm.evaluation.findings import Columns, Figures, Plot, Section, Table, transposed
from ecgtm.evaluation.measures import interval_over_patients
from ecgtm.evaluation.plots import Example, examples_plot, legend_below, panels
from ecgtm.evaluation.study import GATE_OFF, MODEL, Study
from ecgtm.signals.stress import COUNTS_PER_MV, EPISODE_SECONDS, LEVELS_DB, NOISY_CONDITIONS
from ecgtm.signals.stress_scores import CaseScore, by_condition, pooled, summarize

EXAMPLE_DB, EXAMPLE_SECONDS = 0, (4, 10)
HEADLINE_COLUMNS = {
    **{condition: (f"snr_gain_db/{condition}/mean", ".2f") for condition in NOISY_CONDITIONS},
    "untouched %": ("clean_untouched_percent", ".1f"),
    "mix ST µV": ("st_error_uv_p95/mix", ".0f"),
    "mix QRS %": ("qrs_error_percent_p95/mix", ".1f"),
}
LEVEL_COLUMNS = {f"{db} dB": (str(db), ".2f") for db in LEVELS_DB} | {"mean": ("mean", ".2f")}
FIDELITY_COLUMNS = {
    "PRD %": ("prd_percent", ".1f"),
    "RMSE µV": ("rmse_uv", ".0f"),
    "correlation": ("correlation", ".3f"),
    "ST µV": ("st_error_uv_p95", ".0f"),
    "QRS %": ("qrs_error_percent_p95", ".1f"),
}


def measure(study: Study) -> Section:
    figures = {name: describe(study.scores(name)) for name in study.methods}
    titled = study.titled(figures)
    return Section(
        "Denoising",
        "SNR gain is the error's variance before over after, in dB. The conditions are baseline "
        "wander (bw), muscle noise (ma), electrode motion (em), mains hum, and a mix of bw, ma and "
        "mains. ST and QRS errors are 95th percentiles over beats. The baselines are told the "
        "mains frequency; the model finds it.",
        figures,
        _tables(figures[MODEL], figures[GATE_OFF], titled),
        [_level_plot(titled), _example_plot(study)],
    )


def describe(scores: Sequence[CaseScore]) -> dict[str, Any]:
    """The stress test's own figures, then those by patient and of fidelity."""
    groups = by_condition(scores)
    by_patient = {
        condition: {score.patient: float(score.gain_db.mean()) for score in group}
        for condition, group in groups.items()
        if condition != "clean"
    }
    return {
        **summarize(scores),
        "snr_gain_db_by_patient": by_patient,
        "snr_gain_db_interval": {
            condition: interval_over_patients(list(gains.values()))
            for condition, gains in by_patient.items()
        },
        **{
            field: {condition: pooled(group, field).mean() for condition, group in groups.items()}
            for field in ("prd_percent", "rmse_uv", "correlation")
        },
    }


def _tables(own: Figures, ungated: Figures, titled: Mapping[str, Figures]) -> list[Table]:
    def by_condition(key: str, form: str) -> Columns:
        return {condition: (f"{key}{condition}", form) for condition in NOISY_CONDITIONS}

    intervals = by_condition("snr_gain_db_interval/", ".1f")
    patients = transposed(own["snr_gain_db_by_patient"])
    fidelity = transposed({key: own[key] for key, _ in FIDELITY_COLUMNS.values()})
    on_mix = {title: (f"{key}/mix", form) for title, (key, form) in FIDELITY_COLUMNS.items()}
    return [
        Table.of("Mean SNR gain in dB, side by side", "Method", titled, HEADLINE_COLUMNS),
        Table.of("95 % bootstrap intervals of those, over patients", "Method", titled, intervals),
        Table.of("This model's gain by input SNR", "Condition", own["snr_gain_db"], LEVEL_COLUMNS),
        Table.of("The same with the gate off", "Condition", ungated["snr_gain_db"], LEVEL_COLUMNS),
        Table.of("This model's gain by patient", "Patient", patients, by_condition("", ".2f")),
        Table.of("Its output against the clean signal", "Condition", fidelity, FIDELITY_COLUMNS),
        Table.of("Each method's output against the clean signal, on mix", "Method", titled, on_mix),
    ]


def _level_plot(titled: Mapping[str, Figures]) -> Plot:
    figure, grid = panels(1, len(NOISY_CONDITIONS), row_inches=3.6)
    for axes, condition in zip(grid.flat, NOISY_CONDITIONS, strict=True):
        for rank, (title, scores) in enumerate(titled.items()):
            gains = [scores["snr_gain_db"][condition][str(level)] for level in LEVELS_DB]
            axes.plot(LEVELS_DB, gains, label=title, lw=1.2 if rank else 2.6, zorder=20 - rank)
        axes.axhline(0, color="black", lw=0.6)
        axes.set(title=condition, xlabel="input SNR, dB", xticks=LEVELS_DB)
    grid[0, 0].set_ylabel("SNR gain, dB")
    legend_below(figure)
    return Plot("Gain by input SNR. Below the black line a method does harm.", figure)


def _example_plot(study: Study) -> Plot:
    case, output = study.cases[0], study.outputs[0]
    start_s = case.levels_db.index(EXAMPLE_DB) * EPISODE_SECONDS
    shown = range(*((start_s + second) * case.fs for second in EXAMPLE_SECONDS))
    traces = case.noisy, output.samples / COUNTS_PER_MV
    caption = f"The first {EXAMPLE_DB} dB episode of {case.name}, over the clean signal in grey."
    return examples_plot(caption, [Example("mV", case.fs, shown, traces, case.truth)])
