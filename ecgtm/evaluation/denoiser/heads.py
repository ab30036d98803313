"""Section: how well the intensity heads tell the noise that was added."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ecgtm.evaluation import measures
from ecgtm.evaluation.findings import Plot, Section, Table
from ecgtm.evaluation.plots import panels
from ecgtm.evaluation.study import Study
from ecgtm.layout import status_column
from ecgtm.signals.datasets import Floats
from ecgtm.signals.intensities import CEILING_DB, FLOOR_DB, intensity_targets_db, power_shares
from ecgtm.signals.stress import NOISY_CONDITIONS
from ecgtm.stream import INTENSITY_STEPS_PER_DB, NOISE_KINDS

COLUMNS = {
    "r": ("r", ".3f"),
    "r without clean": ("r_without_clean_cases", ".3f"),
    "r by patient": ("r_range_over_patients", ".2f"),
    "MAE dB": ("mae_db", ".2f"),
    "bias dB": ("bias_db", "+.2f"),
    "limits of agreement dB": ("limits_of_agreement_db", "+.1f"),
    "ECE": ("ece", ".4f"),
}


class Readings(NamedTuple):
    """Estimate and truth as [moment, kind] in dB, and each moment's patient, by number."""

    estimated_db: Floats
    true_db: Floats
    patients: Floats


def read_heads(study: Study, conditions: Sequence[str] | None = None) -> Readings:
    """Every hop of the episodes' scored parts, judged at its middle."""
    columns, hop = [status_column(study.model, kind) for kind in NOISE_KINDS], study.model.hop
    patients = [patient.name for patient in study.patients]
    parts = []
    for case, output in zip(study.cases, study.outputs, strict=True):
        if conditions is None or case.condition in conditions:
            scored = case.scored(np.arange(len(case.clean), dtype=float)).astype(int)
            at = scored[scored % hop == hop // 2]
            estimated = output.status[at // hop][:, columns] / INTENSITY_STEPS_PER_DB
            true = intensity_targets_db(case.clean, case.noise, case.hum, case.fs, at)
            parts.append((estimated, true, np.full(len(at), patients.index(case.patient))))
    return Readings(*map(np.concatenate, zip(*parts, strict=True)))


def describe(readings: Readings) -> dict[str, dict[str, Any]]:
    """Each head's figures."""
    shares = power_shares(readings.estimated_db), power_shares(readings.true_db)
    each_patient = [readings.patients == number for number in np.unique(readings.patients)]
    figures = {}
    for column, kind in enumerate(NOISE_KINDS):
        estimated, true = readings.estimated_db[:, column], readings.true_db[:, column]
        by_patient = [measures.correlation(estimated[own], true[own]) for own in each_patient]
        lower, bias, upper = measures.bland_altman(estimated, true)
        figures[kind] = {
            "r": measures.correlation(estimated, true),
            "r_range_over_patients": (np.min(by_patient), np.max(by_patient)),
            "mae_db": np.abs(estimated - true).mean(),
            "bias_db": bias,
            "limits_of_agreement_db": (lower, upper),
            "ece": measures.reliability(shares[0][:, column], shares[1][:, column]).ece,
        }
    return figures


def measure(study: Study) -> Section:
    readings = read_heads(study)
    figures = describe(readings)
    for kind, head in describe(read_heads(study, NOISY_CONDITIONS)).items():
        figures[kind]["r_without_clean_cases"] = head["r"]
    return Section(
        "Noise intensities",
        f"Each head's reading against the power that was added in its band, from {FLOOR_DB:g} to "
        f"{CEILING_DB:+g} dB against the clean signal, over all conditions. The calibration error "
        "(ECE) is in shares of the total power.",
        figures,
        [Table.of("The heads against the truth", "Head", figures, COLUMNS)],
        [_reliability_plot(readings), _agreement_plot(readings)],
    )


def _reliability_plot(readings: Readings) -> Plot:
    figure, grid = panels(1, len(NOISE_KINDS), sharey=True)
    estimated, true = power_shares(readings.estimated_db), power_shares(readings.true_db)
    for column, axes in enumerate(grid.flat):
        curve = measures.reliability(estimated[:, column], true[:, column])
        axes.plot([0, 1], [0, 1], color="black", lw=0.6)
        axes.plot(curve.estimated, curve.true)
        axes.scatter(curve.estimated, curve.true, s=8 + 300 * curve.weights, clip_on=False)
        axes.set(title=NOISE_KINDS[column], xlabel="estimated share", xlim=(0, 1), ylim=(0, 1))
    grid[0, 0].set_ylabel("true share")
    return Plot(
        "Reliability: a calibrated head lies on the diagonal. Larger dots hold more moments.",
        figure,
    )


def _agreement_plot(readings: Readings) -> Plot:
    figure, grid = panels(1, len(NOISE_KINDS), sharey=True)
    reach_db = max(np.abs(readings.estimated_db - readings.true_db).max(), 1.0)
    for column, axes in enumerate(grid.flat):
        estimated, true = readings.estimated_db[:, column], readings.true_db[:, column]
        axes.hexbin(
            (estimated + true) / 2,
            estimated - true,
            gridsize=40,
            extent=(FLOOR_DB, CEILING_DB, -reach_db, reach_db),
            bins="log",
            cmap="Blues",
        )
        styles = ("--", "-", "--")
        for level, style in zip(measures.bland_altman(estimated, true), styles, strict=True):
            axes.axhline(level, color="C3", ls=style, lw=0.9)
        axes.set(title=NOISE_KINDS[column], xlabel="mean of both, dB")
    grid[0, 0].set_ylabel("estimate less truth, dB")
    return Plot(
        "Bland-Altman: the bias (solid) and the 95 % limits of agreement (dashed). "
        "Shading is logarithmic.",
        figure,
    )
