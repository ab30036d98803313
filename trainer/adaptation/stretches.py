"""Finds the quiet stretches and the noise of an unlabelled lead. All results are at 360 Hz.

The shipped model supplies beats and grades, so that all models are scored on the same stretches.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import ndimage, signal

from ecgtm.beats.arrays import detect_beats
from ecgtm.cleaning.arrays import noise_timeline
from ecgtm.model.quality.features import QUALITIES
from ecgtm.recordings.recording import Mask
from ecgtm.signals import mixing
from ecgtm.signals.datasets import MITDB_FS, Floats, without_drift
from ecgtm.signals.median_beat import noise_of, r_peaks
from ecgtm.signals.stress import EPISODE_SECONDS, EPISODES, Patient
from ecgtm.stream import MAINS_HZ

STRETCH_S, FLAT_S, PATIENT_S = 15, 1, EPISODES * EPISODE_SECONDS
# Shares of a stretch's power, drift aside, that differ from its median beat. Between the two, the
# difference is neither faint enough to pass for clean nor clearly more than the heart's own.
QUIET_SHARE, NOISY_SHARE = 0.03, 0.1
NOTCH_Q = 15
BEAT_FADE, NOISE_FADE = MITDB_FS // 10, MITDB_FS // 2


def unbroken_runs(lead: Floats, fs: float) -> Iterator[Floats]:
    """The parts between gaps and flat lines."""
    # NaN differs from itself, so a gap is never part of a flat run.
    lengths = np.diff(np.flatnonzero(np.r_[True, lead[1:] != lead[:-1], True]))
    is_flat = np.repeat(lengths >= FLAT_S * fs, lengths)
    return (lead[run] for run in runs_of(~is_flat & np.isfinite(lead)))


def find_stretches(run: Floats) -> tuple[list[Floats], list[Floats]]:
    """The quiet pieces, and the pieces of noise: a regular rhythm less its median beat.

    With a PVC or an irregular rhythm, that difference holds the heart too and is not taken. An
    irregular rhythm is quiet if every second is graded good.
    """
    # Hum can be on all of a device's signal, and the public training data has enough of it.
    notches = [signal.tf2sos(*signal.iirnotch(hz, NOTCH_Q, MITDB_FS)) for hz in MAINS_HZ]
    run = signal.sosfiltfilt(np.vstack(notches), run)
    clean = without_drift(run, MITDB_FS)
    is_quiet, noise = np.zeros(len(run), dtype=np.bool_), []
    for at in np.array_split(np.arange(len(run)), len(run) // (STRETCH_S * MITDB_FS)):
        if residual := noise_of(run[at]):
            difference = without_drift(residual[0], MITDB_FS) / clean[at].std()
            is_quiet[at] = difference.var() < QUIET_SHARE
            if _is_noise(difference) and "V" not in detect_beats(run[at], MITDB_FS).labels:
                noise.append(residual[0])
        else:
            grades = noise_timeline(clean[at], MITDB_FS)["quality"]
            is_quiet[at] = (grades == QUALITIES[0]).all()
    return [clean[each] for each in runs_of(is_quiet)], noise


def _is_noise(difference: Floats) -> bool:
    """It must be in most seconds, or it could be a few ectopic beats that were not labelled."""
    usual = np.median([second.var() for second in np.array_split(difference, STRETCH_S)])
    return bool(difference.var() > NOISY_SHARE and usual > QUIET_SHARE)


def patient_of(name: str, pieces: Sequence[Floats]) -> Patient:
    """Clean pieces in millivolts, joined at their R peaks and repeated to `PATIENT_S`."""
    length, clean = PATIENT_S * MITDB_FS, max(pieces, key=len)
    if len(clean) < length:
        whole_beats = list(map(_from_beat_to_beat, pieces))
        repeats = length // sum(len(piece) - 2 * BEAT_FADE for piece in whole_beats) + 1
        clean = mixing.cross_fade(whole_beats * repeats, BEAT_FADE)
    found = detect_beats(clean[:length], MITDB_FS)
    inside = (found.samples >= MITDB_FS) & (found.samples <= length - MITDB_FS)
    pvcs = found.samples[inside & (found.labels == "V")]
    return Patient(name, clean[:length], found.samples[inside], tuple(pvcs.tolist()))


def joined_noise(pieces: Sequence[Floats]) -> Floats:
    return mixing.cross_fade([mixing.unit_power(piece) for piece in pieces], NOISE_FADE)


def _from_beat_to_beat(piece: Floats) -> Floats:
    peaks = r_peaks(piece)
    has_beats = len(peaks) > 1 and peaks[-1] - peaks[0] > MITDB_FS
    return piece[peaks[0] - BEAT_FADE : peaks[-1] + BEAT_FADE] if has_beats else piece


def runs_of(mask: Mask) -> list[slice]:
    return [run for (run,) in ndimage.find_objects(ndimage.label(mask)[0])]
