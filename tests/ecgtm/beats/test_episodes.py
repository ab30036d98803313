import numpy as np

from ecgtm.beats.episodes import paired
from ecgtm.model.arrhythmia import EPISODE_KINDS


def spans(kind, *times_s):
    return [one[1:] for one in paired((EPISODE_KINDS.index(kind), at_s) for at_s in times_s)]


def test_runs_that_adjoin_are_one_episode():
    assert spans("vt", 1, 2, 2, 3, 5, 6, 6) == [(1, 3), (5, np.inf)]


def test_pauses_on_both_sides_of_one_beat_are_two():
    assert spans("pause", 1, 5, 5, 9) == [(1, 5), (5, 9)]
