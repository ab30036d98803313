"""The energy, window and rhythm stages, and the features made of them."""

import numpy as np
from scipy import ndimage

from ecgtm.model.measures import DB_PER_LEVEL, measure_names
from ecgtm.model.schema import GROUP_HOPS, Feature
from ecgtm.reference.denoiser.components import Splitter
from ecgtm.reference.denoiser.features import Meter, feature_values
from ecgtm.reference.fixed import ints
from ecgtm.reference.version1.rhythm import beat_lead_hops, match_lead_hops
from ecgtm.trainer.denoiser.design import design_path
from ecgtm.trainer.denoiser.feature_set import offered_features
from support.random_models import heartbeats, version_1_path
from support.recipes import path_settings

PATH = design_path(path_settings())
NOISY = heartbeats(60) + np.random.default_rng(0).normal(0, 30, 60 * 360)


def measured(samples, path=PATH):
    hops = ints(np.round(samples)).reshape(-1, path.hop)
    components = Splitter(path, None, int(hops[0, 0])).process(hops)
    values = Meter(path, int(hops[0, 0])).process(components).values
    return components, values, dict(zip(measure_names(path), values.T, strict=True))


def test_levels_are_scipys_sliding_statistics_within_a_decibel():
    components, _, named = measured(NOISY)
    in_hop = (components.fast[:, 3] ** 2.0).sum(axis=1)
    energy = in_hop + np.r_[0, in_hop[:-1]]
    width = PATH.window_groups * GROUP_HOPS
    trailing = {"size": width, "origin": (width - 1) // 2}
    lows = np.minimum.reduceat(energy, np.arange(1, len(energy), GROUP_HOPS))
    ends = np.arange(400, len(energy), GROUP_HOPS)
    expected = {
        "now": energy[ends - PATH.lookahead_hops],
        "mean": ndimage.uniform_filter1d(energy, **trailing)[ends],
        "peak": ndimage.maximum_filter1d(energy, **trailing)[ends],
        "floor": np.exp(
            [np.log(lows[:n][-PATH.window_groups :]).mean() for n in ends // GROUP_HOPS]
        ),
    }
    for kind, energies in expected.items():
        # Levels round down, by 0.6 dB on average.
        errors = named[f"{kind}.band3"][ends] * DB_PER_LEVEL + 0.6 - 10 * np.log10(energies)
        assert np.abs(errors).max() < 1, kind


def test_features_ignore_an_offset_exactly_and_scale_and_sign_nearly():
    features = offered_features(PATH)
    rounded = np.round(NOISY)
    plain, shifted, scaled = (
        feature_values(PATH, features, measured(x)[1])[600:]
        for x in (4 * rounded, 4 * rounded + 9000, -16 * rounded)
    )
    assert np.array_equal(plain, shifted)
    assert np.median(np.abs(plain - scaled)) == 0
    assert np.mean(np.abs(plain - scaled) <= 2) > 0.85


def test_a_feature_saturates():
    values = np.zeros((1, len(measure_names(PATH))), dtype=np.int64)
    values[0, 1] = 150
    both = [
        Feature(measure="reference", against="zero"),
        Feature(measure="zero", against="reference"),
    ]
    assert feature_values(PATH, both, values).tolist() == [[127, -128]]


def test_in_version_1_the_phase_counts_from_each_beat():
    _, _, named = measured(NOISY, version_1_path())
    phase = named["phase"][PATH.front_hops + PATH.lookahead_hops :]
    at_beats = np.flatnonzero(phase == beat_lead_hops(PATH) + match_lead_hops(PATH))[8:] * PATH.hop
    period = 360 * 60 / 70
    assert np.abs(at_beats % period - period / 2).max() <= PATH.hop
    assert np.abs(np.diff(at_beats) - period).max() <= PATH.hop


def test_in_version_1_beats_match_the_earlier_ones_and_noise_does_not():
    noise = np.random.default_rng(1).normal(0, 5000, len(NOISY))
    misfits = [
        np.median(measured(x, version_1_path())[2]["misfit.remainder"][900:])
        for x in (NOISY, NOISY + noise)
    ]
    assert misfits[0] * DB_PER_LEVEL < -10
    assert misfits[1] * DB_PER_LEVEL > -2


def test_the_reference_sinks_slowly_in_a_pause():
    paused = NOISY.copy()
    paused[30 * 360 : 35 * 360] = 0
    named = measured(paused)[2]
    assert np.ptp(named["mean.qrs"][400:]) * DB_PER_LEVEL > 40
    assert np.ptp(named["reference"][400:]) * DB_PER_LEVEL < 12
