import numpy as np
import pytest
from scipy import signal

from ecgtm.reference.denoiser.iir import LowPass
from ecgtm.reference.fixed import ints
from ecgtm.trainer.denoiser.design import design_path
from support.recipes import path_settings

PATH = design_path(path_settings())
FILTERS = [*PATH.drift.filters, PATH.notch.filter]


@pytest.mark.parametrize("iir", FILTERS, ids=lambda iir: f"{iir.cutoff_hz} Hz")
def test_it_is_scipys_filter_within_one_and_a_half_counts(iir):
    decimated = np.random.default_rng(0).integers(-20000, 20000, 3000)
    sections = []
    for a1, a2 in np.array(iir.sections_q28) / 2**28:
        b0 = (1 + a1 + a2) / 4
        sections.append([b0, 2 * b0, b0, 1, a1, a2])
    taps = np.array(iir.taps_q14[::-1]) / 2**14
    expected = signal.lfilter(taps, 1, signal.sosfilt(sections, decimated))
    assert np.abs(LowPass(iir).process(decimated) - expected).max() < 1.5


@pytest.mark.parametrize("offset", [-32768, -7, 12345, 32767])
def test_a_constant_passes_exactly(offset):
    for iir in FILTERS:
        assert set(LowPass(iir, offset).process(ints([offset] * 300)).tolist()) == {offset}
        assert LowPass(iir).process(ints([offset] * 2000))[-1] == offset
