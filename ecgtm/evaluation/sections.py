"""The sections of an evaluation, and the run through them."""

import importlib
from collections.abc import Callable, Collection
from functools import partial

from ecgtm.evaluation.baselines import autoencoder as network
from ecgtm.evaluation.baselines import trained
from ecgtm.evaluation.baselines.filters import Method
from ecgtm.evaluation.denoiser import published
from ecgtm.evaluation.findings import Findings, Section
from ecgtm.evaluation.study import Study

# By their keys in the JSON: modules of this package, each with `measure(study) -> Section`.
SECTIONS = {
    "field": "denoiser.field",
    "events": "denoiser.events",
    "wearers": "denoiser.wearers",
    "denoising": "denoiser.denoising",
    "heads": "denoiser.heads",
    "harm": "denoiser.harm",
    "unseen_rhythms": "denoiser.unseen_rhythms",
    "invariance": "denoiser.invariance",
    "drift_cutoff": "denoiser.drift_cutoff",
    "ablations": "denoiser.ablations",
    "beats": "beats.detection",
    "strips": "beats.strips",
    "trigger": "trigger.detection",
    "grades": "quality.grades",
    "quality": "quality.real_noise",
    "quality_mixtures": "quality.mixtures",
}
SLOW_SECTIONS = {
    "retraining": "denoiser.retraining",
    "proposers": "denoiser.proposers",
    "pvc_folds": "beats.pvc_folds",
    "rhythm_folds": "quality.rhythm_folds",
}
ALL_SECTIONS = (*SECTIONS, *SLOW_SECTIONS)


def evaluate(
    study: Study,
    sections: Collection[str] = SECTIONS,
    *,
    thesis: bool = False,
    autoencoder: bool = False,
) -> Findings:
    """Measure `sections`. A trained baseline joins every comparison and adds its own section."""
    steps: dict[str, Callable[[Study], Section]] = {
        name: importlib.import_module(f"{__package__}.{module}").measure
        for name, module in (SECTIONS | SLOW_SECTIONS).items()
        if name in sections
    }
    if autoencoder:
        network.load_autograd()  # refuse now, not after the thesis has trained
    if thesis:
        estimator = trained.thesis_estimator(study)
        study.baselines[published.THESIS] = Method("The thesis as written", estimator.denoise)
        steps[published.THESIS] = partial(published.measure_thesis, estimator=estimator)
    if autoencoder:
        denoise = trained.two_stage_autoencoder(study).denoise
        study.baselines[published.AUTOENCODER] = Method("bior1.1, then an autoencoder", denoise)
        steps[published.AUTOENCODER] = published.measure_autoencoder

    measured = {}
    for number, (name, measure) in enumerate(steps.items(), start=1):
        study.progress(f"measuring {name} ({number} of {len(steps)})")
        measured[name] = measure(study)
    setting = {
        "model_hash": study.model.hash,
        "fs": study.model.fs,
        "delay_samples": study.model.delay_samples,
        "split": study.split,
        "patients": [patient.name for patient in study.patients],
    }
    return Findings(setting, measured)
