"""Labels, and the counts against them."""

from dataclasses import replace

import numpy as np

from ecgtm.signals.beat_scores import MatchCounts, score
from ecgtm.signals.datasets import PATIENTS
from ecgtm.signals.labelled import DS2, TRAINING, Labelled
from support.random_parts import with_pvcs

RECORD = Labelled(
    "made up",
    fs=100,
    leads=np.zeros((1, 1000)),
    beats=np.array([100, 200, 300, 400, 500, 600]),
    symbols=np.array(list("NVFVNN")),
    flutter=np.array([[700, 800]]),
)


def scored(found, **how):
    samples, labels = zip(*found.items(), strict=True) if found else ((), ())
    return score(RECORD, np.array(samples, int), np.array(labels, str) == "V", **how)


def test_training_sees_no_record_that_is_reported_on():
    assert not set(TRAINING) & {*DS2, *PATIENTS["test"]}


def test_each_kind_of_mistake_is_counted_once():
    found = {115: "N", 200: "V", 300: "V", 416: "V", 498: "N", 505: "N", 600: "V", 750: "V"}
    qrs, pvc, strict = scored(found, from_s=0)
    assert qrs == MatchCounts(
        found=5, missed=1, false=2
    )  # 416 is too late, 505 a double, 750 flutter
    assert pvc == MatchCounts(found=1, missed=1, false=2)
    assert strict == MatchCounts(found=1, missed=1, false=3)


def test_the_first_minutes_are_not_scored_and_nothing_found_is_all_missed():
    assert scored({50: "N", 495: "N"}, from_s=5).qrs == MatchCounts(found=1, missed=1, false=0)
    assert scored({}, from_s=0).qrs == MatchCounts(found=0, missed=6, false=0)


def test_a_pvcs_direction_is_derived_whatever_the_offset():
    signal, samples, is_pvc = with_pvcs(20)
    record = replace(RECORD, fs=360, beats=samples, symbols=np.where(is_pvc, "V", "N"))
    for sign, kind in ((1, 2), (-1, 1)):
        classes = replace(record, leads=sign * signal[None] / 1000 + 5).classes()
        assert classes.tolist() == (kind * is_pvc).tolist()
