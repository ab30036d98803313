from ecgtm.model.arrhythmia import Hysteresis
from ecgtm.reference.arrhythmia.episodes import Decision


def answers(votes):
    decision = Decision(Hysteresis(limit=10, begin=25, end=15))
    return decision, [decision.add(own, -at) and decision.is_yes for at, own in enumerate(votes)]


def test_one_strong_vote_does_not_turn_a_decision():
    assert not any(answers([-5, 1000, -10, 1000, -10])[1])


def test_a_turn_is_dated_to_the_last_votes_that_agreed():
    decision, turned = answers([-5, -5, -5, 10, 10, -3, 10])
    assert (turned.index(True), decision.age) == (6, -2)


def test_it_turns_back_at_its_own_sum():
    assert answers([10] * 3 + [-10])[0].is_yes
    assert not answers([10] * 3 + [-10] * 2)[0].is_yes
