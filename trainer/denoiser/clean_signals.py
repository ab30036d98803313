"""Clean signals to train on: real patients, varied, and all else that must not be erased."""

from collections.abc import Callable

import numpy as np
from scipy import signal

from ecgtm.signals.datasets import MITDB_FS, Floats, without_drift
from ecgtm.trainer.corpus import Corpus

Rng = np.random.Generator

# Played at 20/n of their speed, the patients cover about 30 to 220 beats a minute.
SLOWDOWNS = (12, 16, 18, 20, 20, 20, 20, 20, 20, 20, 22, 24, 28)
STEADY_SLOWDOWNS = (16, 18, 20, 20, 20, 22, 24)
SETTLING_SAMPLES = 3 * MITDB_FS
BANDWIDTHS_HZ = (35, 100)
NARROW_BAND_SHARE = 0.1
RHYTHM_SHARE = 0.09
ONSET_SHARE = 0.6
PULSE_SHARE = 0.015


def clean_signal(rng: Rng, corpus: Corpus, length: int) -> tuple[Floats, bool]:
    """`length` samples, and whether they are a ventricular rhythm without ordinary beats."""
    draw = rng.random()
    if draw < PULSE_SHARE:
        return _pulses(rng, length), False
    is_rhythm = draw < PULSE_SHARE + RHYTHM_SHARE
    padded = length + 2 * SETTLING_SAMPLES
    clean = (ventricular_rhythm if is_rhythm else _patient)(rng, corpus, padded)
    if is_rhythm and rng.random() < ONSET_SHARE:
        clean = _in_bouts(rng, clean, _patient(rng, corpus, padded))
    if not is_rhythm:
        for share, add in _ADDITIONS:
            if rng.random() < share:
                clean = add(rng, clean)
    if rng.random() < NARROW_BAND_SHARE:
        band = signal.butter(2, rng.uniform(*BANDWIDTHS_HZ), fs=MITDB_FS, output="sos")
        clean = signal.sosfilt(band, clean)
    clean = without_drift(clean, MITDB_FS)[SETTLING_SAMPLES:-SETTLING_SAMPLES]
    return clean * rng.choice([-1, 1]), is_rhythm


def steady_signal(rng: Rng, corpus: Corpus, length: int) -> tuple[Floats, bool]:
    """As `clean_signal`, but a patient's first lead with nothing added, near its own speed."""
    lead = list(corpus.patients.values())[rng.integers(len(corpus.patients))][0]
    clean = played(rng, lead, length + 2 * SETTLING_SAMPLES, rng.choice(STEADY_SLOWDOWNS))
    clean = without_drift(clean, MITDB_FS)[SETTLING_SAMPLES:-SETTLING_SAMPLES]
    return clean * rng.choice([-1, 1]), False


def played(rng: Rng, recording: Floats, length: int, slowdown: int) -> Floats:
    """A random stretch of the last axis at 20/slowdown of its speed, mirrored if too short."""
    needed = length * 20 // slowdown + 2
    missing = max(needed - recording.shape[-1], 0)
    if missing:
        widths = [(0, 0)] * (recording.ndim - 1) + [(missing, missing)]
        recording = np.pad(recording, widths, mode="reflect")
    first = rng.integers(recording.shape[-1] - needed + 1)
    stretch = recording[..., first : first + needed]
    # Without its mean, since the resampler's ripple would turn an offset into a tone.
    stretch = stretch - stretch.mean(axis=-1, keepdims=True)
    resampled: Floats = signal.resample_poly(stretch, slowdown, 20, axis=-1, padtype="edge")
    return resampled[..., :length]


def _patient(rng: Rng, corpus: Corpus, length: int) -> Floats:
    """Mostly the first lead; else another, or a lead between the two."""
    leads = list(corpus.patients.values())[rng.integers(len(corpus.patients))]
    stretch = played(rng, leads, length, rng.choice(SLOWDOWNS))
    other = stretch[rng.integers(1, len(leads)) if len(leads) > 1 else 0]
    choices = [stretch[0], other, stretch[0] + rng.uniform(-0.9, 0.9) * other]
    lead: Floats = choices[rng.choice(3, p=[0.55, 0.2, 0.25])]
    return lead


def ventricular_rhythm(rng: Rng, corpus: Corpus, length: int) -> Floats:
    """Recorded tachycardia or fibrillation, or a generated wave of that rate."""
    if corpus.rhythms and rng.random() < 0.7:
        recorded = list(corpus.rhythms.values())[rng.integers(len(corpus.rhythms))]
        return played(rng, recorded, length, int(rng.integers(14, 28)))
    turns = _turns(rng, length, rng.uniform(2.2, 8.5), rng.uniform(0, 0.2))
    overtones = enumerate(rng.uniform(0, 1, 4), start=2)
    wave = np.sin(turns) + sum(
        size / order**1.5 * np.sin(order * turns + rng.uniform(0, 2 * np.pi))
        for order, size in overtones
    )
    swell = np.exp(rng.uniform(0, 0.6) * wander(rng, length))
    rhythm: Floats = 0.5 * wave * swell + rng.normal(0, 0.004, length)
    return rhythm


def _in_bouts(rng: Rng, rhythm: Floats, beats: Floats) -> Floats:
    """The two alternate, since a guard takes a second or two to see that a rhythm has begun."""
    rhythm, beats = (without_drift(each, MITDB_FS) for each in (rhythm, beats))
    rhythm *= rng.uniform(0.5, 3) * beats.std() / rhythm.std()
    turn = np.sin(_turns(rng, len(beats), rng.uniform(0.06, 0.12), 0.3))
    share = np.clip(0.5 + 8 * turn, 0, 1)
    return np.asarray(share * rhythm + (1 - share) * beats)


def _pulses(rng: Rng, length: int) -> Floats:
    """Calibration pulses on a quiet line."""
    period = round(rng.uniform(4, 9) * MITDB_FS)
    pulses = np.arange(length) % period < rng.uniform(0.05, 0.12) * MITDB_FS
    line: Floats = rng.choice([-2.0, 2.0]) * pulses + rng.normal(0, rng.uniform(0, 0.003), length)
    return line


def atrial_waves(rng: Rng, length: int, *, is_flutter: bool) -> Floats:
    """The sawtooth of flutter, or the smaller and less regular waves of fibrillation."""
    hz, jitter = (rng.uniform(4, 5.8), 0.01) if is_flutter else (rng.uniform(5, 8), 0.15)
    turns = _turns(rng, length, hz, jitter)
    steepness = rng.uniform(1.5, 2.5) if is_flutter else 1.5
    wave = sum(np.sin(order * turns) / order**steepness for order in (1, 2, 3))
    size = rng.uniform(0.04, 0.13) if is_flutter else rng.uniform(0.02, 0.07)
    return np.asarray(size * rng.choice([-1, 1]) * wave * np.exp(2 * jitter * wander(rng, length)))


def dissociated_p_waves(rng: Rng, length: int) -> Floats:
    """At their own rate, as in complete heart block. In millivolts."""
    cycles = _turns(rng, length, rng.uniform(55, 120) / 60, 0.03) // (2 * np.pi)
    wave = signal.windows.hann(round(rng.uniform(0.085, 0.135) * MITDB_FS))
    size = rng.uniform(0.08, 0.22) * rng.choice([-1, 1])
    return np.asarray(size * np.convolve(np.diff(cycles, prepend=0), wave, "same"))


def fixed_rate_spikes(rng: Rng, length: int) -> Floats:
    """A pacemaker that goes on firing, against a rhythm of unit size. Recorders widen its spike."""
    marks = np.arange(length) % round(60 * MITDB_FS / rng.uniform(55, 90)) == 0
    spike = signal.windows.tukey(int(rng.integers(4, 12)), rng.choice([0.1, 1]))
    size = 2 ** rng.uniform(1, 4.3) * rng.choice([-1, 1])
    return np.asarray(size * np.convolve(marks, spike, "same"))


def _with_atrial_waves(rng: Rng, clean: Floats) -> Floats:
    return clean + atrial_waves(rng, len(clean), is_flutter=rng.random() < 0.5)


def lone_spikes(rng: Rng, length: int) -> Floats:
    """Every few seconds, as from a pacemaker that fails to capture. In millivolts."""
    spikes = np.zeros(length)
    spikes[rng.integers(length, size=length // (4 * MITDB_FS))] = rng.uniform(0.5, 4)
    return int(rng.choice([-1, 1])) * _as_sampled(rng, spikes)


def _as_sampled(rng: Rng, spikes: Floats) -> Floats:
    shape = np.array([1.0, rng.uniform(-0.3, 0.8), rng.uniform(-0.2, 0.1)])
    return np.asarray(np.convolve(spikes, shape, mode="same"))


def _with_pacing(rng: Rng, clean: Floats) -> Floats:
    """A spike a little before each beat."""
    slope = np.abs(np.gradient(clean))
    beats = signal.find_peaks(slope, np.percentile(slope, 99) / 2, distance=MITDB_FS // 3)[0]
    spikes = np.zeros(len(clean))
    spikes[beats - rng.choice([15, 20, 60])] = rng.uniform(0.5, 4) * rng.choice([-1, 1])
    return clean + _as_sampled(rng, spikes)


def _with_pauses(rng: Rng, clean: Floats) -> Floats:
    """Seconds in which the beats shrink to the size of P waves, or to nothing."""
    clean = without_drift(clean, MITDB_FS)
    for _ in range(4):
        length = round(rng.uniform(2, 6) * MITDB_FS)
        first = rng.integers(len(clean) - length)
        depth = rng.choice([1.0, 0.92])
        clean[first : first + length] *= 1 - depth * signal.windows.tukey(length, 60 / length)
    return clean


_ADDITIONS: tuple[tuple[float, Callable[[Rng, Floats], Floats]], ...] = (
    (0.08, _with_atrial_waves),
    (0.05, _with_pacing),
    (0.04, _with_pauses),
    (0.03, lambda rng, clean: clean + lone_spikes(rng, len(clean))),
)


def wander(rng: Rng, length: int) -> Floats:
    """A random curve of unit size that turns about twice a second."""
    points = rng.normal(size=2 * length // MITDB_FS + 2)
    return np.interp(np.linspace(0, len(points) - 1, length), np.arange(len(points)), points)


def _turns(rng: Rng, length: int, hz: float, jitter: float) -> Floats:
    return np.cumsum(2 * np.pi * hz / MITDB_FS * (1 + jitter * wander(rng, length)))
