import numpy as np
import pytest
from scipy import signal

from ecgtm.model.trigger import TRIGGER_FEATURES
from ecgtm.reference.denoiser.iir import TAP_BITS
from ecgtm.reference.fixed import ints
from ecgtm.reference.trigger.newest_peaks import NewestPeaks, band_taps, padded_taps
from support.random_parts import with_pvcs

HOPS = ints(with_pvcs(20)[0]).reshape(-1, 16)


def test_the_band_pass_takes_the_qrs_and_neither_offset_nor_mains():
    _, response = signal.freqz(band_taps(16) / 2**TAP_BITS, worN=[0, 17, 50, 60], fs=360)
    offset, qrs, *mains = np.abs(response)
    assert offset == 0 and qrs > 0.9 and max(mains) < 0.001


@pytest.mark.parametrize("hop", range(2, 66, 2))
def test_the_taps_fit_two_hops_and_their_sum_fits_32_bits(hop):
    taps = padded_taps(hop)
    assert len(taps) % 2 == 0 and len(taps) <= 2 * hop and np.abs(taps).sum() < 2**16


def test_the_high_peaks_are_the_r_peaks():
    peaks = NewestPeaks(16).process(HOPS)
    places = ((peaks.rows + 1) * 16 - peaks.ages)[peaks.features[:, 1] > -8]
    assert peaks.features.shape[1] == len(TRIGGER_FEATURES)
    assert places[places > 360] == pytest.approx(with_pvcs(20)[1][1:], abs=2)


def test_blocks_of_any_size_give_the_same_features():
    stage = NewestPeaks(16)
    pieces = [stage.process(block).features for block in np.array_split(HOPS, 200)]
    assert np.array_equal(np.vstack(pieces), NewestPeaks(16).process(HOPS).features)
