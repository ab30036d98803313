"""What must not be lost, even at a cost in SNR.

Least squares shrinks whatever is uncertain, and a new change of the ECG is the most uncertain.
So the training target is the clean signal plus a multiple of such changes.
"""

import numpy as np
from scipy import ndimage

from ecgtm.signals.datasets import MITDB_FS, Floats, without_drift
from ecgtm.signals.median_beat import r_peaks

Weights = tuple[float, float, float]
SNR_DB, NO_WEIGHTS = (2.0, 7.0, 18.0), (0.0, 0.0, 0.0)
NOISE_SPAN_S = 6
RHYTHM_EMPHASIS = 0.35
QRS_EMPHASIS = 0.02
ATYPICAL_BEAT_EMPHASIS = 0.6
QRS_REACH = MITDB_FS // 8
# A beat is atypical if its QRS correlates less than this with the median one.
ATYPICAL_BELOW = 0.8
# Low enough for a smooth ventricular beat.
WIDE_QRS_HZ = (4, 20)


def of_change(new: Floats, weights: Weights, clean: Floats, noise: Floats, fs: int) -> Floats:
    """Under loud noise a small wave cannot be read anyway, and keeping it would keep the noise."""
    power = ndimage.uniform_filter1d(without_drift(noise, fs) ** 2, NOISE_SPAN_S * fs)
    snr_db = 10 * np.log10((clean.var() + 1e-9) / power.clip(min=1e-9))
    return np.asarray(new * np.interp(snr_db, SNR_DB, weights))


def of_beats(clean: Floats, is_rhythm: bool) -> Floats:
    """From a clean signal at 360 Hz."""
    if is_rhythm:
        return RHYTHM_EMPHASIS * clean
    shares, beats = np.zeros(len(clean)), r_peaks(clean, WIDE_QRS_HZ)
    beats = beats[(beats > QRS_REACH) & (beats < len(clean) - QRS_REACH)]
    if len(beats) > 1:
        around = beats[:, None] + np.arange(-QRS_REACH, QRS_REACH)
        likeness = np.corrcoef(np.median(clean[around], axis=0), clean[around])[0, 1:]
        sizes = np.where(likeness < ATYPICAL_BELOW, ATYPICAL_BEAT_EMPHASIS, QRS_EMPHASIS)
        shares[around] = sizes[:, None] * np.sqrt(np.hanning(2 * QRS_REACH))
    return shares * clean
