"""What the 32-bit entry point makes of offsets and of lost samples, with the shipped model."""

import numpy as np
import pytest

from ecgtm.layout import status_column
from ecgtm.model import load_model
from ecgtm.model.quality.features import UNUSABLE
from ecgtm.reference.front_end import NO_SAMPLE
from ecgtm.reference.wide import WideReference
from ecgtm.stream import Options
from support.random_parts import with_pvcs

FS, COUNTS_PER_UV = 360, 20
MICROVOLTS, BEATS, _ = with_pvcs(50, FS, every=99)
SECONDS = np.arange(len(MICROVOLTS)) / FS


def cleaned(offset_mv, lost=False):
    """The output and each sample's status, aligned with the input."""
    model = load_model()
    readings = np.rint(COUNTS_PER_UV * (MICROVOLTS + 1000.0 * offset_mv)).astype(np.int64)
    stream = WideReference(model, Options(), 1000 * COUNTS_PER_UV)
    output = stream.process(np.where(lost, NO_SAMPLE, readings))
    rows = output.status.repeat(model.hop, axis=0)
    return output.samples[model.delay_samples :], rows[model.delay_samples :]


def beat_errors(output, first_s, last_s):
    """The largest error of each beat in microvolts, its own level and slope aside."""
    around = BEATS[(first_s * FS + 60 < BEATS) & (last_s * FS > BEATS), None] + np.arange(-60, 130)
    errors = output[around] - MICROVOLTS[around].astype(float)
    return np.abs(errors - np.linspace(errors[:, 0], errors[:, -1], 190).T).max(axis=1)


@pytest.mark.parametrize("offset_mv", [0, 300, -300])
def test_a_steady_offset_changes_nothing_but_the_level(offset_mv):
    output, _ = cleaned(offset_mv)
    assert np.ptp(output[15 * FS :] - MICROVOLTS[15 * FS : len(output)]) <= 1


def test_an_offset_that_wanders_over_300_mv_is_followed_without_a_gap():
    output, _ = cleaned(300 - 6 * SECONDS)
    assert output[FS:].min() > -32768
    assert beat_errors(output, 15, 44).max() < 100


@pytest.mark.parametrize(("jump_mv", "lost_s"), [(250, 0), (-15, 0), (0, 0.1), (-400, 5)])
def test_a_jump_or_a_loss_is_marked_and_all_is_right_two_seconds_later(jump_mv, lost_s):
    end_s, model = 25 + lost_s, load_model()
    output, status = cleaned(100 + jump_mv * (SECONDS >= 25), (SECONDS >= 25) & (end_s > SECONDS))
    is_unusable = status[:, status_column(model, "quality")] == UNUSABLE
    marked = np.flatnonzero(output[FS:] == NO_SAMPLE) + FS
    assert 24.9 <= marked[0] / FS <= 25 and end_s <= marked[-1] / FS <= end_s + 0.35
    assert is_unusable[marked].all() and not is_unusable[round((end_s + 2) * FS) :].any()
    assert beat_errors(output, end_s + 2, 44).max() < 50
    rates = status[15 * FS :, status_column(model, "heart_rate_bpm")]
    assert set(rates) <= {0, 72} and rates[-1] == 72


def test_single_lost_samples_are_bridged():
    output, _ = cleaned(100, np.random.default_rng(0).random(len(SECONDS)) < 0.01)
    assert output[FS:].min() > -32768
    assert np.median(beat_errors(output, 15, 44)) < 50


@pytest.mark.parametrize(("height_mv", "width"), [(12, 1), (-700, 1), (40, 3)])
def test_a_pacing_spike_over_10_mv_is_kept_in_its_place_and_is_no_beat(height_mv, width):
    starts = np.arange(20 * FS, 40 * FS, 320)
    spikes_mv = np.zeros(len(SECONDS))
    spikes_mv[starts[:, None] + np.arange(width)] = height_mv
    (plain, plain_status), (output, status) = cleaned(100), cleaned(100 + spikes_mv)
    assert np.flatnonzero(np.abs(output - plain) > 5000).tolist() == starts.tolist()
    assert (output - plain)[starts] == pytest.approx(np.sign(height_mv) * 10_000, abs=1500)
    rate = status_column(load_model(), "heart_rate_bpm")
    assert np.abs(status[:, rate] - plain_status[:, rate]).max() <= 1
