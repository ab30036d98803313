"""What the C of the beats takes from Python."""

import sys

from ecgtm.codegen.defines import Defines, defined_in, named, values_of
from ecgtm.codegen.parts import PartCode
from ecgtm.model.beats import Beats, features
from ecgtm.model.measures import measure_names
from ecgtm.model.schema import SignalPath
from ecgtm.model.versions import versioned
from ecgtm.reference import beats as stages
from ecgtm.reference.beats import beat_shape, dominant_template, long_term_qrs, pvc, qrs, sequence
from ecgtm.reference.denoiser.shapes import SHAPES

#: samples: older than any interval that counts, at the longest hop, and a hop short of overflow
OLDEST_AGE = 16384
CODE_BYTES, EXTENDED_CODE_BYTES = 3200, 4500
# The stack, and the members of the state that are not counted one by one.
SMALL_STATE_BYTES = 520


@versioned
def beat_bank_sizes(path: SignalPath) -> tuple[int, int]:
    """How many shapes have their points kept, and how many are counted."""
    return 1, SHAPES + 1


def part_code(path: SignalPath, beats: Beats) -> PartCode:
    hop, offsets, against = path.hop, beat_shape.beat_offsets(path), qrs.qrs_measures(path)
    lag = pvc.pvc_lag_hops(path)
    pools = beats.pools()
    kept, slots = beat_bank_sizes(path)
    sizes: Defines = {
        "QRS_FEATURES": (len(pools["detector"].features), "features: of a peak, for the detector"),
        "PVC_FEATURES": (
            len(pools["classifier"].features),
            "features: of a beat, for the classifier",
        ),
        **named(features, "SHAPE_FEATURES"),
        "PVC_CLASSES": (len(features.PVC_CLASSES), "classes: no PVC, an upward, a downward one"),
        "LONG_TERM_BANDS": (len(long_term_qrs.COLUMNS), "bands: whose QRS level is remembered"),
        "P_SLOPES": (sequence.P_MEANS - sequence.P_SLOPE_STEP, "values: in a P wave's template"),
        "PREVIOUS_POINTS": (beat_shape.QRS_POINTS, "points: that are kept of the beat before"),
        "BEAT_POINTS": (len(offsets), "points: in the shape of a beat"),
        "BEAT_SHAPES": (kept, "shapes: whose points are kept"),
        "BEAT_SLOTS": (slots, "shapes: that are counted"),
        "WAVE_RING": (
            (pvc.wave_hops(path) + lag + 1) * hop,
            "samples: in the ring that beats are cut from",
        ),
    }
    constants: Defines = {
        **defined_in(
            sys.modules[__name__], features, stages, qrs, beat_shape, pvc, dominant_template
        ),
        **defined_in(long_term_qrs, sequence),
        "P_WAVE_LEAD": (
            -features.P_WAVE_SPAN.start * hop >> 4,
            "samples: from the first of a P wave's to the R peak",
        ),
        "TRACED_FEATURES": (beats.traced_features(path), "features: of a beat in the trace"),
        "QRS_LAG_HOPS": (qrs.qrs_lag_hops(path), "hops: from the front to a peak that is judged"),
        "PVC_LAG_HOPS": (lag, "hops: by which the classifier runs after the detector"),
        "PEAK_MEASURES": (len(against), "measures: that a peak and its bands are set against"),
        "REFRACTORY_SAMPLES": (qrs.REFRACTORY_SIXTEENTHS * hop >> 4, "samples: the least interval"),
        "ANCHOR_REACH_SAMPLES": (
            pvc.ANCHOR_REACH_SIXTEENTHS * hop >> 4,
            "samples: to each side of a detected peak, where its R peak is sought",
        ),
    }
    context = {
        "delays_s": [
            (path.front_hops + qrs.qrs_lag_hops(path) + lag + hops) * hop / path.fs
            for hops in (3, pvc.WAIT_HOPS + 4)
        ],
        "qrs_measures": [measure_names(path).index(name) for name in against],
        "neighbour_hops": qrs.NEIGHBOUR_HOPS,
        "wave_components": list(range(min(path.qrs_components), path.fast_components)),
        "beat_offsets": offsets,
    }
    samples = kept * len(offsets) + values_of(sizes)["WAVE_RING"]
    state_bytes = 2 * samples + SMALL_STATE_BYTES
    code_bytes = EXTENDED_CODE_BYTES if beats.extended else CODE_BYTES
    return PartCode(sizes, constants, context, code_bytes, state_bytes, pvc.centres_r_peak(path))
