"""Transient changes of the ECG. A denoiser that relies on earlier beats must keep them."""

from collections.abc import Callable

import numpy as np
from scipy import signal

from ecgtm.reference.fixed import Ints
from ecgtm.signals.datasets import MITDB_FS, Floats
from ecgtm.signals.median_beat import beat_rows, r_peaks
from ecgtm.trainer.denoiser.clean_signals import Rng, atrial_waves

BEFORE, AFTER = round(0.3 * MITDB_FS), round(0.55 * MITDB_FS)
BOUT_S = (9, 22)
LEAST_BEATS = 20
# Atrial waves are so small that losing them costs next to nothing in SNR.
FLUTTER_WEIGHT, P_WEIGHT = 1.3, 1.8


def changes(rng: Rng, clean: Floats) -> tuple[Floats, Floats]:
    """What a change adds to `clean`, and what is new at each moment: that, or its going again."""
    beats = r_peaks(clean)
    rows = beat_rows(clean, beats, BEFORE, AFTER)
    if len(rows) < LEAST_BEATS:
        return np.zeros(len(clean)), np.zeros(len(clean))
    bouts = np.cumsum(rng.uniform(*BOUT_S, len(clean) // (BOUT_S[0] * MITDB_FS) + 1)) * MITDB_FS
    bout = np.searchsorted(bouts, np.arange(len(clean)))
    is_on = bout % 2 == 1
    if rng.random() < FLUTTER_SHARE:
        added = atrial_waves(rng, len(clean), is_flutter=True) * is_on
        return added, FLUTTER_WEIGHT * added
    kinds, shares = zip(*_KINDS, strict=True)
    change = kinds[rng.choice(len(kinds), p=shares)]
    shape = change(rng, np.median(rows, axis=0))
    if change is _dropped:
        beats = beats[rng.random(len(beats)) < rng.uniform(0.15, 0.35)]
    added, absent = (_at(beats[side[beats]], shape, len(clean)) for side in (is_on, ~is_on))
    injected_change = added - absent * (bout > 0) * (change is not _dropped)
    return added, injected_change * (P_WEIGHT if change is _p_change else 1)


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


FLUTTER_SHARE = 0.25
_KINDS: tuple[tuple[Callable[[Rng, Floats], Floats], float], ...] = (
    (_st_shift, 0.35),
    (_t_change, 0.25),
    (_p_change, 0.3),
    (_dropped, 0.1),
)
