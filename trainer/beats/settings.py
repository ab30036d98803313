"""How much material and how many clauses the beats and the quality get."""

from dataclasses import dataclass, replace
from pathlib import Path


@dataclass(frozen=True, kw_only=True)
class JudgeSettings:
    """One yes-or-no decision, and the tmu classifiers that supply its clauses, one a round."""

    keep: int
    ridge: float
    rounds: int = 4
    clauses: int = 80
    threshold: int = 60
    specificity: float = 4.0
    max_literals: int = 4
    epochs: int = 3
    examples: int = 6000


@dataclass(frozen=True, kw_only=True)
class BeatSettings:
    """Each record gives `plain_s` as it is, and `varied_takes` with noise and other changes."""

    records: int = 22
    plain_s: float = 1806
    varied_takes: int = 5
    varied_s: float = 200
    detector: JudgeSettings = JudgeSettings(keep=112, ridge=3.0, rounds=5)
    classifier: JudgeSettings = JudgeSettings(keep=96, ridge=30.0)


@dataclass(frozen=True, kw_only=True)
class QualitySettings:
    """`motion_recordings` are a user's own, each with a lead and an accelerometer."""

    records: int = 22
    takes: int = 1600
    motion_recordings: tuple[Path, ...] = ()
    shape: JudgeSettings = JudgeSettings(keep=32, ridge=100.0, rounds=3, max_literals=3)
    beats: JudgeSettings = JudgeSettings(keep=88, ridge=100.0, rounds=6, max_literals=3)
    # So few patients supply these rhythms that only small weights carry over to a new one.
    ventricular: JudgeSettings = JudgeSettings(keep=64, ridge=1000.0, rounds=5)


_QUICK = JudgeSettings(keep=24, ridge=1.0, rounds=2, clauses=24, threshold=20, examples=1000)
QUICK_BEATS = BeatSettings(
    records=6,
    plain_s=180,
    varied_takes=2,
    varied_s=40,
    detector=replace(_QUICK, keep=32),
    classifier=_QUICK,
)
QUICK_QUALITY = QualitySettings(
    records=6, takes=50, shape=_QUICK, beats=_QUICK, ventricular=replace(_QUICK, ridge=10.0)
)
