"""The points of a beat, and the features that compare them with the beat template's."""

from itertools import pairwise
from typing import NamedTuple

from ecgtm.model.beats.features import P_SPAN, QRS_SPAN, RATIO_ONE, T_SPAN
from ecgtm.model.schema import SignalPath
from ecgtm.reference.denoiser.features import FEATURE_MAX
from ecgtm.reference.denoiser.shapes import PERCENT
from ecgtm.reference.fixed import Ints, ints

QRS_POINTS = len(QRS_SPAN)  #: points: of a beat that lie in its QRS; they come first
P_POINTS = len(P_SPAN)  #: points: of a beat that lie where its P wave belongs
T_POINTS = len(T_SPAN)  #: points: of a beat that lie in its ST segment and T wave
R_POINT = QRS_SPAN.index(0)  #: index: of the point at the R peak
SIZE_GAIN_BITS = 8  #: bits: of fraction in the gain that brings two beats to one size
WIDTH_STEPS = 8  #: steps: of a QRS width, in the distance between two points
P_TIMES = 6  #: times: the difference at the P wave, for a ratio in percent of the QRS's mean height
BEAT_ALIKE = 24  #: percent: the mismatch up to which a beat belongs to a shape
BEAT_COUNT_BITS = 8  #: bits: the count of each shape fades by 2^-this a beat
SHARE_STEP_BITS = 7  #: bits: dropped from a count to give a share in 128ths
AVERAGE_BITS = 3  #: bits: a new beat has a weight of 2^-this in a running average
RIVAL_BITS = 2  #: bits: a shape rivals the dominant one if it is on time 2^-this as often

_QRS = slice(QRS_POINTS)
_P = slice(QRS_POINTS, QRS_POINTS + P_POINTS)
_T = slice(QRS_POINTS + P_POINTS, None)
_PIECES = (slice(R_POINT), slice(R_POINT, QRS_POINTS), _P, _T)


class Fit(NamedTuple):
    mismatch: int  # with the beat template
    anchor: int  # beats of one shape keep one R peak, even where R and S are equally large


class ShapeAnalysis(NamedTuple):
    """What is known of a beat before the next one comes."""

    slot: int
    first_features: list[int]
    last_features: list[int]


def beat_offsets(path: SignalPath) -> Ints:
    """Samples from the R peak to each point of a beat."""
    return ints([*QRS_SPAN, *P_SPAN, *T_SPAN]) * path.hop >> 4


def ratio(part: int, whole: int) -> int:
    """`RATIO_ONE` where they are equal."""
    return min(RATIO_ONE * (part + 1) // (whole + 1), FEATURE_MAX)


def averaged(total: int, value: int) -> int:
    return total + value - (total >> AVERAGE_BITS)


def shape_features(own: list[int], aligned: list[int], dominant: list[int]) -> list[int]:
    """Take a beat around its own R peak, the same as it best fits the beat template, and that."""
    size, dominant_size = size_of(aligned[_QRS]), size_of(dominant[_QRS])
    gain = (dominant_size << SIZE_GAIN_BITS) // (size + 1)
    slopes, dominant_slopes = _slopes(aligned[_QRS]), _slopes(dominant[_QRS])
    bluntness, width = ratio(size, 2 * size_of(slopes)), _width(own[_QRS])
    return [
        mismatch_of([value * gain >> SIZE_GAIN_BITS for value in aligned[_QRS]], dominant[_QRS]),
        mismatch_of(slopes, dominant_slopes),
        *(mismatch_of(aligned[piece], dominant[piece]) for piece in _PIECES),
        ratio(size, dominant_size),
        ratio(size_of(own[_T]), 2 * size_of(dominant[_T])),
        width,
        ratio(width, _width(dominant[_QRS])),
        bluntness,
        ratio(bluntness, ratio(dominant_size, 2 * size_of(dominant_slopes))),
        int(own[R_POINT] >= 0),
    ]


def residue_features(aligned: list[int], dominant: list[int]) -> list[int]:
    """Slow noise tilts the QRS's residual, and shows before the QRS too."""
    left = [value - known for value, known in zip(aligned, dominant, strict=True)]
    last, size = QRS_POINTS - 1, size_of(dominant[_QRS])
    bent = [last * (left[at] - left[0]) - at * (left[last] - left[0]) for at in range(last)]
    return [ratio(size_of(bent) // last, size), ratio(P_TIMES * size_of(left[_P]), size)]


def size_of(values: list[int]) -> int:
    return sum(map(abs, values))


def _slopes(values: list[int]) -> list[int]:
    return [after - before for before, after in pairwise(values)]


def mismatch_of(values: list[int], others: list[int]) -> int:
    distance = sum(abs(value - other) for value, other in zip(values, others, strict=True))
    return PERCENT * (distance + 1) // (size_of(values) + size_of(others) + 1)


def _width(values: list[int]) -> int:
    """The area over the height."""
    return WIDTH_STEPS * size_of(values) // (max(map(abs, values)) + 1)
