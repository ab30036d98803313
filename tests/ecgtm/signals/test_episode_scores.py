import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from ecgtm.signals.episode_scores import score_episodes

SECONDS = st.lists(st.booleans(), min_size=30, max_size=30).map(np.array)


def spans_of(seconds):
    return np.flatnonzero(np.diff(np.r_[0, seconds, 0])).reshape(-1, 2).tolist()


def test_one_long_episode_finds_two_and_is_correct_once():
    episodes, duration = score_episodes([(10, 20), (30, 40), (70, 80)], [(15, 35), (80, 90)])
    assert episodes == (3, 2, 2, 1)
    assert duration == (30, 10, 30, 10)
    assert (episodes.sensitivity, episodes.predictivity) == (200 / 3, 50)


def test_flutter_and_the_learning_period_count_neither_way():
    reported = [(0, 90), (280, 330), (410.1, 420.3)]
    episodes, duration = score_episodes([(290, 320)], reported, ignored=[(320, 500)], from_s=300)
    assert episodes == (1, 1, 1, 1)
    assert duration == (20, 20, 20, 20)


def test_with_nothing_labelled_there_is_no_sensitivity():
    episodes, _ = score_episodes([], [(1, 2)])
    assert np.isnan(episodes.sensitivity)
    assert episodes.predictivity == 0


@given(SECONDS, SECONDS)
def test_it_agrees_with_counting_second_by_second(labelled, reported):
    episodes, duration = score_episodes(spans_of(labelled), spans_of(reported)[::-1])
    both = labelled & reported
    assert duration == (labelled.sum(), both.sum(), reported.sum(), both.sum())
    assert episodes.found == sum(both[a:b].any() for a, b in spans_of(labelled))
    assert episodes.correct == sum(both[a:b].any() for a, b in spans_of(reported))
