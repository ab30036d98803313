"""What is counted among the peaks and levels of a window."""

import numpy as np

from ecgtm.model.quality.features import QUALITY_FEATURES
from ecgtm.reference.denoiser.peaks import Peak
from ecgtm.reference.quality.prominence import LONG_HOPS, prominence


def features_of(peaks, levels, height):
    """`peaks` are (level, is familiar, mismatch, mismatch with the commonest shape)."""
    window = np.zeros((1, Peak.BANDS, LONG_HOPS), dtype=np.int64)
    columns = [Peak.LEVEL, Peak.FAMILIAR, Peak.MISMATCH, Peak.MAIN_MISMATCH]
    for at, peak in enumerate(peaks):
        window[0, columns, 5 * at] = peak
    row = prominence(window, np.array([levels]), np.array([height]))[0].tolist()
    return {feature.phrase: value for feature, value in zip(QUALITY_FEATURES, row, strict=False)}


def test_two_beats_among_three_unfamiliar_peaks():
    peaks = [(80, 1, 4, 4), (78, 1, 8, 10), (84, 0, 45, 61), (70, 0, 50, 50), (50, 0, 70, 70)]
    levels = [84] * 6 + [64] * 6 + [40] * 36
    assert features_of(peaks, levels, 80) == {
        "familiar peaks in 2 s": 2,
        "unfamiliar peaks in 2 s within 6 dB of the usual QRS": 1,
        "unfamiliar peaks in 2 s within 12 dB of the usual QRS": 2,
        "unfamiliar peaks in 2 s within 12 dB of the highest": 2,
        "peaks in 2 s within 6 dB of the highest": 3,
        "highest unfamiliar peak in 2 s against the usual QRS": 4,
        "highest familiar peak in 2 s against the usual QRS": 0,
        "highest unfamiliar peak in 2 s against the highest familiar one": 4,
        "least mismatch of a high peak in 2 s with a known shape": 4,
        "mean mismatch of the high peaks in 2 s with known shapes": 19,
        "mean mismatch of the high peaks in 2 s with the commonest shape": 25,
        "mean level of the QRS bands in 2 s against their highest": 48 - 84,
        "time in 2 s with the QRS bands within 12 dB of that": 6,
        "time in 2 s with the QRS bands within 18 dB of that": 12,
    }


def test_a_boundary_without_a_peak_is_no_rival_however_low_the_usual_qrs():
    features = features_of([], [0] * LONG_HOPS, 0)
    assert not any(value for phrase, value in features.items() if "peaks in" in phrase)
    assert features["least mismatch of a high peak in 2 s with a known shape"] == 100
