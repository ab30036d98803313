"""The part that says how far the signal can be trusted."""

from collections.abc import Collection, Sequence
from typing import Annotated, ClassVar

from msgspec import Meta

from ecgtm.model.clauses import Feature, Pool
from ecgtm.model.part import Outcomes, Part, PoolRole, Status
from ecgtm.model.quality.features import (
    OPPOSITES,
    QUALITIES,
    QUALITY_FEATURES,
    QUALITY_OUTPUTS,
    VERSION2_QUALITY_FEATURES,
)
from ecgtm.model.signal_path import SignalPath
from ecgtm.stream import Word

_JOB = "say when shape or beats cannot be read, and tell VT and VF from noise"


def _effect(weights: Sequence[int]) -> str:
    votes = zip(QUALITY_OUTPUTS, OPPOSITES, weights, strict=True)
    return (
        ", ".join(yes if weight > 0 else no for yes, no, weight in votes if weight) or "no effect"
    )


class Quality(Part, frozen=True, kw_only=True, omit_defaults=True):
    """Clauses on `QUALITY_FEATURES` and then `features`, which vote on `QUALITY_OUTPUTS`.

    A ventricular rhythm saves up to `reserve` votes, which carry it through a doubtful second.
    Before format version 3, no quality was `extended`: it had no memory of the last beats' noise.
    """

    features: Annotated[tuple[Feature, ...], Meta(min_length=1, max_length=100)]
    pool: Pool
    reserve: Annotated[int, Meta(ge=1, le=32767)]
    extended: bool = False

    POOLS: ClassVar = {
        "quality": PoolRole("pool", "Q", _JOB, QUALITY_FEATURES, QUALITY_OUTPUTS, _effect)
    }

    def feature_counts(self) -> dict[str, int]:
        return {} if self.extended else {"quality": VERSION2_QUALITY_FEATURES}

    def status_words(self, parts: Collection[str]) -> list[Word]:
        """`quality` is a place in `QUALITIES`."""
        return [Word("quality", "quality")]

    def trace_words(self, path: SignalPath) -> list[Word]:
        names = ("quality features digest", *(f"{output} votes" for output in QUALITY_OUTPUTS))
        return [Word("quality", name) for name in names]

    def outcomes(self, status: Status) -> Outcomes:
        return {"grade": {name: status["quality"] == k for k, name in enumerate(QUALITIES)}}

    def measured_features(self) -> tuple[Feature, ...]:
        return self.features
