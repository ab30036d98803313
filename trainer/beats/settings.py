"""The section [beats] of a recipe."""

from typing import Annotated

from msgspec import Meta

from ecgtm.trainer.settings import Count, LogOdds, PoolSettings, RecipeTable, Share, Weight

Duration = Annotated[float, Meta(ge=20, le=3600)]


class BeatMixtures(RecipeTable, frozen=True, kw_only=True):
    """Each record gives `plain_s` as it is, `varied` mixtures with noise and other changes, and
    `rare` ones with pauses, blocks and runs. LUDB's records add other leads.
    """

    records: Count
    plain_s: Duration
    varied: Annotated[int, Meta(ge=0, le=100)]
    rare: Annotated[int, Meta(ge=0, le=100)]
    ludb_records: Annotated[int, Meta(ge=0)]
    varied_s: Duration
    fibrillation_share: Share


class BeatSettings(RecipeTable, frozen=True, kw_only=True):
    """Each weight says how much a kind of example counts, where the others count 1."""

    mixtures: BeatMixtures
    detector: PoolSettings
    detector_margin: LogOdds
    classifier: PoolSettings
    classifier_margin: LogOdds
    sure_log_odds: Weight
    pause_weight: Weight  # a peak in a pause
    pvc_weight: Weight
    plain_weight: Weight  # from a record as it is
    few_pvcs_weight: Weight  # times that, if the record has few PVCs
    rare_weight: Weight  # a beat of a mixture with rare rhythms, or of an ectopic strip
    ectopic_strips: Annotated[int, Meta(ge=0)]
    ectopic_weight: Weight  # a peak of those, for the detector
    normal_strips: Annotated[int, Meta(ge=0)]
    strip_weight: Weight  # a beat of the hand-held recordings of sinus rhythm
