"""Fits a model to any sample rate without training: two interpolators, and a retuned notch."""

import math

import numpy as np
from msgspec.structs import asdict, replace
from numpy.typing import NDArray

from ecgtm.codegen.carriers import mains_carriers, phase_steps, rounded
from ecgtm.errors import InputError
from ecgtm.model.conversion import Conversion, Converted, Weights
from ecgtm.model.schema import Model, Notch, SignalPath
from ecgtm.reference.conversion import SINC_BITS
from ecgtm.stream import MAINS_HZ

LOWEST_HZ, HIGHEST_HZ = 100, 1000
# Half the output interpolator's kernel, in the model's samples. The two interpolators share one hop
# of delay, so a slower caller leaves more of it to the input's, which then has the harder job.
REACH, REACH_FOR_SLOWER = 8, 6
KAISER_BETA = 4.0
# Of the model's Nyquist frequency. A harmonic above this is part of the top octave.
HIGHEST_HARMONIC = 0.9


def at_rate(model: Model, fs: float) -> Model:
    """The model for a stream of `fs` samples a second, which is itself at its own rate."""
    if not LOWEST_HZ <= fs <= HIGHEST_HZ or fs != int(fs):
        raise InputError(
            f"a device's rate is a whole number from {LOWEST_HZ} to {HIGHEST_HZ} Hz, not {fs:g}"
        )
    if fs == model.fs:
        return model
    if isinstance(model, Converted):
        raise InputError(f"this model has been fitted to {model.fs} Hz already")
    conversion = _conversion(model.path, int(fs))
    inner_fs = fs * model.hop / conversion.hop
    notch = _retuned(model.path.notch, conversion, inner_fs)
    path = replace(model.path, fs=round(inner_fs), notch=notch)
    return Converted(**asdict(replace(model, path=path)), conversion=conversion)


def _conversion(path: SignalPath, fs: int) -> Conversion:
    hop = max(round(fs * path.hop / path.fs), 2)
    stride = hop / path.hop
    reach = min(REACH if stride >= 1 else REACH_FOR_SLOWER, path.hop // 2)
    lag = min(hop - reach * hop // path.hop, math.ceil(reach * max(stride, 1)))
    inward = np.arange(path.hop) * hop % path.hop / path.hop
    outward = (np.arange(hop) + lag) * path.hop % hop / hop
    return Conversion(
        fs=fs,
        inward_q14=_interpolator(inward, lag, band=min(1 / stride, 1)),
        # What was taken above a slower caller's band is an image of something in it, and counts.
        outward_q14=_interpolator(outward, reach, band=1),
    )


def _interpolator(fractions: NDArray[np.float64], reach: int, band: float) -> Weights:
    """A Kaiser-windowed sinc. Each row adds up to exactly one, so a constant stays as it is."""
    distances = np.arange(1 - reach, reach + 1) - fractions[:, None]
    rows = np.sinc(band * distances) * np.i0(KAISER_BETA * np.sqrt(1 - (distances / reach) ** 2))
    return tuple(tuple(rounded(row / row.sum(), SINC_BITS, total=1).tolist()) for row in rows)


def _retuned(notch: Notch, conversion: Conversion, inner_fs: float) -> Notch:
    """Each carrier is its tone after the input interpolator, with its images or as its alias."""
    fs, hop = conversion.fs, conversion.hop
    weights = np.array(conversion.inward_q14) / 2**SINC_BITS
    places = np.add.outer(conversion.inward_starts, np.arange(weights.shape[1]))
    hz = np.outer(MAINS_HZ, 1 + np.arange(len(notch.analysis_q15[0])))
    tones = np.exp(2j * np.pi * np.multiply.outer(hz, np.vstack([places - hop, places])) / fs)
    waves = (tones * np.tile(weights, (2, 1))).sum(axis=-1)
    sizes = np.sqrt(np.mean(np.abs(waves) ** 2, axis=-1, keepdims=True))
    width_hz = notch.filter.cutoff_hz
    # The alias of a harmonic would lie among the ECG's own frequencies.
    is_followed = hz < min(fs / 2 - 2 * width_hz, HIGHEST_HARMONIC * inner_fs / 2)
    is_followed[:, 0] = True
    # One that is followed at neither mains frequency would only cost time.
    kept = np.s_[:, : is_followed.any(axis=0).sum()]
    analysis, synthesis = mains_carriers(
        (waves / sizes * is_followed[..., None])[kept],
        is_own_image=(np.abs(hz - fs / 2) < width_hz)[kept],
    )
    return replace(
        notch, analysis_q15=analysis, synthesis_q14=synthesis, phase_steps=phase_steps(fs / hop)
    )
