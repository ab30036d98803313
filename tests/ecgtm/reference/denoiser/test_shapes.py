import numpy as np

from ecgtm.reference.denoiser.shapes import Shapes, extremes


def anchors(values, **options):
    return extremes(np.array(values), np.array([0]), len(values), **options)[0].tolist()


def test_a_notched_trough_keeps_its_anchor_whichever_side_is_deeper():
    left, right = [0, 60, 0, -101, -90, -90, -90, -99, 0], [0, 60, 0, -99, -90, -90, -90, -101, 0]
    assert (anchors(left), anchors(right)) == ([3, 1], [7, 1])
    assert anchors(left, centred=True) == anchors(right, centred=True) == [5, 1]


def test_a_level_line_is_anchored_in_its_middle():
    assert anchors([7] * 5, centred=True) == [2, 2]


def test_an_offset_spoils_the_match_of_values_and_not_that_of_slopes():
    shapes, qrs = Shapes(5, 5, alike=20, count_bits=5), np.array([[0, -100, 900, -200, 0]] * 2)
    slot, _ = shapes.learn(qrs, shapes.match(qrs, np.abs(qrs).sum(axis=1)))
    moved = qrs + 400
    match = shapes.match(moved, np.abs(moved).sum(axis=1))
    assert match.mismatches[slot] == 52
    assert shapes.of_slopes(moved, match).mismatches[slot] == 0
    assert shapes.of_slopes(-qrs, match).mismatches[slot] == 100
