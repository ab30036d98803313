"""The heart rate of the shipped models, on signals whose answer is plain."""

import numpy as np
import pytest

import ecgtm
from ecgtm.evaluation.trigger import reports_of
from ecgtm.model import load_model
from ecgtm.model.trigger import TOO_HIGH_BPM
from ecgtm.signals.generated import WAVES, beat_at
from support.random_parts import with_pvcs

FS, HOPS_A_SECOND = 360, 22.5
SECONDS = np.arange(30 * FS) / FS
HISS = np.random.default_rng(0).normal(size=len(SECONDS))


def heart(bpm):
    """A fast heart has short waves."""
    speed = max(1, (bpm / 120) ** 0.8)
    beats = (beat_at((SECONDS - at) * speed, WAVES) for at in np.arange(0, 30, 60 / bpm))
    return sum(beats) + 0.01 * HISS


def rates(millivolts, from_s=18):
    return reports_of(load_model(), millivolts).rates_bpm[round(from_s * HOPS_A_SECOND) :]


@pytest.mark.parametrize("bpm", [30, 60, 180, 290])
def test_a_steady_rate_is_right_to_a_sample_in_twelve_intervals(bpm):
    assert rates(heart(bpm)) == pytest.approx(bpm, rel=0.004)


@pytest.mark.parametrize("bpm", [320, 350, 600])
def test_a_faster_heart_is_out_of_range(bpm):
    assert set(rates(heart(bpm))) == {TOO_HIGH_BPM}


def test_a_file_of_such_a_heart_has_no_rate_either():
    rat, person = (ecgtm.detect_beats(heart(bpm), FS).summary() for bpm in (350, 70))
    assert (rat["heart_rate_bpm"], rat["heart_rate_out_of_range"]) == (None, True)
    assert not person["heart_rate_out_of_range"]


def test_bigeminy_counts_both_beats():
    assert set(rates(with_pvcs(30, every=2)[0] / 1000)) == {72}


@pytest.mark.parametrize("lead", [0 * HISS, 0.2 * HISS, np.sin(2 * np.pi * 50 * SECONDS)])
def test_without_a_heart_it_is_unknown(lead):
    assert not rates(lead, from_s=0).any()


def test_it_is_unknown_four_seconds_after_the_last_beat():
    stopping = np.where(SECONDS < 20.6, heart(60), 0.01 * HISS)
    assert rates(stopping, from_s=23)[0] == 60 and not rates(stopping, from_s=24.1).any()
