import numpy as np
import pywt

from ecgtm.reference.denoiser.wavelet import Octaves
from ecgtm.trainer.denoiser.design import design_path
from support.recipes import path_settings

PATH = design_path(path_settings())


def test_the_octaves_are_pywavelets_stationary_transform_within_two_counts():
    samples = np.random.default_rng(0).integers(-10000, 10000, 4096)
    # The kernel is the autocorrelation of db2's low-pass, which is what its MRA applies.
    smooth, *details = pywt.mra(samples, "db2", PATH.wavelet_levels, transform="swt")
    *octaves, rest = (x[PATH.wavelet_hops * PATH.hop :] for x in Octaves(PATH, 0).process(samples))
    expected = [smooth + sum(details[:level]) for level in range(PATH.wavelet_levels + 1)]
    for level, approximation in enumerate(expected):
        found = rest + sum(octaves[::-1][:level])
        assert np.abs(found - approximation[: len(found)])[200:].max() < 2
