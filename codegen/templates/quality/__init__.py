"""What the C of the quality takes from Python."""

from ecgtm.codegen.defines import Defines, defined_in, named
from ecgtm.codegen.parts import PartCode
from ecgtm.model.measures import measure_names
from ecgtm.model.quality import Quality, features
from ecgtm.model.schema import SignalPath
from ecgtm.reference.quality import background, good_limits, grades, oscillation, prominence

CODE_BYTES, EXTENDED_CODE_BYTES = 2000, 2450
# The stack, and the members of the state that are not counted one by one.
SMALL_STATE_BYTES = 520


def part_code(path: SignalPath, quality: Quality) -> PartCode:
    own, column = len(quality.features), measure_names(path).index
    sizes: Defines = {
        "QUALITY_OUTPUTS": (len(features.QUALITY_OUTPUTS), "outputs: shape, beats, VT or VF"),
        "QUALITY_FEATURES": (len(quality.pools()["quality"].features), "features: of a group"),
        **named(background, "BACKGROUND_FLOORS"),
        **named(prominence, "LONG_HOPS"),
        **named(oscillation, "COARSE_KEPT LAGS OSCILLATION_FEATURES"),
    }
    first_hop, lead = grades.quality_hops(path)
    constants: Defines = {
        **defined_in(features, background, grades, prominence, oscillation),
        "QUALITY_DIFFERENCES": (own, "features: the last ones, each one measure less another"),
        "FIRST_COARSE": (max(path.qrs_components), "index: of the coarse wave's first component"),
        "QUALITY_FIRST_HOP": (first_hop, "hops: by which its groups end after the denoiser's"),
        "OSCILLATION_LEAD": (lead, "hops: by which the oscillation is measured before the rest"),
        "QUALITY_RESERVE": (quality.reserve, "votes: that VT or VF saves for a doubtful second"),
        "LIVE_MEASURE": (column(grades.QUALITY_MEASURES[-1]), "index: of the recent QRS level"),
    }
    if limits := quality.good_limits:
        constants |= {
            **defined_in(good_limits),
            "MOST_REMOVED_Q8": (limits.most_removed_q8, "Q8: the atrial bands' shares, summed"),
            "MOST_RESIDUAL": (limits.most_residual, "levels: two residuals against a millivolt"),
        }
    context = {
        "qualities": features.QUALITIES,
        "column": column,
        "background_measures": list(map(column, background.background_measures(path))),
        "quality_measures": list(map(column, grades.QUALITY_MEASURES)),
    }
    state_bytes = prominence.LONG_HOPS + 2 * oscillation.COARSE_KEPT + 8 * oscillation.LAGS
    code_bytes = (EXTENDED_CODE_BYTES if quality.extended else CODE_BYTES) + 2 * own
    return PartCode(sizes, constants, context, code_bytes, state_bytes + SMALL_STATE_BYTES)
