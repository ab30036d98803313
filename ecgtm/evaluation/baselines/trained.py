"""The baselines that must be trained first. They learn from the training split alone."""

from collections.abc import Sequence

from ecgtm.evaluation.baselines import autoencoder
from ecgtm.evaluation.baselines.thesis import estimator
from ecgtm.evaluation.study import Study
from ecgtm.signals import datasets, stress
from ecgtm.signals.datasets import Split
from ecgtm.signals.stress import CONDITIONS, Case

# The thesis has no head for electrode motion.
THESIS_CONDITIONS = tuple(condition for condition in CONDITIONS if condition != "em")


def thesis_estimator(study: Study) -> estimator.Estimator:
    training, validation = (
        _cases(study, split, THESIS_CONDITIONS) for split in ("train", "validation")
    )
    return estimator.train_estimator(
        training, validation, estimator.EstimatorSettings(), study.progress
    )


def two_stage_autoencoder(study: Study) -> autoencoder.Autoencoder:
    training = _cases(study, "train", CONDITIONS)
    return autoencoder.train_autoencoder(
        training, autoencoder.AutoencoderSettings(), study.progress
    )


def _cases(study: Study, split: Split, conditions: Sequence[str]) -> list[Case]:
    patients, bank = stress.read_patients(study.data, split), datasets.read_noise(study.data, split)
    return stress.make_cases(patients, bank, conditions=conditions)
