"""Signals that the device synthesizes for itself."""

import numpy as np
import pytest

from ecgtm.codegen.rates import HIGHEST_HZ, LOWEST_HZ
from ecgtm.firmware.protocol import DIGEST_FACTOR, LOST_FUZZ, MAX_PAYLOAD_BYTES
from ecgtm.host.hil import comparison
from ecgtm.host.hil.segments import LONGEST_SEGMENT, SegmentBatch, digest
from ecgtm.host.hil.signals import SignalSet
from ecgtm.host.hil.synthetic import SyntheticSignal, synthetic_signals
from ecgtm.host.link.device import Device
from ecgtm.model import load_model
from ecgtm.reference.front_end import NO_SAMPLE


def batch(segments, *, is_wide=False, hum=0):
    return SegmentBatch(is_wide, 0, 0, 16384, hum, np.array(segments))


def test_a_segment_runs_straight_to_its_end_and_rounds_towards_its_start():
    assert batch([[3, 0, 10], [3, 0, 0]]).samples().tolist() == [3, 6, 10, 7, 4, 0]


def test_hum_is_a_triangle_and_16_bits_clip():
    assert batch([[4, 0, 0]], hum=100).samples().tolist() == [100, 0, -100, 0]
    assert batch([[1, 0, 32767]], hum=100).samples().tolist() == [32767]


def test_only_wide_samples_can_be_lost():
    segments = [[2, LOST_FUZZ, 0]]
    assert batch(segments, is_wide=True).samples().tolist() == [NO_SAMPLE] * 2
    assert batch(segments).samples().any()


def test_the_digest_is_horners_rule():
    assert digest(np.array([2, -1])) == (2 * DIGEST_FACTOR - 1) % 2**32
    assert digest(np.zeros(0, int)) == 0


@pytest.mark.parametrize("fs", [LOWEST_HZ, 360, HIGHEST_HZ])
def test_every_request_fits_its_fields(fs):
    for each in (each for synthetic in synthetic_signals(fs) for each in synthetic.batches):
        assert len(each.payload()) <= MAX_PAYLOAD_BYTES
        assert 1 <= each.segments[:, 0].min() <= each.segments[:, 0].max() <= LONGEST_SEGMENT


def test_a_wrong_checksum_fails_the_run_though_the_samples_then_agree(board, monkeypatch):
    short = SyntheticSignal("short", [batch([[200, 9, 500]])])
    monkeypatch.setattr(comparison, "synthetic_signals", lambda _: [short])
    monkeypatch.setattr(comparison, "with_test_vectors", lambda source, *_, **__: source)
    monkeypatch.setattr(comparison, "probes", lambda _: [])
    with Device(load_model(), port=board.port) as device:
        assert not comparison.verify(device, SignalSet("", []), thorough=True).failed
        monkeypatch.setattr(comparison, "digest", lambda values: digest(values + 1))
        run = comparison.verify(device, SignalSet("", []), thorough=True)
    assert (run.verdict, run.mismatches) == ("FAIL", 2)
