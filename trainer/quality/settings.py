"""The section [quality] of a recipe."""

from typing import Annotated

from msgspec import Meta

from ecgtm.trainer.settings import Count, LogOdds, Percent, PoolSettings, RecipeTable, Weight


class QualityMixtures(RecipeTable, frozen=True, kw_only=True):
    """`records` have beat labels. The steady mixtures need none, and also use `clean_records`."""

    count: Count
    records: Count
    clean_records: Annotated[int, Meta(ge=0)]


class ExampleWeights(RecipeTable, frozen=True, kw_only=True):
    """How much some kinds of example count, where the others count 1."""

    # These two must not be hidden, and look most like artifacts: the onset of VT or VF, and a clean
    # signal without a familiar peak, as in a pause, a run of PVCs or a recording's first seconds.
    onset: Weight
    unfamiliar: Weight
    # Taking readable beats for VT hardly matters, since they are not unusable either way.
    readable: Weight
    # For the shape: the mixtures that are not steady have far more unusual beats than real leads.
    unsteady: Weight


class QualitySettings(RecipeTable, frozen=True, kw_only=True):
    """The margin of `shape` is set so that `good_percent` of clean validation seconds are `good`.

    `ventricular_hysteresis` is the most log-odds that VT or VF can accumulate. A moment is not
    `good` where over `removed_percent` of the atrial bands was removed, or where the scale is known
    and the residual passes `residual_uv`.
    """

    mixtures: QualityMixtures
    weights: ExampleWeights
    shape: PoolSettings
    good_percent: Percent
    removed_percent: Percent
    residual_uv: Annotated[float, Meta(ge=1, le=1000)]
    validation_patients: Annotated[int, Meta(ge=0)]
    beats: PoolSettings
    beats_margin: LogOdds
    ventricular: PoolSettings
    ventricular_margin: LogOdds
    ventricular_hysteresis: Annotated[float, Meta(ge=1, le=100)]
