"""The sections of an evaluation, and the run through them."""

from collections.abc import Callable, Collection
from dataclasses import replace
from functools import partial
from pkgutil import resolve_name

from ecgtm.evaluation.baselines import autoencoder as network
from ecgtm.evaluation.denoiser import published
from ecgtm.evaluation.findings import Findings, Section
from ecgtm.evaluation.study import Study
from ecgtm.signals.datasets import holds_data

# By their keys in the JSON: a module of this package, and its function if that is not `measure`.
SECTIONS = {
    "field": "denoiser.field",
    "events": "denoiser.events",
    "wearers": "denoiser.wearers",
    "denoising": "denoiser.denoising",
    "heads": "denoiser.heads",
    "harm": "denoiser.harm",
    "unseen_rhythms": "denoiser.harm:measure_unseen",
    "invariance": "denoiser.invariance",
    "drift_cutoff": "denoiser.drift_cutoff",
    "ablations": "denoiser.ablations",
    "beats": "beats.detection",
    "arrhythmia": "arrhythmia.episodes",
    "strips": "beats.strips",
    "trigger": "trigger",
    "grades": "quality.grades",
    "quality": "quality.real_noise",
    "quality_mixtures": "quality.mixtures",
}
SLOW_SECTIONS = {
    "retraining": "denoiser.retraining",
    "proposers": "denoiser.retraining:measure_proposers",
    "learners": "arrhythmia.learners",
    "pvc_folds": "beats.pvc_folds",
    "rhythm_folds": "quality.rhythm_folds",
}
# With a user's files, these replace the public sections of the same name, or stand alone.
OWN_SECTIONS = {
    "recordings": "own:measure_recordings",
    "wearers": "denoiser.wearers",
    "beats": "own:measure_beats",
    "arrhythmia": "own:measure_episodes",
}
# These add noise to the files' quiet stretches. The first three take the files' own, if any.
WITH_OWN_NOISE = ("field", "events", "grades")
WITH_ADDED_NOISE = (
    *WITH_OWN_NOISE,
    *("denoising", "heads", "invariance", "drift_cutoff", "ablations", "quality_mixtures"),
    "retraining",
)
# The sections that need each part. Their modules have a `TITLE`, as do those of `TEST_ONLY`.
NEEDING = {
    "beats": ("beats", "strips", "pvc_folds", "quality_mixtures"),
    "quality": ("grades", "quality", "quality_mixtures", "rhythm_folds"),
    "trigger": ("trigger",),
}
# Nothing may be chosen on their recordings.
TEST_ONLY = ("wearers", "beats", "trigger", "quality", "pvc_folds")
ALL_SECTIONS = tuple(SECTIONS | SLOW_SECTIONS | OWN_SECTIONS)


def evaluate(
    study: Study,
    sections: Collection[str] = SECTIONS,
    *,
    thesis: bool = False,
    autoencoder: bool = False,
) -> Findings:
    """Measure `sections`. A trained baseline joins every comparison and adds its own section."""
    order = dict.fromkeys([*OWN_SECTIONS, *WITH_ADDED_NOISE] if study.files else [])
    steps: dict[str, Callable[[Study], Section]] = {
        name: partial(_measure_own if study.files else _measure_public, name)
        for name in order | dict.fromkeys(ALL_SECTIONS)
        if name in sections
    }
    if autoencoder:
        network.load_autograd()  # refuse now, not after the thesis has trained
    if thesis:
        estimator = published.add_thesis(study)
        steps[published.THESIS] = partial(published.measure_thesis, estimator=estimator)
    if autoencoder:
        published.add_autoencoder(study)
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
        "files": [survey.name for survey in study.files.surveys] if study.files else [],
        "models": {key: model.hash for key, model in study.models.items()},
    }
    return Findings(setting, measured)


def _measure_public(name: str, study: Study) -> Section:
    if not (place := (SECTIONS | SLOW_SECTIONS).get(name)):
        return Section(name, "Not measured: it needs FILEs.", {})
    title = f"{__package__}.{place}:TITLE"
    for part, needing in NEEDING.items():
        if name in needing and part not in study.model.parts:
            return Section(resolve_name(title), f"The model has no {part}.", {})
    if name in TEST_ONLY and study.split != "test":
        return Section(resolve_name(title), "These records are for the test split alone.", {})
    return _measure(place, study)


def _measure_own(name: str, study: Study) -> Section:
    """A section that is not known to use the files is left out, or it would show public figures."""
    if name in OWN_SECTIONS:
        return _measure(OWN_SECTIONS[name], study)
    if name not in WITH_ADDED_NOISE:
        return Section(name, "Not measured: this section cannot use your files.", {})
    is_own = name in WITH_OWN_NOISE and study.own_noise
    if not (is_own or holds_data(study.data)):
        return Section(name, "Not measured: it needs public noise, from `ecgtm download`.", {})
    assert study.files
    source = f"{'Your own' if is_own else 'Public'} noise is added to "
    if any(survey.quiet for survey in study.files.surveys):
        source += f"the quiet stretches of {', '.join(each.name for each in study.patients)}."
    else:
        source += "your files. They have no quiet stretch, so noise in them counts as signal."
    section = _measure_public(name, study)
    return replace(section, summary=f"{source} {section.summary}") if section.figures else section


def _measure(place: str, study: Study) -> Section:
    module, _, function = place.partition(":")
    section: Section = resolve_name(f"{__package__}.{module}:{function or 'measure'}")(study)
    return section
