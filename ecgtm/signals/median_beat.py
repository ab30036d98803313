"""A recording's median beat, and what differs from it. With no clean twin, that is its noise."""

import numpy as np
from scipy import ndimage, signal

from ecgtm.reference.fixed import Ints, ints
from ecgtm.signals.datasets import MITDB_FS, Floats, in_band
from ecgtm.signals.labelled import nearest

QRS_BAND_HZ = (8, 25)
QRS_REACH = MITDB_FS // 14
# A beat's own stretch begins this share of an interval before its R peak.
LEAD_SHARE = 0.35
LEAST_BEATS = 12
# No interval of a regular rhythm is further from the one before it.
REGULAR_STEP = 0.15
LEAST_LIKENESS = 0.85


def r_peaks(lead: Floats, band_hz: tuple[float, float] = QRS_BAND_HZ) -> Ints:
    """The beats of a lead at 360 Hz whose QRS stands out. They are aligned with each other."""
    sharp = in_band(lead, band_hz)
    size = np.sqrt(ndimage.uniform_filter1d(sharp**2, QRS_REACH).clip(min=0))
    usual = np.median(size[: len(size) // 720 * 720].reshape(-1, 720).max(axis=1))
    peaks = signal.find_peaks(size, 0.45 * usual, distance=MITDB_FS // 4)[0]
    peaks = peaks[(peaks > 2 * QRS_REACH) & (peaks < len(lead) - 2 * QRS_REACH)]
    if not len(peaks):
        return ints([])
    around = sharp[peaks[:, None] + np.arange(-QRS_REACH // 2, QRS_REACH // 2)]
    sign = 1 if around.max(axis=1).sum() >= -around.min(axis=1).sum() else -1
    return ints(peaks + (sign * around).argmax(axis=1) + -QRS_REACH // 2)


def beat_rows(lead: Floats, beats: Ints, before: int, after: int) -> Floats:
    """[beat, sample] around each beat that has room for it."""
    inside = beats[(beats >= before) & (beats + after <= len(lead))]
    return np.asarray(lead[inside[:, None] + np.arange(-before, after)])


def noise_of(lead: Floats) -> tuple[Floats, float] | None:
    """A regular rhythm less its median beat, and that remainder's share of its power.

    None where the rhythm is not regular, since ectopic beats would pass for noise.
    """
    beats = r_peaks(lead)
    intervals = np.diff(beats)
    if len(beats) < LEAST_BEATS or np.abs(np.diff(np.log(intervals))).max() > REGULAR_STEP:
        return None
    qrs = signal.detrend(beat_rows(lead, beats, QRS_REACH, QRS_REACH), axis=1)
    if np.corrcoef(np.median(qrs, axis=0), qrs)[0, 1:].mean() < LEAST_LIKENESS:
        return None
    noise, _ = less_median_beat(lead, beats)
    times = np.arange(beats[0], beats[-1])
    # What is left of a QRS is mostly its own variation. It is swapped for the noise just before.
    smooth = signal.sosfiltfilt(signal.butter(2, 5, fs=MITDB_FS, output="sos"), noise)
    in_qrs = np.clip(3 - 3 * nearest(times, beats)[1] / (1.2 * QRS_REACH), 0, 1)
    rough = noise - smooth
    noise = smooth + (1 - in_qrs) * rough + in_qrs * np.roll(rough, 3 * QRS_REACH)
    return noise - noise.mean(), float(noise.var() / lead[times].var())


def less_median_beat(lead: Floats, beats: Ints) -> tuple[Floats, Floats]:
    """The lead from its first beat to its last, less its median beat, and that beat."""
    intervals = np.diff(beats)
    before, after = round(LEAD_SHARE * intervals.max()), int(intervals.max())
    rows = beat_rows(lead, beats, before, after)
    median = np.median(rows - rows.mean(axis=1, keepdims=True), axis=0)
    # Each beat fades into the next, so that no step is left between them.
    times = np.arange(beats[0], beats[-1])
    last = np.searchsorted(beats, times, side="right") - 1
    since, until = times - beats[last], beats[last + 1] - times
    turn = np.clip(0.5 + (LEAD_SHARE - until / intervals[last]) / 0.1, 0, 1)
    heart = (1 - turn) * median[before + since] + turn * median[np.maximum(before - until, 0)]
    return lead[times] - heart, median
