"""What the C of the trigger takes from Python."""

from ecgtm.codegen.defines import Defines, defined_in, named, values_of
from ecgtm.codegen.parts import PartCode
from ecgtm.model import trigger
from ecgtm.model.beats import features
from ecgtm.model.schema import SignalPath
from ecgtm.reference.denoiser.shapes import SHAPES
from ecgtm.reference.trigger import heart_rate, newest_peaks

CODE_BYTES = 2300
# The stack, and the members of the state that are not counted one by one.
SMALL_STATE_BYTES = 200


def part_code(path: SignalPath, part: trigger.Trigger) -> PartCode:
    taps, ages = newest_peaks.padded_taps(path.hop), newest_peaks.point_ages(path.hop)
    sizes: Defines = {
        "TRIGGER_FEATURES": (len(trigger.TRIGGER_FEATURES), "features: of a newest peak"),
        **named(newest_peaks, "TRIGGER_POINTS"),
        "BAND_RING": (newest_peaks.BAND_HOPS * newest_peaks.HOP_POINTS, "points: of the band-pass"),
        "TRIGGER_LEVELS": (
            newest_peaks.AFTER_HOPS + 1 + newest_peaks.BEFORE_HOPS,
            "hops: of the band-pass's levels that are kept",
        ),
        **named(heart_rate, "KEPT_INTERVALS"),
    }
    constants: Defines = {
        **defined_in(newest_peaks, heart_rate),
        **named(features, "RATIO_ONE"),
        "BAND_TAPS": (len(taps), "taps: of the trigger's band-pass"),
        "MINUTE_SAMPLES": (60 * path.fs, "samples: in a minute"),
        "SHORTEST_INTERVAL": (heart_rate.shortest_interval(path.fs), "samples: between two QRS"),
    }
    context = {
        "taps_q14": taps,
        "point_ends": newest_peaks.point_ends(path.hop),
        "point_ages": ages,
        "offsets": newest_peaks.shape_offsets(),
        "neighbours": [
            [newest_peaks.AFTER_HOPS + hops for hops in ends] for ends in newest_peaks.NEIGHBOURS
        ],
        "latest_s": int(ages.max()) / path.fs,
        "highest_bpm": trigger.HIGHEST_BPM,
        "too_high_bpm": trigger.TOO_HIGH_BPM,
    }
    size = values_of(sizes)
    words = size["BAND_RING"] + SHAPES * size["TRIGGER_POINTS"] + size["KEPT_INTERVALS"]
    words += trigger.KEPT_QRS
    return PartCode(
        sizes, constants, context, CODE_BYTES + 8 * len(taps), 2 * words + SMALL_STATE_BYTES
    )
