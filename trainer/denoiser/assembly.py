"""Makes a model of two pools of rules, and scores rules on the validation cases."""

from typing import Any

import numpy as np
from msgspec.structs import replace

from ecgtm.model.checks import check_model
from ecgtm.model.schema import GROUP_HOPS, Model, Pool
from ecgtm.reference.clauses import votes
from ecgtm.reference.fixed import Ints
from ecgtm.signals.stress import NOISY_CONDITIONS
from ecgtm.stream import NOISE_KINDS
from ecgtm.trainer import written
from ecgtm.trainer.clauses.rules import Floats32, Rules, marked_as_written
from ecgtm.trainer.denoiser import calibration
from ecgtm.trainer.denoiser.examples import HeadExamples, join, subset
from ecgtm.trainer.denoiser.guards import with_gain_bonus, with_gate_bonus, written_rules
from ecgtm.trainer.denoiser.objectives import GainObjective, HeadObjective, gain_of
from ecgtm.trainer.denoiser.quantize import (
    GAIN_SCALE,
    HEAD_SCALE,
    gain_table_q8,
    quantized,
    rules_of,
    without_unused_features,
)
from ecgtm.trainer.denoiser.training_set import TrainingSet

# 23 s. On the validation split, half of that costs 0.08 dB at 18 dB, and this costs 0.04.
BASELINE_RETURN_BITS = 9


def assemble(
    training_set: TrainingSet, heads: Rules, gains: Rules, untouched_percent: float
) -> Model:
    """Quantize, then calibrate on the very integers that the device computes."""
    path, features = training_set.path, training_set.features
    head_pool, gain_pool = (
        marked_as_written(
            quantized(rules, scale, training_set.training.features),
            (rule for rule, _ in written_rules(table, path, features)),
        )
        for rules, scale, table in (
            (with_gate_bonus(heads, path, features), HEAD_SCALE, written.GATE),
            (with_gain_bonus(gains, path, features), GAIN_SCALE, written.GAINS),
        )
    )
    validation, training = (
        training_set.validation.for_heads(training_set.slow_features),
        training_set.for_heads,
    )
    noisy = subset(validation, validation.is_noisy)
    truth = noisy.intensities_db.transpose(0, 2, 1).reshape(-1, len(NOISE_KINDS))
    model = Model(
        path=path,
        features=tuple(features),
        heads=head_pool,
        calibration=calibration.isotonic_tables(_votes(head_pool, noisy), truth),
        gate=calibration.gate_at(0),
        gains=gain_pool,
        gain_table_q8=gain_table_q8(),
        guards=training_set.guards,
        baseline_return_bits=BASELINE_RETURN_BITS,
        provenance={},
    )
    # Patients differ so much in their own noise that the few of validation say little.
    steady = subset(training, training.is_steady & ~training.is_noisy)
    clean = join([subset(validation, ~validation.is_noisy), steady])
    clean_votes = _votes(head_pool, clean).repeat(GROUP_HOPS, axis=0)
    model = calibration.with_fitted_gate(model, clean_votes, untouched_percent)
    model = without_unused_features(model)
    check_model(model)
    return model


def _votes(heads: Pool, examples: HeadExamples) -> Ints:
    """[group, head], episode after episode."""
    return votes(heads, np.concatenate(examples.features.transpose(0, 2, 1)))


def with_provenance(model: Model, **entries: Any) -> Model:
    return replace(model, provenance={**model.provenance, **entries})


class ValidationScorer:
    """Scores on the noisy validation episodes, with the gate open."""

    def __init__(self, training_set: TrainingSet) -> None:
        self._training_set = training_set
        self._examples = subset(training_set.validation, training_set.validation.is_noisy)
        self._conditions = training_set.conditions[training_set.validation.is_noisy]
        self._objective = GainObjective(
            self._examples, training_set.guards, training_set.slow_features
        )

    def rules_in(self, model: Model) -> tuple[Rules, Rules]:
        """A model's heads and gains, with their rounded weights."""
        features = self._training_set.features
        return (
            rules_of(model.heads, HEAD_SCALE, model, features),
            rules_of(model.gains, GAIN_SCALE, model, features),
        )

    def snr_gains_db(self, rules: Rules, *, are_votes: bool = True) -> dict[str, float]:
        """By condition. Without `are_votes`, the weights add up to the gain itself."""
        sums = rules.votes(self._examples.features)
        gains = self._objective.snr_gains_db(gain_of(sums) if are_votes else sums.clip(0, 1))
        return {name: float(gains[self._conditions == name].mean()) for name in NOISY_CONDITIONS}

    def correlations(self, rules: Rules) -> dict[str, float]:
        """Pearson's r between each head and the true intensity."""
        answers: Floats32 = rules.votes(self._examples.features[..., ::GROUP_HOPS])
        answers = answers.clip(-HeadObjective.reach, HeadObjective.reach)
        truth = self._examples.intensities_db
        return {
            kind: _correlation(answers[:, at].ravel(), truth[:, at].ravel())
            for at, kind in enumerate(NOISE_KINDS)
        }


def _correlation(first: Floats32, second: Floats32) -> float:
    varies = np.ptp(first) > 0 and np.ptp(second) > 0
    return float(np.corrcoef(first, second)[0, 1]) if varies else 0.0
