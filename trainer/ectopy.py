"""Real ventricular beats, set into other patients in any pattern, or strung into a tachycardia.

An unusual beat must not pass for an artifact, and the records hold too few kinds to teach that.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy import ndimage, signal

from ecgtm.signals.datasets import MITDB_FS, Floats, without_drift
from ecgtm.signals.labelled import VENTRICULAR, Labelled
from ecgtm.trainer.denoiser.clean_signals import Rng, wander

# A complex is cut from so long before its R peak to so long after.
BEFORE, AFTER = MITDB_FS // 6, MITDB_FS * 4 // 9
COMPLEXES_A_RECORD = 24
RUN_LENGTHS = (1, 1, 1, 1, 1, 2, 2, 3, 5, 9)


def complexes_of(record: Labelled) -> list[Floats]:
    """Some of the record's ventricular beats that stand alone, each as [lead, sample]."""
    is_alone = np.diff(record.beats, append=0) > AFTER + BEFORE // 2
    beats = record.beats[np.isin(record.symbols, VENTRICULAR) & is_alone & (record.beats > BEFORE)]
    leads = without_drift(record.leads, MITDB_FS)
    step = max(len(beats) // COMPLEXES_A_RECORD, 1)
    return [leads[:, at - BEFORE : at + AFTER].copy() for at in beats[::step]]


def with_ectopy(rng: Rng, clean: Floats, peaks: Sequence[int], bank: Sequence[Floats]) -> Floats:
    """Every few beats of a signal of unit height give way to ventricular ones of a new shape."""
    added, taken, free_from = np.zeros(len(clean)), np.zeros(len(clean)), 0
    for before, peak in pairwise(peaks):
        if before < free_from or rng.random() < 0.6:
            continue
        shape = 2 ** rng.uniform(-0.8, 1.3) * random_complex(rng, bank)
        at = max(peak - round(rng.uniform(0.1, 0.45) * (peak - before)), before + 2 * BEFORE)
        first, interval = at - BEFORE // 2, rng.uniform(0.3, 0.55) * MITDB_FS
        for _ in range(rng.choice(RUN_LENGTHS)):
            _add(added, at, rng.uniform(0.8, 1.2) * shape)
            at += round(interval * rng.uniform(0.9, 1.1))
            if rng.random() < 0.2:
                shape = np.abs(shape).max() * random_complex(rng, bank)
        free_from = next((later for later in peaks if later > at + 2 * BEFORE), len(clean))
        taken[first : free_from - BEFORE] = 1
    return _replaced(clean, taken, added)


def with_bigeminy(rng: Rng, clean: Floats, peaks: Sequence[int], bank: Sequence[Floats]) -> Floats:
    """Every second or third beat gives way to the same shape, or to two in alternation."""
    shapes = [
        2 ** rng.uniform(-0.5, 1.5) * random_complex(rng, bank) for _ in range(rng.integers(1, 3))
    ]
    every, earliness = rng.choice([2, 2, 3]), rng.uniform(0.1, 0.5)
    added, taken = np.zeros(len(clean)), np.zeros(len(clean))
    for number, index in enumerate(range(1, len(peaks) - 1, every)):
        before, peak, after = peaks[index - 1 : index + 2]
        at = max(peak - round(earliness * (peak - before)), before + 2 * BEFORE)
        _add(added, at, rng.uniform(0.93, 1.07) * shapes[number % len(shapes)])
        taken[at - BEFORE // 2 : after - BEFORE] = 1
    return _replaced(clean, taken, added)


def tachycardia(rng: Rng, length: int, bank: Sequence[Floats]) -> Floats:
    """At 130 to 300 a minute, and turning from one shape into others more or less."""
    interval = MITDB_FS * 60 / rng.uniform(130, 300)
    jitter, turning = rng.uniform(0, 0.12), rng.uniform(0, 0.8)
    times = np.cumsum(interval * rng.normal(1, jitter, int(1.2 * length / interval))).astype(int)
    wave = np.zeros(length)
    for order in range(3):
        # The faster the rhythm, the shorter its ST and T.
        shape = random_complex(rng, bank)
        kept = min(round(1.5 * interval), len(shape))
        shape = shape[:kept] * signal.windows.tukey(kept, 0.4)
        sizes = (order == 0) + turning * wander(rng, length) * rng.uniform(0.3, 1)
        for at in times[times < length]:
            _add(wave, at + order * rng.integers(-4, 5), sizes[at] * shape)
    return wave + rng.normal(0, rng.uniform(0.003, 0.02), length)


def random_complex(rng: Rng, bank: Sequence[Floats]) -> Floats:
    """Of unit height, seen from any angle between the two leads, a little narrower or wider."""
    leads, angle = bank[int(rng.integers(len(bank)))], rng.uniform(0, 2 * np.pi)
    shape = np.cos(angle) * leads[0] + 0.6 * np.sin(angle) * leads[-1]
    samples = np.arange(len(shape))
    shape = np.interp(BEFORE + (samples - BEFORE) * rng.uniform(0.8, 1.25), samples, shape)
    shape = (shape - np.linspace(shape[0], shape[-1], len(shape))) * signal.windows.tukey(
        len(shape), 0.2
    )
    return np.asarray(shape / (np.abs(shape).max() + 1e-6))


def widened(shape: Floats, share: float) -> Floats:
    """A complex whose QRS lasts longer by that share."""
    samples = np.arange(len(shape)) - BEFORE
    return np.interp(samples, samples + share * samples.clip(-30, 30), shape)


def _replaced(clean: Floats, taken: Floats, added: Floats) -> Floats:
    return np.asarray(clean * (1 - ndimage.uniform_filter1d(taken, BEFORE // 2)) + added)


def _add(wave: Floats, at: int, shape: Floats) -> None:
    if at >= BEFORE:
        room = wave[at - BEFORE : at - BEFORE + len(shape)]
        room += shape[: len(room)]
