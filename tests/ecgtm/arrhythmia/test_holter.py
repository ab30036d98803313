import numpy as np
import pytest
import wfdb

from ecgtm.arrhythmia.files import write_rhythms
from ecgtm.arrhythmia.holter import Extreme, Holter
from ecgtm.beats import FoundBeats
from ecgtm.beats.episodes import Episode

FS = 1000


def found(intervals_s, labels=None, episodes=(), unusable=()):
    samples = np.rint(FS * np.cumsum([0.5, *intervals_s])).astype(np.int64)
    labels = np.array(list((labels or "").ljust(len(samples), "N")))
    seconds = np.isin(np.arange(samples[-1] // FS + 1), unusable)
    return FoundBeats(FS, samples, labels, 1 * (labels == "V"), None, seconds, episodes=episodes)


def test_rates_and_the_longest_pause():
    pause = Episode("pause", 25.5, 29.5)
    whole = Holter(found([1] * 20 + [0.5] * 10 + [4] + [1] * 11, episodes=(pause,))).whole()
    assert whole.highest_rate == Extreme(120, 20.5)
    assert whole.lowest_rate == Extreme(pytest.approx(60 * 8 / 11), 25.5)
    assert whole.mean_rate_bpm == pytest.approx(60 * 42 / 40)
    assert (whole.longest_interval, whole.episodes["pause"]) == (Extreme(4, 25.5), 1)


def test_an_interval_over_unusable_time_is_no_pause():
    whole = Holter(found([1] * 10 + [9] + [1] * 10, unusable=range(12, 18))).whole()
    assert (whole.longest_interval.value, whole.mean_rate_bpm, whole.readable_s) == (1, 60, 24)


def test_couplets_runs_and_burdens_are_over_readable_time():
    af = Episode("af", 20, 35)
    beats = found([1] * 39, "NVNVVNVVVNVVVVVN", episodes=(af,), unusable=range(30, 40))
    whole = Holter(beats).whole()
    assert (whole.pvcs, whole.couplets, whole.runs) == (11, 1, 2)
    assert whole.pvc_burden_percent == pytest.approx(100 * 11 / 30)
    assert whole.af_burden_percent == pytest.approx(100 * 10 / 30)


def test_hrv_leaves_out_premature_beats_and_af():
    sinus = [0.98, 1.02] * 10
    af = Episode("af", 43, 60)
    whole = Holter(found([*sinus, 0.6, 1.4, *sinus, *[0.5, 1.1] * 8], episodes=(af,))).whole()
    assert whole.premature_supraventricular == 1
    assert whole.sdnn_ms == pytest.approx(np.std(sinus * 2, ddof=1) * 1000)
    assert whole.rmssd_ms == pytest.approx(40)


def test_hrv_leaves_out_the_interval_of_a_dropped_beat():
    sinus = [0.98, 1.02] * 10
    assert Holter(found([*sinus, 2.0, *sinus])).whole().rmssd_ms == pytest.approx(40)


@pytest.mark.parametrize("count", range(1, 10))
def test_a_few_regular_beats_have_no_premature_one(count):
    assert Holter(found([1.0] * count)).whole().premature_supraventricular == 0


def test_beats_that_are_missed_in_vt_give_no_long_interval_and_no_low_rate():
    intervals = [*[1.0] * 20, *[0.3] * 40, 6.0, *[0.3] * 40, *[1.0] * 20]
    whole = Holter(found(intervals, episodes=(Episode("vt", 21, 51),))).whole()
    assert (whole.longest_interval.value, whole.lowest_rate.value) == pytest.approx((1, 60))


def test_the_hours_add_up_to_the_whole():
    holter = Holter(found([1] * 4000 + [0.8] * 5000, "NNV" * 2000))
    hours = holter.hours()
    assert [hour.start_s for hour in hours] == [0, 3600, 7200]
    assert [round(hour.mean_rate_bpm) for hour in hours] == [60, 73, 75]
    assert sum(hour.pvcs for hour in hours) == holter.whole().pvcs == 2000


def test_without_beats_nothing_is_made_up():
    nothing = np.zeros(0, dtype=np.int64)
    whole = Holter(
        FoundBeats(FS, nothing, nothing.astype(str), nothing, None, np.ones(9, bool))
    ).whole()
    assert (whole.mean_rate_bpm, whole.lowest_rate, whole.sdnn_ms, whole.af_burden_percent) == (
        None,
    ) * 4


def test_annotations_name_the_gravest_rhythm(tmp_path):
    episodes = (Episode("af", 0, 20), Episode("vt", 5, 8), Episode("tachycardia", 6, 30))
    write_rhythms(found([1] * 30, episodes=episodes), 30 * FS, tmp_path / "a.rhythm")
    labels = wfdb.rdann(str(tmp_path / "a"), "rhythm")
    changes = dict(zip(labels.sample / FS, labels.aux_note, strict=True))
    assert changes == {0: "(AFIB", 5: "(VT", 8: "(AFIB", 20: "(SVTA"}
