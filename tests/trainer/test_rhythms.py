import numpy as np
import pytest

from ecgtm.signals.labelled import Labelled
from ecgtm.trainer import rhythms
from ecgtm.trainer.arrhythmia.recordings import VENTRICULAR, of_labelled
from support.rhythms import FS, WAVES, lead_of, sinus

TIMES = sinus(0.5, 119)
BEATS = np.rint(TIMES * FS).astype(np.int64)
NO_FLUTTER = np.zeros((0, 2), dtype=np.int64)
RECORD = Labelled(
    "a", FS, lead_of(120, (WAVES, TIMES))[None], BEATS, np.full(len(BEATS), "N"), NO_FLUTTER
)


def made(rhythm, seed):
    return rhythms.with_rhythms(np.random.default_rng(seed), RECORD, [rhythm], [], {})


@pytest.mark.parametrize("seed", range(4))
def test_a_pause_keeps_the_records_own_hiss_and_holds_no_qrs(seed):
    record = made(lambda rng, waves: rhythms.RhythmStretch(np.zeros(6 * FS), [], []), seed)
    longest = np.diff(record.beats).argmax()
    line = record.leads[0, record.beats[longest] + FS : record.beats[longest + 1] - FS]
    assert np.ptp(line) < 0.2
    assert np.diff(line).std() == pytest.approx(0.008 * np.sqrt(2), rel=0.3)


@pytest.mark.parametrize(
    "rhythm", [rhythms.slow_rhythm, rhythms.large_pvcs, rhythms.supraventricular_run]
)
def test_each_label_lies_on_a_beat(rhythm):
    record = made(rhythm, 1)
    assert not np.array_equal(record.beats, BEATS)
    around = record.leads[0].take(record.beats[:, None] + np.arange(-40, 41), mode="clip")
    assert np.ptp(around, axis=1).min() > 0.3


def test_runs_of_four_fast_pvcs_are_labelled_vt_and_couplets_are_not(tmp_path):
    run = made(rhythms.ventricular_run, 2)
    truth = of_labelled(run, tmp_path).truth[VENTRICULAR, run.beats]
    assert np.array_equal(truth, run.symbols == "V")
    assert not of_labelled(made(rhythms.large_pvcs, 2), tmp_path).truth[VENTRICULAR].any()
