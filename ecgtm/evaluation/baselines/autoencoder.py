"""The neural baseline, after Hamidi's thesis: bior1.1 shrinkage, then a denoising autoencoder.

The network is the sparse autoencoder of MATLAB's `trainAutoencoder`, which that work used, with
its stated settings. Only training needs the `autoencoder` extra.

It differs from its source in two respects. The source speaks of 75 hidden layers, but the function
that it names has one, so this has one layer of 75 units, fitted by L-BFGS. And there a classifier
picks the stretches to clean; here all are cleaned, which costs most at high SNR.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import optimize

from ecgtm.errors import InputError
from ecgtm.evaluation.baselines.filters import shrink
from ecgtm.evaluation.baselines.windows import join_windows, split_windows
from ecgtm.signals import datasets
from ecgtm.signals.datasets import Floats
from ecgtm.signals.stress import COUNTS_PER_MV, Case
from ecgtm.trainer.workspace import Workspace

# The source works at 125 Hz. There the first stage takes QRS for noise, and it scored lower.
FS = 360
WAVELET, LEVELS = "bior1.1", 6
Arrays = dict[str, Floats]


@dataclass(frozen=True, kw_only=True)
class AutoencoderSettings:
    """The source's values. It states no window length; this one was chosen on validation."""

    hidden_units: int = 75
    weight_decay: float = 0.01
    sparsity_weight: float = 4.0
    sparsity: float = 0.1
    epochs: int = 500
    window: int = 256
    training_windows: int = 8000


@dataclass(frozen=True)
class Autoencoder:
    """A trained network."""

    weights: Arrays

    def denoise(self, noisy: Floats, fs: int, mains_hz: int) -> Floats:
        """Both stages."""
        windows, scale = _inputs(noisy, fs, len(self.weights["encoder"]))
        rebuilt = _forward(np, self.weights, windows)[1] * scale
        joined = join_windows(rebuilt, rebuilt.size)
        return datasets.resample(joined, FS, fs)[: len(noisy)]


def load_autograd() -> Any:
    """The library that training needs, or the command that installs it."""
    try:
        import autograd.misc
    except ImportError as error:
        raise InputError(
            "the autoencoder baseline needs an extra: pip install '.[autoencoder]'"
        ) from error
    return autograd


def train_autoencoder(
    cases: Sequence[Case], settings: AutoencoderSettings, workspace: Workspace
) -> Autoencoder:
    """Learn the clean windows from the shrunk ones."""
    rng, pairs = np.random.default_rng(0), []
    for case in workspace.progress(cases, "training the autoencoder"):
        windows, scale = _inputs(case.noisy, case.fs, settings.window)
        clean = split_windows(datasets.resample(case.clean, case.fs, FS), settings.window)
        chosen = rng.permutation(len(windows))[: settings.training_windows // len(cases)]
        pairs.append((windows[chosen], (clean / scale)[chosen]))
    given, wanted = map(np.vstack, zip(*pairs, strict=True))
    return Autoencoder(_fit(given, wanted, settings, rng))


def _inputs(noisy: Floats, fs: int, window: int) -> tuple[Floats, float]:
    """The first stage's output in windows of zero mean, and the level that they are divided by."""
    shrunk = shrink(datasets.resample(noisy, fs, FS), WAVELET, LEVELS)
    windows = split_windows(shrunk, window)
    centred = windows - windows.mean(axis=1, keepdims=True)
    scale = max(float(np.median(centred.std(axis=1))), 1 / COUNTS_PER_MV)
    return centred / scale, scale


def _forward(numpy: Any, weights: Arrays, windows: Floats) -> tuple[Floats, Floats]:
    """A saturating linear encoder and a linear decoder. `numpy` may be autograd's."""
    hidden = numpy.clip(numpy.dot(windows, weights["encoder"]) + weights["encoder_bias"], 0, 1)
    return hidden, numpy.dot(hidden, weights["decoder"]) + weights["decoder_bias"]


def _fit(
    given: Floats, wanted: Floats, settings: AutoencoderSettings, rng: np.random.Generator
) -> Arrays:
    autograd = load_autograd()
    numpy, shape = autograd.numpy, (settings.window, settings.hidden_units)
    start, unflatten = autograd.misc.flatten(
        {
            "encoder": rng.normal(0, 0.1 / settings.window**0.5, shape),
            "encoder_bias": np.full(settings.hidden_units, settings.sparsity),
            "decoder": rng.normal(0, settings.hidden_units**-0.5, shape[::-1]),
            "decoder_bias": np.zeros(settings.window),
        }
    )

    def loss(flat: Floats) -> Any:
        weights, goal = unflatten(flat), settings.sparsity
        hidden, rebuilt = _forward(numpy, weights, given)
        activity = numpy.clip(numpy.mean(hidden, axis=0), 1e-6, 1 - 1e-6)
        divergence = goal * numpy.log(goal / activity)
        divergence += (1 - goal) * numpy.log((1 - goal) / (1 - activity))
        size = numpy.sum(weights["encoder"] ** 2) + numpy.sum(weights["decoder"] ** 2)
        return (
            numpy.sum((rebuilt - wanted) ** 2) / len(given)
            + settings.weight_decay * size / 2
            + settings.sparsity_weight * numpy.sum(divergence)
        )

    fitted = optimize.minimize(
        autograd.value_and_grad(loss),
        start,
        jac=True,
        method="L-BFGS-B",
        options={"maxiter": settings.epochs},
    )
    return dict(unflatten(fitted.x))
