"""The mixtures that the quality is learned from, and their labels."""

import numpy as np
import pytest
from scipy import signal

from ecgtm.model.quality.features import BEATS_LOST, VENTRICULAR
from ecgtm.signals.labelled import Labelled
from ecgtm.trainer import ectopy
from ecgtm.trainer.corpus import Corpus
from ecgtm.trainer.quality import clean_signals, faults
from ecgtm.trainer.quality.labels import (
    BEAT_BAND_HZ,
    UNKNOWN,
    height,
    in_band,
    moves_st,
    noise_share,
)
from ecgtm.trainer.quality.mixtures import (
    LENGTH,
    ONSET_S,
    no_ecg_mixture,
    rhythm_mixture,
    steady_mixture,
)
from ecgtm.trainer.quality.sources import ROUND, mixtures_of, sources_of
from support.mixtures import FS, made_up_noise
from support.random_models import heartbeats
from support.random_parts import with_pvcs


def labelled(every):
    lead, samples, is_pvc = with_pvcs(60, every=every)
    symbols = np.where(is_pvc, "V", "N")
    return Labelled("a", FS, lead[None] / 1000, samples, symbols, np.zeros((0, 2), int))


@pytest.fixture(scope="module")
def sources():
    return sources_of([labelled(7)], Corpus({}, made_up_noise()))


@pytest.mark.parametrize("every", [7, 1000])
def test_of_a_rhythm_only_the_onset_is_taught_to_the_beats_lost_output(every):
    sources = sources_of([labelled(every)], Corpus({}, made_up_noise()))
    assert bool(sources.complexes) == (every == 7)
    mixtures = list(mixtures_of(sources, range(len(ROUND)), 0))
    for number, (millivolts, labels, *_) in enumerate(mixtures):
        assert millivolts.shape == labels[0].shape == (LENGTH,)
        assert np.isfinite(millivolts).all()
        kind = ROUND[number % len(ROUND)]
        if kind is no_ecg_mixture:
            assert labels[:, -1].tolist() == [1, 1, 0]
        elif kind is steady_mixture:
            assert set(labels[VENTRICULAR]) == set(labels[BEATS_LOST]) == {UNKNOWN}
        elif kind is not rhythm_mixture:
            assert set(labels[VENTRICULAR]) == {0}
        else:
            assert labels[VENTRICULAR].max() == 1
            assert labels[BEATS_LOST].max() < 1
            assert (labels[BEATS_LOST] != UNKNOWN).sum() <= ONSET_S * FS
    assert {value for mixture in mixtures for value in np.unique(mixture.labels[BEATS_LOST])} == {
        -1,
        0,
        1,
    }


def test_the_noise_share_counts_its_own_band_alone():
    clean, t = heartbeats(20), np.arange(20 * FS) / FS
    size = 0.2 * np.sqrt(2) * height(in_band(clean, BEAT_BAND_HZ))
    inside, below = (
        noise_share(clean, size * np.sin(2 * np.pi * hz * t), BEAT_BAND_HZ)[10 * FS]
        for hz in (14, 0.5)
    )
    assert inside == pytest.approx(0.2, rel=0.02)
    assert below < 0.001


def test_the_st_level_is_moved_by_a_swing_and_not_by_an_offset_or_hum():
    clean, t = heartbeats(20), np.arange(20 * FS) / FS
    size = 0.1 * np.ptp(clean)
    swing, hum = (size * np.sin(2 * np.pi * hz * t) for hz in (2.5, 50))
    assert moves_st(clean, swing).mean() > 0.8
    for harmless in (swing / 5, hum, 5 * size + 0 * t):
        assert not moves_st(clean, harmless)[FS:-FS].any()


@pytest.mark.parametrize("seed", range(4))
def test_a_lead_is_lost_where_it_is_off_and_nowhere_else(sources, seed):
    clean, labels = heartbeats(40) / 1200, np.zeros((3, LENGTH), np.int8)
    lead = clean.copy()
    faults.take_lead_off(np.random.default_rng(seed), sources.corpus, lead, labels)
    first, last = np.flatnonzero(lead != clean)[[0, -1]]
    assert set(labels[BEATS_LOST, first + FS // 2 : last - FS // 2]) == {1}
    assert not labels[BEATS_LOST, : max(first - FS, 0)].any()
    assert not labels[BEATS_LOST, last + FS :].any()


def test_exercise_raises_the_rate_and_keeps_the_qrs_as_wide():
    rest = heartbeats(60, bpm=60) / 1200
    run = clean_signals.sped_up(np.random.default_rng(0), rest)
    widths = []
    for lead in (rest, run):
        peaks = signal.find_peaks(lead, 0.7)[0]
        assert len(peaks) == 60
        widths.append(np.median(signal.peak_widths(lead, peaks)[0]))
    assert len(run) < 0.6 * len(rest)
    assert widths[1] == pytest.approx(widths[0], rel=0.1)


def test_ventricular_beats_take_the_place_of_normal_ones(sources):
    clean = heartbeats(60, bpm=60) / 1200
    peaks = signal.find_peaks(clean, 0.7)[0]
    lead = ectopy.with_ectopy(np.random.default_rng(0), clean, peaks.tolist(), sources.complexes)
    assert 15 < np.isclose(lead[peaks], clean[peaks]).sum() < 50
    # The made-up PVC is far wider than the normal beat.
    assert np.mean(np.abs(lead) > 0.4) > 2 * np.mean(np.abs(clean) > 0.4)


@pytest.mark.parametrize("seed", range(4))
def test_a_strung_tachycardia_is_as_fast_as_one(sources, seed):
    wave = ectopy.tachycardia(np.random.default_rng(seed), LENGTH, sources.complexes)
    hertz, power = signal.welch(wave, FS, nperseg=4 * FS)
    assert 2 <= hertz[np.argmax(power)] <= 10


@pytest.mark.parametrize("seed", range(4))
def test_bigeminy_keeps_its_pattern(sources, seed):
    clean = heartbeats(60, bpm=60) / 1200
    peaks, rng = signal.find_peaks(clean, 0.7)[0], np.random.default_rng(seed)
    lead = ectopy.with_bigeminy(rng, clean, peaks.tolist(), sources.complexes)
    replaced = np.flatnonzero(~np.isclose(lead[peaks], clean[peaks]))
    assert set(np.diff(replaced)) in ({2}, {3})
