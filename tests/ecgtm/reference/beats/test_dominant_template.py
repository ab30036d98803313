import numpy as np
import pytest

from ecgtm.codegen.library import library_sources
from ecgtm.model.beats.features import MISMATCH, PVC_FEATURES, QRS_FEATURES
from ecgtm.reference.beats.beat_shape import P_POINTS, QRS_POINTS, T_POINTS, residue_features
from ecgtm.reference.beats.dominant_template import DOMINANT, SLOPE_MISMATCH, DominantTemplate
from ecgtm.reference.beats.qrs import KNOWN_MISMATCH
from ecgtm.reference.denoiser.peaks import SLOT_BITS
from support.random_models import PATHS
from support.random_parts import with_random_parts

POINTS = QRS_POINTS + P_POINTS + T_POINTS
PLACES = np.arange(POINTS)
NORMAL = np.rint(1000 * np.exp(-0.5 * ((PLACES - 8) / 1.2) ** 2)).astype(np.int64)
WIDE = np.rint(-1400 * np.exp(-0.5 * ((PLACES - 8) / 3) ** 2)).astype(np.int64)
SUBTLE = NORMAL * 14 // 10


def beat(shape, points, name, *, on_time=True):
    """Its slot, its mismatch, and the share of beats with its shape."""
    views = np.array([points, points])
    shape.fit(views)
    slot, features, _ = shape.analyse(views, [0] * len(QRS_FEATURES), name)
    return slot, features[MISMATCH], shape.count(slot, on_time)[0]


def after_normal_beats(count):
    shape = DominantTemplate(POINTS)
    for _ in range(count):
        beat(shape, NORMAL, 0)
    return shape


def test_early_beats_never_become_the_dominant_one_however_many():
    shape = after_normal_beats(5)
    slots = {beat(shape, WIDE, 1, on_time=False)[0] for _ in range(40)}
    assert slots == {1}
    assert beat(shape, NORMAL, 0)[:2] == (DOMINANT, 0)


def test_a_new_shape_takes_over_once_it_has_been_on_time_more_often():
    shape = after_normal_beats(10)
    slots = [beat(shape, WIDE, 1)[0] for _ in range(14)]
    assert slots == [1] * 10 + [DOMINANT] * 4
    assert beat(shape, NORMAL, 0)[:2] == (0, 100)


def test_a_subtle_beat_is_set_apart_only_once_the_usual_ones_prove_so_alike():
    assert beat(after_normal_beats(1), SUBTLE, 0)[0] == DOMINANT
    shape = after_normal_beats(30)
    assert beat(shape, SUBTLE, 0, on_time=False)[:2] == (0, 16)
    assert beat(shape, NORMAL, 0)[1] == 0


def test_a_slot_that_the_tracker_gave_to_another_shape_counts_from_the_start():
    shape = after_normal_beats(40)
    shares = [beat(shape, WIDE, 1, on_time=False)[2] for _ in range(20)]
    assert shares[-1] == 9
    assert beat(shape, WIDE, 1 << SLOT_BITS | 1, on_time=False)[2] == 0


def test_a_tilt_is_no_difference_of_the_qrs_but_shows_before_it():
    tilted = residue_features((NORMAL + 10 * PLACES + 50).tolist(), NORMAL.tolist())
    taller = residue_features((2 * NORMAL).tolist(), NORMAL.tolist())
    assert tilted[0] == taller[1] == 0
    assert tilted[1] > 100
    assert taller[0] == 50


@pytest.mark.parametrize("seed", range(len(PATHS)))
def test_only_format_1_gets_the_stages_that_sort_beats_again(seed):
    model = with_random_parts(seed)
    earlier = {"ecgtm_rhythm.c", "ecgtm_sharp_peaks.c", "ecgtm_beat_shapes.c"}
    shared = {"ecgtm_tracker.c", "ecgtm_dominant_template.c"}
    found = set(library_sources(model)) & (earlier | shared)
    assert found == (shared if model.path.beat_template else earlier)


def test_the_features_that_are_taken_by_their_place_are_the_named_ones():
    assert QRS_FEATURES[KNOWN_MISMATCH].phrase == "mismatch with the nearest known shape"
    assert PVC_FEATURES[3 + SLOPE_MISMATCH].phrase == "mismatch of the QRS slopes"
