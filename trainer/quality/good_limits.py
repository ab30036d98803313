"""The limits of `good` that a recipe gives in percent and microvolts, in a path's own terms."""

import math

from ecgtm.model.measures import matched_names, source_bands_hz
from ecgtm.model.quality import GoodLimits
from ecgtm.model.schema import GAIN_ONE, SignalPath
from ecgtm.model.versions import versioned
from ecgtm.reference.fixed import LEVELS_PER_OCTAVE
from ecgtm.reference.front_end import MICROVOLTS_PER_MV, scale_level
from ecgtm.trainer.quality.settings import QualitySettings

# Of the few pairs of bands that were tried, the residuals of this one told a large ST error best.
RESIDUAL_HZ = (8.0, 1.0)


@versioned
def good_limits(path: SignalPath, settings: QualitySettings) -> GoodLimits | None:
    bands, atrial = source_bands_hz(path), path.rhythm_components[:4]
    first, second = (
        "residue."
        + min(matched_names(path), key=lambda name: abs(math.log(hz / _centre(bands[name]))))
        for hz in RESIDUAL_HZ
    )
    residual = LEVELS_PER_OCTAVE * math.log2(2 * path.hop * settings.residual_uv**2)
    return GoodLimits(
        atrial_components=atrial,
        most_removed_q8=round(GAIN_ONE * len(atrial) * settings.removed_percent / 100),
        residuals=(first, second),
        most_residual=round(2 * (residual - scale_level(MICROVOLTS_PER_MV))),
    )


def _centre(band_hz: tuple[float, float]) -> float:
    return math.sqrt(band_hz[0] * band_hz[1])
