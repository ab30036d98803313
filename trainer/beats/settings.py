"""The section [beats] of a recipe."""

from typing import Annotated

from msgspec import Meta

from ecgtm.trainer.settings import Count, LogOdds, PoolSettings, Section, Share, Weight

Duration = Annotated[float, Meta(ge=20, le=3600)]


class MixtureSettings(Section, frozen=True, kw_only=True):
    """Each record gives `plain_s` as it is, and `varied` mixtures with noise and other changes."""

    records: Count
    plain_s: Duration
    varied: Annotated[int, Meta(ge=0, le=100)]
    varied_s: Duration
    fibrillation_share: Share


class BeatSettings(Section, frozen=True, kw_only=True):
    """A missed PVC costs as much as `pvc_weight` false ones."""

    mixtures: MixtureSettings
    detector: PoolSettings
    detector_margin: LogOdds
    classifier: PoolSettings
    pvc_weight: Weight
