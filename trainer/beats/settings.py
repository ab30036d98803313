"""How many mixtures and how many clauses the beats get."""

from dataclasses import dataclass

from msgspec.structs import replace

from ecgtm.trainer.settings import PoolSettings


@dataclass(frozen=True, kw_only=True)
class BeatSettings:
    """Each record gives `plain_s` as it is, and `varied_mixtures` with noise and other changes."""

    records: int = 22
    plain_s: float = 1806
    varied_mixtures: int = 6
    varied_s: float = 200
    # For the classifier: atrial waves bend a QRS, and any beat among them may be early.
    fibrillation_share: float = 0.25
    detector: PoolSettings = PoolSettings(keep=104, ridge=40.0, rounds=14)
    # Patients' PVCs differ so much that only small weights carry over to a new one.
    classifier: PoolSettings = PoolSettings(keep=56, ridge=400.0, rounds=10)


_QUICK = PoolSettings(keep=24, ridge=1.0, rounds=4, clauses=24, threshold=100, examples=1000)
QUICK_BEATS = BeatSettings(
    records=6,
    plain_s=180,
    varied_mixtures=2,
    varied_s=40,
    detector=replace(_QUICK, keep=32),
    classifier=_QUICK,
)
