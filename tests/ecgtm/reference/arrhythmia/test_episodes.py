from ecgtm.model import load_model
from ecgtm.model.arrhythmia import Hysteresis
from ecgtm.reference.arrhythmia.episodes import Cusum
from ecgtm.reference.arrhythmia.rate import PAUSE, Rate
from ecgtm.stream import Options


def answers(votes):
    decision = Cusum(Hysteresis(limit=10, begin=25, end=15))
    return decision, [decision.add(own, -at) and decision.is_yes for at, own in enumerate(votes)]


def test_one_strong_vote_does_not_turn_a_decision():
    assert not any(answers([-5, 1000, -10, 1000, -10])[1])


def test_a_turn_is_dated_to_the_last_votes_that_agreed():
    decision, turned = answers([-5, -5, -5, 10, 10, -3, 10])
    assert (turned.index(True), decision.age) == (6, -2)


def test_it_turns_back_at_its_own_sum():
    assert answers([10] * 3 + [-10])[0].is_yes
    assert not answers([10] * 3 + [-10] * 2)[0].is_yes


def has_pause(is_jolted):
    """Ten clean beats, two unusable seconds that may hold a false beat, and a readable line."""
    rate, changes = Rate(load_model().path, Options()), []
    for hop in range(500):
        is_beat = (hop < 200 and hop % 20 == 0) or (is_jolted and hop == 210)
        changes += rate.step(500 * is_beat, 200 <= hop < 245, False, False, 0)
    return any(kind == PAUSE and lasts for kind, lasts, _ in changes)


def test_only_a_jolt_that_is_unusable_and_large_forgets_the_readable_beats():
    def readable_after(level, is_unusable):
        rate = Rate(load_model().path, Options())
        rate.readable = 8
        rate.note_low_bands(level, is_unusable)
        return rate.readable

    assert [readable_after(*each) for each in ((10, True), (10, False), (-10, True))] == [0, 8, 8]


def test_a_pause_outlasts_a_wavering_grade_but_not_a_jolt():
    assert [has_pause(False), has_pause(True)] == [True, False]


def test_the_peaks_of_a_jolt_are_no_readable_beats_although_they_are_detected_after_it():
    rate, readable = Rate(load_model().path, Options()), []
    for hop in range(100):
        list(rate.step(500 * (hop in (48, 56, 64, 90)), hop < 45, False, False, 0))
        readable.append(rate.readable)
    assert (readable[89], readable[90]) == (0, 1)
