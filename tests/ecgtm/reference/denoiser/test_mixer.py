import numpy as np
import pytest

from ecgtm.reference.denoiser.components import Splitter
from ecgtm.reference.denoiser.mixer import DriftTaken, Mixer
from ecgtm.reference.fixed import ints
from ecgtm.trainer.denoiser.design import design_path
from support.recipes import path_settings

PATH = design_path(path_settings())
LATE = PATH.front_hops + PATH.lookahead_hops + 1
RNG = np.random.default_rng(0)
HOPS = ints(np.cumsum(RNG.normal(0, 20, 9600)) + RNG.normal(9000, 500, 9600)).reshape(-1, PATH.hop)


def mixed(shares):
    """The output in line with HOPS, and the components in line with both."""
    start = int(HOPS[0, 0])
    components = Splitter(PATH, None, start).process(HOPS)
    shares = np.broadcast_to(ints(shares), (len(HOPS), PATH.components))
    output, _ = Mixer(PATH, start).process(HOPS, components, shares, shares.max(axis=1))
    return output[LATE:], components.fast[PATH.front_hops :][: len(HOPS) - LATE]


def test_no_share_takes_nothing():
    assert np.array_equal(mixed(0)[0], HOPS[:-LATE])


def test_every_share_leaves_the_first_samples_level():
    assert np.abs(mixed(256)[0] - HOPS[0, 0]).max() <= 1


def test_shares_glide_linearly_between_boundaries():
    shares = np.zeros((len(HOPS), PATH.components), dtype=int)
    shares[:, 2] = np.random.default_rng(1).integers(0, 257, len(HOPS))
    output, fast = mixed(shares)
    boundaries = shares[LATE - 1 :, 2] / 256
    glide = np.interp(
        np.arange(output.size) + 0.5, np.arange(len(boundaries)) * PATH.hop, boundaries
    )
    assert np.abs(HOPS[:-LATE] - glide.reshape(output.shape) * fast[:, 2] - output).max() < 0.6


def test_what_was_taken_of_the_drift_is_held_while_the_gate_is_shut():
    gate = ints([0, 0, 256, 256, 0, 0])
    taken = DriftTaken(9000).process(ints([9000, 9100, 9200, 9300, 9400, 5000]), gate, gate)
    assert (taken // 256).tolist() == [0, 0, 100, 200, 200, 200]


def test_a_start_at_the_rail_does_not_leave_the_output_there():
    opened = np.full(200, 256)
    taken = DriftTaken(32767).process(np.zeros(200, dtype=int), opened, opened)
    assert 16384 <= -taken[-1] // 256 < 16400


@pytest.mark.parametrize("first_sample", [-300, 1500])
def test_a_share_that_follows_the_movement_does_not_make_the_baseline_creep(first_sample):
    drift = np.resize([-300, -296, -292, -296], 20_000)
    shares, gate = np.where(np.diff(drift, prepend=0) > 0, 256, 200), np.full(len(drift), 256)
    gate[:100] = shares[:100] = 0
    free, returned = (
        drift - DriftTaken(first_sample, bits).process(drift, shares, gate) / 256
        for bits in (None, 9)
    )
    assert abs(free[-1] - free[0]) > 5000
    assert np.abs(returned - returned[0]).max() < 300


def test_the_baseline_does_not_return_while_the_gate_is_shut():
    gate = np.repeat([256, 0], [400, 400])
    taken = DriftTaken(0, 4).process(5 * np.arange(800), gate // 2, gate)
    assert np.ptp(taken[399:]) == 0
