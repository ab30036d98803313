"""From votes to a grade."""

import numpy as np
import pytest

from ecgtm.model.quality import Quality
from ecgtm.model.quality.features import QUALITIES, VENTRICULAR
from ecgtm.model.schema import Clause, Condition, Feature, Pool
from ecgtm.reference.quality.grades import GradeFeatures, Grades, quality_of


@pytest.mark.parametrize(
    ("tallies", "quality"),
    [
        ((0, 0, 0), "good"),
        ((0, 0, 1), "good"),
        ((1, 0, 0), "rhythm"),
        ((0, 1, 0), "unusable"),
        ((1, 1, 0), "unusable"),
        ((0, 1, 1), "rhythm"),
    ],
)
def test_lost_beats_are_unusable_but_in_vt_or_vf_and_never_good(tallies, quality):
    assert QUALITIES[quality_of(np.array([tallies]))[0]] == quality


def test_a_rhythm_saves_up_to_its_reserve_and_noise_saves_nothing():
    looks_like_vf = Clause(conditions=(Condition(0, 1, 1),), weights=(0, 0, 70))
    quality = Quality(
        features=(Feature(measure="zero", against="zero"),),
        pool=Pool(bias=(0, 0, -30), clauses=(looks_like_vf,)),
        reserve=100,
    )
    seen = np.array([0, 0, 0, 1, 1, 1, 1, 0, 0, 0, 0, 0, 1])
    tallies = Grades(quality).process(GradeFeatures(seen, seen[:, None]))[:, VENTRICULAR]
    assert tallies.tolist() == [-30, -30, -30, 40, 80, 100, 100, 70, 40, 10, -20, -30, 40]
