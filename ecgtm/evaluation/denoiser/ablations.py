"""Section: the model with a stage switched off. Its table also serves `retraining`."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from msgspec import structs

from ecgtm.evaluation.denoiser import heads
from ecgtm.evaluation.denoiser.denoising import HEADLINE_COLUMNS
from ecgtm.evaluation.findings import Figures, Section, Table
from ecgtm.evaluation.study import GATE_OFF, MODEL, Study
from ecgtm.signals.stress_scores import summarize
from ecgtm.trainer.denoiser.calibration import plain_tables

HEAD_COLUMNS = {"r": ("r", ".3f"), "MAE dB": ("mae_db", ".2f"), "ECE": ("ece", ".4f")}


def measure(study: Study) -> Section:
    whole, uncalibrated = describe(study), structs.replace(study.model, calibration=plain_tables())
    figures = {
        "whole": whole,
        "no_gate": {**whole, **summarize(study.scores(GATE_OFF))},
        "no_calibration": describe(study.of(uncalibrated)),
    }
    titles = ("The whole model", "No gate", "No calibration")
    return Section(
        "Ablations",
        "The model with one stage switched off, and nothing refitted. Calibration acts on the "
        "reported intensities; r, MAE and ECE are means over the four heads.",
        figures,
        [variants_table("SNR gain in dB", dict(zip(titles, figures.values(), strict=True)))],
    )


def describe(study: Study) -> dict[str, Any]:
    """The stress test's and the heads' figures for one variant."""
    return {**summarize(study.scores(MODEL)), "heads": heads.describe(heads.read_heads(study))}


def variants_table(title: str, variants: Mapping[str, Figures]) -> Table:
    """A row for each result of `describe`."""
    rows = {
        name: {**figures, **{key: _mean_of_heads(figures, key) for key, _ in HEAD_COLUMNS.values()}}
        for name, figures in variants.items()
    }
    return Table.of(title, "Variant", rows, HEADLINE_COLUMNS | HEAD_COLUMNS)


def _mean_of_heads(figures: Figures, key: str) -> float:
    return float(np.mean([head[key] for head in figures["heads"].values()]))
