"""Transient changes of the ECG. A denoiser that relies on earlier beats must keep them."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import signal

from ecgtm.reference.fixed import Ints
from ecgtm.signals.datasets import MITDB_FS, Floats
from ecgtm.signals.median_beat import beat_rows, r_peaks
from ecgtm.trainer.denoiser.clean_signals import Rng, atrial_waves, dissociated_p_waves
from ecgtm.trainer.denoiser.emphasis import NO_WEIGHTS, Weights

BEFORE, AFTER = round(0.3 * MITDB_FS), round(0.55 * MITDB_FS)
BOUT_S = (9, 22)
LEAST_BEATS = 20
LASTING_SHARE = 0.3


class Change(NamedTuple):
    """`weights` are the multiples of it that join the training target, at `emphasis.SNR_DB`.

    Small waves need more, because losing them costs next to nothing in SNR.
    """

    share: float
    weights: Weights
    of_beat: Callable[[Rng, Floats], Floats] | None = None  # from the median beat
    of_length: Callable[[Rng, int], Floats] | None = None  # waves that ignore the beats


def changes(rng: Rng, clean: Floats) -> tuple[Floats, Floats, Weights]:
    """What a change adds to `clean`, what is new (that change, or its going), and its weights."""
    beats = r_peaks(clean)
    rows = beat_rows(clean, beats, BEFORE, AFTER)
    if len(rows) < LEAST_BEATS:
        return np.zeros(len(clean)), np.zeros(len(clean)), NO_WEIGHTS
    bouts = np.cumsum(rng.uniform(*BOUT_S, len(clean) // (BOUT_S[0] * MITDB_FS) + 1)) * MITDB_FS
    bout = np.searchsorted(bouts, np.arange(len(clean)))
    is_on = bout % 2 == 1
    change = CHANGES[rng.choice(len(CHANGES), p=[each.share for each in CHANGES])]
    if change.of_length:
        added = change.of_length(rng, len(clean)) * (is_on | (rng.random() < LASTING_SHARE))
        return added, added, change.weights
    assert change.of_beat
    shape, is_dropped = change.of_beat(rng, np.median(rows, axis=0)), change.of_beat is _dropped
    if is_dropped:
        beats = beats[rng.random(len(beats)) < rng.uniform(0.15, 0.35)]
    added, absent = (_at(beats[side[beats]], shape, len(clean)) for side in (is_on, ~is_on))
    return added, added - absent * (bout > 0) * (not is_dropped), change.weights


def _at(beats: Ints, shape: Floats, length: int) -> Floats:
    marks = np.bincount(beats, minlength=length).astype(float)
    return np.asarray(signal.oaconvolve(marks, shape)[BEFORE : BEFORE + length])


def _span(first_s: float, last_s: float) -> slice:
    return slice(BEFORE + round(first_s * MITDB_FS), BEFORE + round(last_s * MITDB_FS))


def _wave(median: Floats, span: slice) -> Floats:
    """That part of the median beat, over the straight line between its ends."""
    wave, part = np.zeros(len(median)), median[span]
    wave[span] = part - np.linspace(part[0], part[-1], len(part))
    return wave


def _st_shift(rng: Rng, median: Floats) -> Floats:
    shift, span = np.zeros(len(median)), _span(rng.uniform(0.03, 0.08), rng.uniform(0.22, 0.36))
    size_mv = rng.uniform(0.08, 0.3) * rng.choice([-1, 1])
    shift[span] = size_mv * signal.windows.tukey(span.stop - span.start, rng.uniform(0.3, 0.8))
    return shift


def _t_change(rng: Rng, median: Floats) -> Floats:
    """The T wave flattens, inverts or grows."""
    span = _span(rng.uniform(0.1, 0.16), rng.uniform(0.42, 0.54))
    return float(rng.choice([-2.2, -2, -1.7, -1, 1])) * _wave(median, span)


def _p_change(rng: Rng, median: Floats) -> Floats:
    """The P wave vanishes or inverts."""
    return float(rng.choice([-1, -1, -2])) * _wave(median, _span(-0.29, rng.uniform(-0.1, -0.06)))


def _dropped(rng: Rng, median: Floats) -> Floats:
    """A P wave is not conducted."""
    return -_wave(median, _span(-0.08, rng.uniform(0.42, 0.54)))


# The weights keep each change within its limit on the validation patients, at about 0.4 dB.
CHANGES = (
    Change(0.18, (0.6, 2.0, 1.7), _st_shift),
    Change(0.13, (0.6, 2.1, 1.7), _t_change),
    Change(0.15, (0.5, 1.8, 1.8), _p_change),
    Change(0.05, (0.75, 0.75, 0.75), _dropped),
    Change(0.14, (0.2, 0.8, 1.0), of_length=partial(atrial_waves, is_flutter=True)),
    Change(0.11, (0.0, 0.2, 0.8), of_length=partial(atrial_waves, is_flutter=False)),
    Change(0.24, (0.0, 0.3, 5.0), of_length=dissociated_p_waves),
)
