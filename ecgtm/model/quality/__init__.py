"""The part that says how far the signal can be trusted."""

import math
from collections.abc import Collection, Sequence
from typing import Annotated, ClassVar

from msgspec import Meta

from ecgtm.model.clauses import Feature, Pool
from ecgtm.model.fields import Stored
from ecgtm.model.measures import component_names, measure_names, source_bands_hz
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


class GoodLimits(Stored, frozen=True, kw_only=True):
    """A moment is at most `rhythm` where either of two sums passes its limit.

    One is of the shares that the denoiser has lately removed from `atrial_components`. The other,
    where the scale is known, is of the measures `residuals`, each less the level of a millivolt.
    """

    atrial_components: Annotated[tuple[Annotated[int, Meta(ge=1)], ...], Meta(max_length=4)]
    most_removed_q8: Annotated[int, Meta(ge=0, le=1024)]
    residuals: tuple[str, str]
    most_residual: Annotated[int, Meta(ge=-512, le=512)]


class Quality(Part, frozen=True, kw_only=True, omit_defaults=True):
    """Clauses on `QUALITY_FEATURES` and then `features`, which vote on `QUALITY_OUTPUTS`.

    A ventricular rhythm saves up to `reserve` votes, which carry it through a doubtful second.
    Before format version 3, no quality was `extended`: it had no memory of the last beats' noise.
    """

    features: Annotated[tuple[Feature, ...], Meta(min_length=1, max_length=100)]
    pool: Pool
    reserve: Annotated[int, Meta(ge=1, le=32767)]
    extended: bool = False
    good_limits: GoodLimits | None = None

    POOLS: ClassVar = {
        "quality": PoolRole("pool", "Q", _JOB, QUALITY_FEATURES, QUALITY_OUTPUTS, _effect)
    }

    def feature_counts(self) -> dict[str, int]:
        return {} if self.extended else {"quality": VERSION2_QUALITY_FEATURES}

    def format_version(self) -> int:
        return 3 if self.extended or self.good_limits else 1

    def status_words(self, parts: Collection[str]) -> list[Word]:
        """`quality` is a place in `QUALITIES`."""
        return [Word("quality", "quality")]

    def trace_words(self, path: SignalPath) -> list[Word]:
        names = ("quality features digest", *(f"{output} votes" for output in QUALITY_OUTPUTS))
        return [Word("quality", name) for name in (*names, *["removed"] * bool(self.good_limits))]

    def fault(self, path: SignalPath) -> str | None:
        limits = self.good_limits
        is_sound = not limits or (
            set(limits.residuals) <= set(measure_names(path))
            and all(at < path.components for at in limits.atrial_components)
        )
        return None if is_sound else "a limit of `good` names a band that does not exist"

    def written_rules(self, path: SignalPath) -> list[str]:
        if not (limits := self.good_limits):
            return []
        bands = source_bands_hz(path)
        edges = [hz for at in limits.atrial_components for hz in bands[component_names(path)[at]]]
        percent = 100 * limits.most_removed_q8 / 256 / max(len(limits.atrial_components), 1)
        microvolts = 1000 * math.sqrt(2 ** (limits.most_residual / 8) / (2 * path.hop))
        return [
            f"IF over {percent:.0f} % of {min(edges, default=0):.1f}-{max(edges, default=0):.1f} Hz"
            " was removed in the last 0.7 s THEN not good",
            f"IF the scale is known AND the geometric mean of {' and '.join(limits.residuals)} is"
            f" over {microvolts:.0f} uV THEN not good",
        ]

    def outcomes(self, status: Status) -> Outcomes:
        return {"grade": {name: status["quality"] == k for k, name in enumerate(QUALITIES)}}

    def measured_features(self) -> tuple[Feature, ...]:
        return self.features
