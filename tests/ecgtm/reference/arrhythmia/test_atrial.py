import numpy as np
import pytest

from ecgtm.model.arrhythmia.features import AF_FEATURES
from ecgtm.reference.arrhythmia.atrial import AtrialFeatures, PWave, features_of_beat_times

PHRASES = [feature.phrase for feature in AF_FEATURES]
NEIGHBOUR = "RR intervals over 6 % from every neighbour in the Poincaré plot"


def mean_features(intervals, is_v=False):
    beats = np.cumsum(intervals).astype(np.int64)
    rows, _ = features_of_beat_times(beats, np.resize(is_v, len(beats)), 360)
    return dict(zip(PHRASES, rows[60:].mean(axis=0), strict=True))


def test_random_intervals_have_the_turning_points_and_differences_of_theory():
    features = mean_features(np.random.default_rng(0).uniform(200, 400, 3000))
    assert features["RR intervals that are turning points"] == pytest.approx(200 / 3, abs=2)
    # The difference of two uniform values passes d with probability (1 - d / width)**2.
    # The thresholds are multiples of a whole number of samples, which is 9 here.
    for percent, share in ((12, 4 * 9 / 300), (25, 8 * 9 / 300)):
        expected = 100 * (1 - share * 300 / 200) ** 2
        assert features[f"RR intervals over {percent} % from the one before"] == pytest.approx(
            expected, abs=3
        )
    assert 2 * features["heart rate"] == pytest.approx(72, abs=2)
    assert features[NEIGHBOUR] > 40


def test_atrial_bigeminy_is_irregular_from_beat_to_beat_only():
    features = mean_features([200, 400] * 100)
    assert features["RR intervals over 25 % from the one before"] > 98
    assert features["RR intervals over 6 % from the second before"] == features[NEIGHBOUR] == 0


def test_intervals_beside_a_pvc_do_not_count():
    features = mean_features([300, 300, 300, 180, 420] * 40, [False, False, False, True, False])
    assert features["RR intervals over 3 % from the one before"] == 0
    assert features["ventricular beats"] == pytest.approx(20, abs=2)


def test_an_unknown_p_wave_is_neither_present_nor_absent():
    def shares(p_wave):
        stage = AtrialFeatures(360)
        return [stage.add(300, False, False, p_wave) for _ in range(20)][-1][-6:]

    assert shares(None) == [0] * 6
    assert shares(PWave(10, 30, 5)) == [100, 100, 0, 0, 100, 0]
    assert shares(PWave(80, 3, 60)) == [0, 0, 100, 100, 0, 100]
