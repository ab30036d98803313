"""Sections: the figures that two theses publish, beside their reproduction's and the model's."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ecgtm.evaluation.baselines import autoencoder, thesis
from ecgtm.evaluation.baselines.filters import Method
from ecgtm.evaluation.baselines.thesis import Estimator, removed_by_rules, window_targets
from ecgtm.evaluation.denoiser.denoising import HEADLINE_COLUMNS, LEVEL_COLUMNS
from ecgtm.evaluation.denoiser.heads import read_heads
from ecgtm.evaluation.findings import Section, Table
from ecgtm.evaluation.measures import share_accuracy
from ecgtm.evaluation.study import MODEL, Study
from ecgtm.signals import datasets, stress
from ecgtm.signals.datasets import Floats
from ecgtm.signals.intensities import power_shares
from ecgtm.signals.stress_scores import score_case, summarize
from ecgtm.stream import NOISE_KINDS
from ecgtm.trainer.workspace import Result, Workspace

THESIS, AUTOENCODER = "thesis", "autoencoder"
# The thesis has no head for electrode motion.
THESIS_CONDITIONS = tuple(condition for condition in stress.CONDITIONS if condition != "em")
# The model's nearest heads to the thesis's bw, ma and mains.
KINDS = ("drift", "muscle", "mains")
# Maselli, tables 5.1 and 5.6.
MASELLI = {
    "heads": {
        "drift": {"r": 0.653, "mae": 0.191},
        "muscle": {"r": 0.704, "mae": 0.214, "ece": 0.037},
        "mains": {"r": 0.306, "mae": 0.364},
    },
    "mix_snr_gain_db": 5.20,
}
# Hamidi, table 4-2.
HAMIDI = {"input_snr_db": 21.9, "snr_gain_db": 2.77}


def add_thesis(study: Study) -> Estimator:
    """Train it on the training split, and add it to the study's baselines."""
    training = _cases(study, "train", THESIS_CONDITIONS)
    validation = _cases(study, "validation", THESIS_CONDITIONS)
    trained = _cached(
        study, thesis.train_estimator, training, validation, thesis.EstimatorSettings()
    )
    study.baselines[THESIS] = Method("The thesis as written", trained.denoise)
    return trained


def add_autoencoder(study: Study) -> None:
    training, settings = _cases(study, "train"), autoencoder.AutoencoderSettings()
    network = _cached(study, autoencoder.train_autoencoder, training, settings)
    study.baselines[AUTOENCODER] = Method("bior1.1, then an autoencoder", network.denoise)


def _cached(study: Study, train: Callable[..., Result], *arguments: Any) -> Result:
    workspace = Workspace(study.data, shows_progress=True)
    return workspace.cached(train, *arguments, workspace)


def _cases(
    study: Study, split: datasets.Split, conditions: Sequence[str] = stress.CONDITIONS
) -> list[stress.Case]:
    patients, bank = stress.read_patients(study.data, split), datasets.read_noise(study.data, split)
    return stress.make_cases(patients, bank, conditions=conditions)


def measure_thesis(study: Study, estimator: Estimator) -> Section:
    cases = stress.make_cases(study.patients, study.bank)
    known = [case for case in cases if case.condition in THESIS_CONDITIONS]
    true = np.vstack([window_targets(case) for case in known])
    raw, calibrated = (
        np.vstack([estimator.intensities(case.noisy, calibrated=flag) for case in known])
        for flag in (False, True)
    )
    readings = read_heads(study, THESIS_CONDITIONS)
    places = [NOISE_KINDS.index(kind) for kind in KINDS]
    ours = (power_shares(db)[:, places] for db in (readings.estimated_db, readings.true_db))
    reproduced, model = (summarize(study.scores(method)) for method in (THESIS, MODEL))
    oracle = summarize(
        score_case(c, c.noisy - removed_by_rules(c.noisy, window_targets(c), c.mains_hz))
        for c in cases
    )
    estimates: dict[str, tuple[str, dict[str, Any]]] = {
        "published": ("Published", MASELLI),
        "uncalibrated": ("Reproduced, before calibration", {"heads": _accuracy(raw, true)}),
        "reproduced": ("Reproduced", {"heads": _accuracy(calibrated, true)}),
        MODEL: ("This model", {"heads": _accuracy(*ours)}),
    }
    for key, scores in (("reproduced", reproduced), (MODEL, model)):
        estimates[key][1]["mix_snr_gain_db"] = scores["snr_gain_db"]["mix"]["mean"]

    columns = {
        f"{measure} {kind}": (f"heads/{kind}/{measure.lower()}", ".3f")
        for measure in ("r", "MAE", "ECE")
        for kind in KINDS
    } | {"mix gain dB": ("mix_snr_gain_db", ".2f")}
    gains = {
        "Reproduced": reproduced,
        "Its rules, told the true intensities": oracle,
        "This model": model,
    }
    summary = (
        "G. Maselli, Interpretability Guided ECG Denoising with Tsetlin Machines. The published "
        "figures are from the author's own mixtures, so they compare only roughly. Intensities are "
        "shares of power: by source for the thesis, by band for this model."
    )
    if study.split == "validation":
        summary += " Calibration is fitted on this split, which flatters MAE and ECE."
    return Section(
        "The thesis as written",
        summary,
        {**{key: row for key, (_, row) in estimates.items()}, "true_intensities": oracle},
        [
            Table.of("Intensities and gain", "", dict(estimates.values()), columns),
            Table.of("Mean SNR gain in dB", "", gains, HEADLINE_COLUMNS),
        ],
    )


def measure_autoencoder(study: Study) -> Section:
    gains = {
        method: summarize(study.scores(method))["snr_gain_db"]["em"]
        for method in (AUTOENCODER, MODEL)
    }
    rows = study.titled(gains)
    return Section(
        "Wavelet and autoencoder",
        f"Hamidi's two-stage method. Published: {HAMIDI['snr_gain_db']:+.2f} dB from an input SNR "
        f"of {HAMIDI['input_snr_db']} dB, on motion artifacts in the author's own recordings. "
        "There a classifier picks the stretches to clean; here it cleans them all.",
        {"published": HAMIDI, "em_snr_gain_db": gains},
        [Table.of("SNR gain in dB on electrode motion", "Method", rows, LEVEL_COLUMNS)],
    )


def _accuracy(estimated: Floats, true: Floats) -> dict[str, dict[str, float]]:
    return {kind: share_accuracy(estimated[:, k], true[:, k]) for k, kind in enumerate(KINDS)}
