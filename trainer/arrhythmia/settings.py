"""The section [arrhythmia] of a recipe."""

from typing import Annotated

from msgspec import Meta, field

from ecgtm.trainer.beats.settings import BeatMixtures
from ecgtm.trainer.quality.settings import QualityMixtures
from ecgtm.trainer.settings import LogOdds, PoolSettings, RecipeTable

Amount = Annotated[int, Meta(ge=0)]
Evidence = Annotated[float, Meta(ge=0, le=100)]


class SourceSettings(RecipeTable, frozen=True, kw_only=True):
    """Mixtures like those of the beats and the quality, how many of the part's own two kinds, and
    how many records of each database.
    """

    beats: BeatMixtures
    quality: QualityMixtures
    strips: Amount
    noisy_strips: Amount
    alarms: Amount
    vfdb_records: Amount
    with_runs: Amount
    with_motion: Amount
    ltafdb_records: Amount


class DecisionSettings(RecipeTable, frozen=True, kw_only=True):
    """`weights` says how much an example of each source counts; one that is not named is left out.

    An example whose answer is yes counts `yes_weights` times that. `limit`, `begin` and `end` are
    the hysteresis, in log-odds.
    """

    pool: PoolSettings
    weights: dict[str, Evidence]
    yes_weights: dict[str, Evidence] = field(default_factory=dict)
    margin: LogOdds
    limit: Evidence
    begin: Evidence
    end: Evidence


class ArrhythmiaSettings(RecipeTable, frozen=True, kw_only=True):
    """A table for each of the part's pools."""

    sources: SourceSettings
    af: DecisionSettings
    run: DecisionSettings
    sustained: DecisionSettings
    vf: DecisionSettings
