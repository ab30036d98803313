"""The thesis's three regression heads: training with tmu, and prediction without it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import optimize, sparse

from ecgtm.evaluation.baselines.thesis.features import FS, HEADS, window_features, window_targets
from ecgtm.evaluation.baselines.thesis.rules import removed_by_rules
from ecgtm.evaluation.cache import Arrays, cached
from ecgtm.signals import datasets
from ecgtm.signals.datasets import Floats
from ecgtm.signals.stress import Case
from ecgtm.trainer.clauses import machines

Bits = NDArray[np.bool_]


@dataclass(frozen=True, kw_only=True)
class EstimatorSettings:
    """The thesis's values, but for the number of windows: it trains on 258,672."""

    clauses: int = 3000
    threshold: int = 700
    specificity: float = 7.0
    max_literals: int = 114
    bins: int = 60
    epochs: int = 10
    patience: int = 3
    training_windows: int = 20_000


@dataclass(frozen=True)
class Estimator:
    """Trained heads. Their arrays are stored under each head's name."""

    arrays: Arrays

    def intensities(self, noisy: Floats, *, calibrated: bool = True) -> Floats:
        """[window, head] shares of power, from millivolts at 360 Hz."""
        bits = thermometer(window_features(noisy), self.arrays["thresholds"])
        columns = []
        for head in HEADS:
            literals, weights, votes, shares = (
                self.arrays[f"{head}_{part}"] for part in ("literals", "weights", "votes", "shares")
            )
            raw = vote(bits, literals, weights)
            columns.append(np.interp(raw, votes, shares) if calibrated else raw)
        return np.column_stack(columns)

    def denoise(self, noisy: Floats, fs: int, mains_hz: int) -> Floats:
        """The whole pipeline."""
        own = datasets.resample(noisy, fs, FS)
        removed = removed_by_rules(own, self.intensities(own), mains_hz)
        return noisy - datasets.resample(removed, FS, fs)[: len(noisy)]


def thermometer(features: Floats, thresholds: Floats) -> Bits:
    """[window, bit] from [window, feature] and [feature, bin]."""
    return (features[:, :, None] >= thresholds).reshape(len(features), -1)


def vote(bits: Bits, literals: NDArray[np.int64], weights: Floats) -> Floats:
    """The summed weight of the true clauses, 0 to 1. `literals` holds (clause, literal) pairs."""
    shape = len(weights), 2 * bits.shape[1]
    included = sparse.csr_array((np.ones(len(literals), np.int16), tuple(literals.T)), shape)
    broken = included @ np.vstack([~bits.T, bits.T]).astype(np.int16)
    votes: Floats = np.clip(weights @ (broken == 0), 0, 1)
    return votes


def train_estimator(
    training: Sequence[Case],
    validation: Sequence[Case],
    settings: EstimatorSettings,
    progress: Callable[[str], None],
) -> Estimator:
    """Fit on `training`; stop early and calibrate on `validation`. The result is cached."""

    def train() -> Arrays:
        features, targets = _examples(training)
        chosen = np.random.default_rng(0).permutation(len(features))[: settings.training_windows]
        features, targets = features[chosen], targets[chosen]
        low, high = features.min(axis=0), features.max(axis=0)
        thresholds = np.linspace(low, high, settings.bins + 1, axis=1)[:, 1:]
        held_features, held_targets = _examples(validation)
        bits, held_bits = (thermometer(f, thresholds) for f in (features, held_features))
        arrays = {"thresholds": thresholds}
        for column, head in enumerate(HEADS):
            progress(f"training the thesis's {head} head; this is done once")
            parts = _fit(bits, targets[:, column], held_bits, held_targets[:, column], settings)
            arrays |= {f"{head}_{name}": part for name, part in parts.items()}
        return arrays

    inputs = (case.samples for case in (*training, *validation))
    return Estimator(cached("thesis", settings, inputs, train))


def _examples(cases: Sequence[Case]) -> tuple[Floats, Floats]:
    features = np.vstack([window_features(case.noisy) for case in cases])
    return features, np.vstack([window_targets(case) for case in cases])


def _fit(
    bits: Bits, targets: Floats, held_bits: Bits, held_targets: Floats, settings: EstimatorSettings
) -> dict[str, NDArray[Any]]:
    machine = machines.regressor(
        clauses=settings.clauses,
        threshold=settings.threshold,
        specificity=settings.specificity,
        max_literals=settings.max_literals,
        seed=1,
    )
    epochs = []
    errors: list[float] = []
    while len(errors) < settings.epochs:
        machine.fit(bits, targets)
        included = machines.included_literals(machine)
        # An empty clause is false, and T votes stand for the highest target.
        votes = machines.clause_weights(machine) * included.any(axis=1)
        literals, weights = np.argwhere(included), votes * targets.max() / settings.threshold
        raw = vote(held_bits, literals, weights)
        epochs.append({"literals": literals, "weights": weights, **_calibrate(raw, held_targets)})
        errors.append(np.abs(raw - held_targets).mean())
        if len(errors) - np.argmin(errors) > settings.patience:
            break
    return epochs[np.argmin(errors)]


def _calibrate(raw: Floats, targets: Floats) -> dict[str, Floats]:
    votes, group, counts = np.unique(raw, return_inverse=True, return_counts=True)
    means = np.bincount(group, targets) / counts
    return {"votes": votes, "shares": optimize.isotonic_regression(means, weights=counts).x}
