"""Maselli's thesis as written, in floats: a baseline. See docs/explanation/thesis.md.

What the thesis states, and then what it leaves open and is chosen here:

Windows      1024 samples at 360 Hz, half overlapping. Outputs are cross-faded with a Hann window.
Spectrum     12 features: mean, SD and peak in four bands, by Welch with a Hamming window of 256.
             They are normalized by the window's total power.
Bit planes   45 features: mean, variance, skewness, kurtosis and energy of 9 planes. Those are the
             upper 9 of MIT-BIH's 11 bits.
Literals     A thermometer of 60 equal steps. They span each feature's extremes in training.
Targets      Each source's energy over the noisy window's. They are capped at 1.
Heads        3 x 3,000 clauses, T = 700, s = 7, 114 literals, stopped after 3 epochs without a
             better MAE. They are tmu's weighted TMRegressor, for at most 10 epochs.
Gate         Isotonic calibration on validation, and a filter is bypassed below 5 %.
Wander       A Butterworth high-pass up to 0.67 Hz. The cutoff is 0.67 Hz x intensity, at order 2,
             forward and backward.
Muscle       bior2.6 at (0.5 + 1.5 x intensity) universal thresholds. It has 4 levels, is soft, and
             takes sigma from the finest level's median.
Mains        A notch, on or off. It has Q 30, runs forward and backward, and is told the frequency.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import optimize, signal, sparse

from ecgtm.evaluation.baselines.filters import SHRINKAGE_LEVELS, high_pass, notch, shrink
from ecgtm.evaluation.baselines.windows import join_windows, split_windows
from ecgtm.signals import datasets
from ecgtm.signals.datasets import Floats
from ecgtm.signals.stress import Case
from ecgtm.trainer.clauses import machines
from ecgtm.trainer.workspace import Workspace

FS = 360
WINDOW = 1024
# Each head is named after the source that it estimates.
HEADS = ("bw", "ma", "mains")
BANDS_HZ = ((45, 55), (20, 40), (40, 80), (80, 150))
WELCH_SAMPLES = 256
# The planes are the upper ones of MIT-BIH's own converter.
ADC_BITS, ADC_COUNTS_PER_MV, PLANES = 11, 200, 9
GATE_SHARE = 0.05
HIGHEST_CUTOFF_HZ = 0.67
# The filters see this much on each side of a window, so that they do not ring at its ends.
CONTEXT = WINDOW

_high_pass, _notch = cache(high_pass), cache(notch)
Bits = NDArray[np.bool_]


def window_features(noisy: Floats) -> Floats:
    """[window, feature] of millivolts at 360 Hz: 12 of the spectrum, then 45 of bit planes."""
    windows = split_windows(noisy, WINDOW)
    return np.column_stack([*_spectral(windows), *_bit_planes(windows)])


def _spectral(windows: Floats) -> list[Floats]:
    hz, density = signal.welch(windows, FS, "hamming", WELCH_SAMPLES)
    density /= np.maximum(density.sum(axis=1, keepdims=True), np.finfo(float).tiny)
    bands = [density[:, (low <= hz) & (hz <= high)] for low, high in BANDS_HZ]
    return [measure(band, axis=1) for band in bands for measure in (np.mean, np.std, np.max)]


def _bit_planes(windows: Floats) -> list[Floats]:
    counts = np.rint(windows * ADC_COUNTS_PER_MV) + 2 ** (ADC_BITS - 1)
    codes = counts.clip(0, 2**ADC_BITS - 1).astype(np.uint16)
    features = []
    for plane in range(ADC_BITS - PLANES, ADC_BITS):
        # A plane holds only 0 and 1, so all five statistics follow from its mean.
        mean = (codes >> plane & 1).mean(axis=1)
        variance = mean * (1 - mean)
        spread = np.where(variance > 0, variance, np.inf)
        skewness, kurtosis = (1 - 2 * mean) / np.sqrt(spread), (1 - 6 * variance) / spread
        features += [mean, variance, skewness, kurtosis, mean * WINDOW]
    return features


def window_targets(case: Case) -> Floats:
    """[window, head]: each source's energy as a share of the noisy window's, at most 1."""

    def energy(series: Floats) -> Floats:
        return np.asarray(np.square(split_windows(series, WINDOW)).sum(axis=1))

    silence = np.zeros(len(case.clean))
    energies = np.column_stack([energy(case.sources.get(head, silence)) for head in HEADS])
    total = np.maximum(energy(case.noisy), np.finfo(float).tiny)[:, None]
    shares: Floats = np.minimum(energies, total) / total
    return shares


def removed_by_rules(noisy: Floats, intensities: Floats, mains_hz: int) -> Floats:
    """What the filters take from millivolts at 360 Hz, steered by [window, head] shares."""
    inner = slice(CONTEXT, CONTEXT + WINDOW)
    removed = np.zeros((len(intensities), WINDOW))
    for row, window in enumerate(split_windows(noisy, WINDOW, CONTEXT)):
        wander, muscle, mains = intensities[row]
        cleaned = window
        if mains >= GATE_SHARE:
            cleaned = signal.sosfiltfilt(_notch(mains_hz, FS), cleaned)
        if wander >= GATE_SHARE:
            cutoff_hz = round(HIGHEST_CUTOFF_HZ * wander, 2)
            cleaned = signal.sosfiltfilt(_high_pass(cutoff_hz, 2, FS), cleaned, padtype="even")
        cleaned = cleaned[inner].copy()
        if muscle >= GATE_SHARE:
            cleaned = shrink(cleaned, "bior2.6", SHRINKAGE_LEVELS, 0.5 + 1.5 * muscle)
        removed[row] = window[inner] - cleaned
    return join_windows(removed, len(noisy))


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


class Head(NamedTuple):
    literals: NDArray[np.int64]
    weights: Floats
    calibration: tuple[Floats, Floats]  # votes, and the shares that they stand for


@dataclass(frozen=True)
class Estimator:
    thresholds: Floats
    heads: list[Head]

    def intensities(self, noisy: Floats, *, calibrated: bool = True) -> Floats:
        """[window, head] shares of power, from millivolts at 360 Hz."""
        bits, columns = thermometer(window_features(noisy), self.thresholds), []
        for literals, weights, calibration in self.heads:
            raw = vote(bits, literals, weights)
            columns.append(np.interp(raw, *calibration) if calibrated else raw)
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
    workspace: Workspace,
) -> Estimator:
    """Fit on `training`; stop early and calibrate on `validation`."""
    features, targets = _examples(training)
    chosen = np.random.default_rng(0).permutation(len(features))[: settings.training_windows]
    features, targets = features[chosen], targets[chosen]
    low, high = features.min(axis=0), features.max(axis=0)
    thresholds = np.linspace(low, high, settings.bins + 1, axis=1)[:, 1:]
    held_features, held_targets = _examples(validation)
    bits, held_bits = (thermometer(f, thresholds) for f in (features, held_features))
    heads = [
        _fit(bits, targets[:, column], held_bits, held_targets[:, column], settings)
        for column in workspace.progress(range(len(HEADS)), "training the thesis")
    ]
    return Estimator(thresholds, heads)


def _examples(cases: Sequence[Case]) -> tuple[Floats, Floats]:
    features = np.vstack([window_features(case.noisy) for case in cases])
    return features, np.vstack([window_targets(case) for case in cases])


def _fit(
    bits: Bits, targets: Floats, held_bits: Bits, held_targets: Floats, settings: EstimatorSettings
) -> Head:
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
        epochs.append(Head(literals, weights, _calibrate(raw, held_targets)))
        errors.append(np.abs(raw - held_targets).mean())
        if len(errors) - np.argmin(errors) > settings.patience:
            break
    return epochs[np.argmin(errors)]


def _calibrate(raw: Floats, targets: Floats) -> tuple[Floats, Floats]:
    votes, group, counts = np.unique(raw, return_inverse=True, return_counts=True)
    means = np.bincount(group, targets) / counts
    return votes, optimize.isotonic_regression(means, weights=counts).x
