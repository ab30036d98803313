"""Continues a recording past its ends, so that the denoiser meets no edge there.

A copy of its first seconds gives the measures the right statistics, and the beat template its
beats; models without one get a mirror image. At the joint, either breaks the phase of the hum and
bends the baseline. Both are mended by prediction. No padding reaches the output.

This uses numpy alone, because importing scipy.signal takes as long as cleaning 16 hours of ECG.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ecgtm.model.schema import SignalPath
from ecgtm.model.versions import versioned
from ecgtm.stream import MAINS_HZ, Samples

Floats = NDArray[np.float64]

# How much of the recording's end is looked at.
CONTEXT_S = 13
# A stream is made to rest on the mean of so much of the padding.
SETTLING_S = 4

HUM_FIT_S = 1.5
HUM_SEARCH_HZ = np.arange(-0.7, 0.71, 0.02)
HUM_HARMONICS = 3
HUM_SWELL_S = 0.8
HUM_FADE_S = (1.2, 2.4)
HUM_LEFT_SHARE = 0.85

BASELINE_FS = 22.5  # after decimation, as is `DRIFT_FS`
BASELINE_MEMORY_S = 3.0

# A copy ends where the recording looks most as it does in its first moments.
JOINT_S = 1.5
LEAST_COPY_SHARE = 0.6
LEVEL_S = 0.1  # whole cycles of either hum
# Only what is slower than a T wave is bent in a copy.
BENDING_S = 0.15

DRIFT_HZ, DRIFT_FS = 0.24, 4
# The drift's step at `DRIFT_FS`, against the signal: from none, to enough to be continued.
OWN_DRIFT_DB = (-58, -48)
BENDING_RIDGE = 1e-5


@versioned
def pads_with_copy(path: SignalPath) -> bool:
    """A beat template needs beats that run forwards, which a mirror image lacks."""
    return True


def lead_in(samples: Samples, length: int, fs: int, *, is_copy: bool = False) -> Samples:
    """`length` samples to put before `samples`."""
    inward = samples[: CONTEXT_S * fs].astype(np.float64) - samples[0]
    if is_copy and len(inward) >= 2 * JOINT_S * fs:
        outward = _copied(inward, length, fs)
    else:
        outward = _mirrored(inward, length, fs)
    return np.asarray(np.clip(np.round(outward[::-1]) + samples[0], -32768, 32767), dtype=np.int16)


def lead_out(samples: Samples, length: int, fs: int, *, is_copy: bool = False) -> Samples:
    """`length` samples to put after `samples`."""
    return lead_in(samples[::-1], length, fs, is_copy=is_copy)[::-1]


def _mirrored(inward: Floats, length: int, fs: int) -> Floats:
    outward = np.pad(inward, (length, 0), mode="reflect")[:length][::-1]
    if len(inward) < fs:
        return outward
    hum = _hum(inward, fs)
    outward = outward + _near_edge(lambda away_s: hum(-away_s) - hum(away_s), length, fs)
    return outward + _baseline_correction(inward, outward, fs)


def _copied(inward: Floats, length: int, fs: int) -> Floats:
    joint = _joint(inward, fs)
    # Tilted, so that it ends on the level where it starts, and can be repeated.
    level = round(LEVEL_S * fs)
    rise = inward[joint : joint + level].mean() - inward[:level].mean()
    loop = inward[:joint] - rise * np.arange(joint) / joint
    outward = np.resize(loop[::-1], max(length, 2 * fs))
    hum, copied_hum = _clear_hum(inward, fs), _clear_hum(outward, fs)
    outward = outward + _near_edge(
        lambda away_s: hum(-away_s) - copied_hum(away_s - 1 / fs), len(outward), fs
    )
    bend = _baseline_correction(inward, outward, fs)
    bend = _blurred(np.r_[-bend[::-1], bend], BENDING_S * fs)[len(bend) :]
    return _levelled(inward, outward + bend, fs)[:length]


def _levelled(inward: Floats, outward: Floats, fs: int) -> Floats:
    """Without the drift that the joint has made, if the recording has none: it would open the gate.

    This is band-limited extrapolation, by least squares.
    """
    step = round(fs / DRIFT_FS)
    coarse = _decimated(np.r_[outward[-step:], outward[::-1], inward], step)
    free, reach = len(outward) // step, round(DRIFT_FS / DRIFT_HZ)
    low_pass = np.sinc(2 * DRIFT_HZ * step / fs * np.arange(-reach, reach + 1))
    low_pass *= np.hamming(len(low_pass))
    taps = np.diff(low_pass / low_pass.sum(), prepend=0, append=0)
    # A row for how far the drift moves at each decimated sample, from where the stream rests.
    moves = np.column_stack([np.convolve(one, taps)[: len(one)] for one in np.eye(len(coarse))])
    resting = SETTLING_S * DRIFT_FS
    moves[:, :resting] -= moves.sum(axis=1, keepdims=True) / resting
    own = (moves @ coarse)[free + 2 * reach + 2 :]
    if len(own) < DRIFT_FS:
        return outward
    own_db = 10 * np.log10((np.mean(own**2) + 1e-9) / (inward.var() + 1e-9))
    bending = moves[:, :free]
    normal = bending.T @ bending + BENDING_RIDGE * np.eye(free)
    bend = np.r_[np.linalg.solve(normal, -bending.T @ moves @ coarse), 0]
    bend = np.interp(np.arange(len(outward)), step * np.arange(free + 1), bend)[::-1]
    return np.asarray(outward + np.interp(own_db, OWN_DRIFT_DB, (1, 0)) * bend)


def _joint(inward: Floats, fs: int) -> int:
    """The late place from which the beats go on most nearly as they do from the first sample."""
    step, width = max(fs // 30, 1), round(JOINT_S * fs)
    smooth = _blurred(inward, step / 3)
    slopes = smooth[step:] - smooth[:-step]
    weights = np.linspace(1, 0, width)
    misfit = np.correlate(slopes**2, weights, "valid")
    misfit -= 2 * np.correlate(slopes, weights * slopes[:width], "valid")
    first = int(LEAST_COPY_SHARE * len(misfit))
    return first + int(np.argmin(misfit[first:]))


def _blurred(values: Floats, sigma: float) -> Floats:
    """A Gaussian filter of four standard deviations to each side, mirrored at the ends."""
    reach = int(4 * sigma + 0.5)
    bell = np.exp(-0.5 * (np.arange(-reach, reach + 1) / sigma) ** 2)
    return np.asarray(np.convolve(np.pad(values, reach, "symmetric"), bell / bell.sum(), "valid"))


def _near_edge(correction: Callable[[Floats], Floats], length: int, fs: int) -> Floats:
    """A correction by the seconds from the edge, faded out."""
    away_s = np.arange(1, length + 1) / fs
    near = away_s[away_s < HUM_FADE_S[1]]
    return np.pad(correction(near) * np.interp(near, HUM_FADE_S, (1, 0)), (0, length - len(near)))


def _clear_hum(inward: Floats, fs: int) -> Callable[[Floats], Floats]:
    """As `_hum`, but none where the fit has only followed a QRS or muscle noise."""
    hum, near = _hum(inward, fs), inward[: round(HUM_FIT_S * fs)]
    before, after = (
        np.median(np.abs(np.diff(each))) for each in (near, near - hum(np.arange(len(near)) / fs))
    )
    return hum if after < HUM_LEFT_SHARE * before else np.zeros_like


def _hum(inward: Floats, fs: int) -> Callable[[Floats], Floats]:
    """The hum at the edge, by the seconds from it."""
    # The slope of the signal holds little of the ECG and none of the drift.
    slopes = np.diff(inward[: round(HUM_FIT_S * fs)])
    seconds = np.arange(len(slopes) + 1) / fs
    candidates = np.add.outer(MAINS_HZ, HUM_SEARCH_HZ).ravel()
    tones = np.exp(-2j * np.pi * np.outer(candidates, seconds[1:]))
    mains_hz = candidates[np.argmax(np.abs(tones @ (slopes * np.hanning(len(slopes)))))]
    orders = [k for k in range(1, HUM_HARMONICS + 1) if k == 1 or k * mains_hz < fs / 2 - 1]

    def waves(at_s: Floats) -> Floats:
        angles = 2 * np.pi * mains_hz * np.outer(at_s, orders)
        steady = np.hstack([np.cos(angles), np.sin(angles)])
        return np.hstack([steady, steady * np.tanh(at_s / HUM_SWELL_S)[:, None]])

    basis, weights = np.diff(waves(seconds), axis=0), np.linspace(1, 0, len(slopes))
    for _ in range(2):  # the second fit looks away from the beats that the first one left
        sizes = np.linalg.lstsq(basis * weights[:, None], slopes * weights, rcond=1e-2)[0]
        residual_size = np.convolve(np.abs(slopes - basis @ sizes), np.hanning(fs // 10), "same")
        weights = weights / (1 + residual_size / (np.median(residual_size) + 1e-9))
    return lambda at_s: waves(at_s) @ sizes


def _baseline_correction(inward: Floats, outward: Floats, fs: int) -> Floats:
    """What bends the padding's baseline to an autoregressive prediction of it."""
    step = round(fs / BASELINE_FS)
    known = _decimated(inward, step)
    mirrored = _decimated(np.r_[inward[step - 1 :: -1], outward, outward[: -2 * step : -1]], step)
    level = known.mean()
    order = min(round(BASELINE_MEMORY_S * fs / step), len(known) // 3)
    predictor = _burg(known - level, order)

    # Fed the recording's own residuals, the prediction keeps its size and does not die away.
    residuals = np.convolve(known - level, np.r_[1, -predictor[::-1]], "valid")
    residuals = np.resize(np.r_[residuals[order::-1], residuals], len(mirrored))
    series = np.r_[known[order - 1 :: -1] - level, residuals]
    for at in range(len(mirrored)):
        series[order + at] += predictor @ series[at : at + order]

    difference = series[order:] + level - mirrored
    places = np.arange(len(difference)) * step
    correction = np.interp(np.arange(len(outward)) + 0.5, places, difference)
    return np.asarray(correction * np.minimum(np.arange(1, len(outward) + 1) / (2 * step), 1))


def _decimated(values: Floats, step: int) -> Floats:
    """Triangular averages, centred on each multiple of `step` but the first."""
    blocks = values[: len(values) // step * step].reshape(-1, step)
    ramp = (np.arange(step) + 0.5) / step**2
    return np.asarray(blocks[:-1] @ ramp + blocks[1:] @ ramp[::-1])


def _burg(series: Floats, order: int) -> Floats:
    """Burg's stable predictor of a value from the `order` before it, oldest first."""
    forward, backward, polynomial = series[1:], series[:-1], np.ones(1)
    for _ in range(order):
        reflection = -2 * (forward @ backward) / (forward @ forward + backward @ backward + 1e-6)
        polynomial = np.r_[polynomial, 0] + reflection * np.r_[0, polynomial[::-1]]
        forward, backward = (
            (forward + reflection * backward)[1:],
            (backward + reflection * forward)[:-1],
        )
    return -polynomial[:0:-1]
