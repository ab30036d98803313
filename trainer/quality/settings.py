"""How many mixtures and how many clauses the quality gets."""

from dataclasses import dataclass
from pathlib import Path

from msgspec.structs import replace

from ecgtm.trainer.settings import PoolSettings


@dataclass(frozen=True, kw_only=True)
class QualitySettings:
    """`motion_recordings` are a user's own, each with a lead and an accelerometer."""

    records: int = 22
    clean_leads: int = 34
    mixtures: int = 4600
    validation_patients: int = 7
    motion_recordings: tuple[Path, ...] = ()
    shape: PoolSettings = PoolSettings(keep=56, ridge=50.0, rounds=12, max_literals=3)
    beats: PoolSettings = PoolSettings(keep=72, ridge=400.0, rounds=10, max_literals=3)
    # So few patients supply these rhythms that only small weights carry over to a new one.
    ventricular: PoolSettings = PoolSettings(keep=56, ridge=1200.0, rounds=10)


_QUICK = PoolSettings(keep=24, ridge=1.0, rounds=4, clauses=24, threshold=100, examples=1000)
QUICK_QUALITY = QualitySettings(
    records=6,
    clean_leads=0,
    mixtures=125,
    validation_patients=0,
    shape=_QUICK,
    beats=_QUICK,
    ventricular=replace(_QUICK, ridge=40.0),
)
