"""What the clauses of the beats test, in the order of the reference's columns.

Time within a beat is counted in sixteenths of a hop, about 2.8 ms at any rate.
"""

from ecgtm.model.described import HOP_MS, Described, decibels, percent
from ecgtm.model.signal_path import SignalPath
from ecgtm.model.versions import versioned
from ecgtm.stream import Word

PVC_CLASSES = ("non-PVC", "upward PVC", "downward PVC")

# The points of a beat that are looked at, from its R peak.
QRS_SPAN = range(-32, 44, 4)
P_SPAN = range(-88, -32, 10)
T_SPAN = range(56, 144, 12)
P_WAVE_SPAN = range(-104, -32, 8)  # the starts of its half hops
DETECTOR_VOTE_BITS = 2  #: bits: dropped from the votes of the detector to make a feature
RATIO_ONE = 50  #: steps: of a ratio that is 100 %


def _ratio(phrase: str, direction: int = 0, span: range | None = None) -> Described:
    return Described(phrase, "%", 100 / RATIO_ONE, direction, span)


_BANDS = ("band above the QRS bands", "upper QRS band", "lower QRS band", "next band", "low band")
_LONG_TERM = tuple(f"{_BANDS[at]} against the remembered QRS" for at in (1, 3, 4))
_REACHES = ("within 220 ms", "220-400 ms", "400-800 ms")

# None has a direction: the highest peak may be a lone P wave, and in VT no peak stands out.
QRS_FEATURES = (
    decibels("height against the highest peak"),
    decibels("height against the mean level"),
    decibels("height against the noise floor"),
    decibels("height against the usual level"),
    decibels("height against the usual QRS"),
    *(decibels(f"{band} against the peak") for band in _BANDS),
    *(decibels(f"{band} against its floor") for band in _BANDS),
    *(
        decibels(f"highest peak {reach} {side}, against this one")
        for side in ("before", "after")
        for reach in _REACHES
    ),
    percent("mismatch with the nearest known shape"),
    Described("share of that shape", "%", 100 / 64, 0),
    percent("mismatch with the commonest shape"),
    Described("share of the commonest shape", "%", 100 / 64, 0),
    Described("time since a familiar peak", "ms", HOP_MS, 0),
    Described("time to a familiar peak", "ms", HOP_MS, 0),
    _ratio("time since a familiar peak, of the usual interval"),
    _ratio("time to a familiar peak, of the usual interval"),
    _ratio("gap between familiar peaks, of the usual interval"),
    decibels("height against the remembered QRS"),
    *(decibels(phrase) for phrase in _LONG_TERM),
)

_ONSET, _END = range(QRS_SPAN.start, 0, QRS_SPAN.step), range(0, QRS_SPAN.stop, QRS_SPAN.step)
PVC_FEATURES = (
    percent("QRS mismatch with the beat template", 1, QRS_SPAN),
    percent("QRS mismatch beyond the usual one", 1, QRS_SPAN),
    percent("QRS mismatch with every shape that comes on time", 1, QRS_SPAN),
    percent("QRS mismatch at equal size", 1, QRS_SPAN),
    percent("mismatch of the QRS slopes", 1, QRS_SPAN),
    percent("mismatch before the R peak", 1, _ONSET),
    percent("mismatch after the R peak", 1, _END),
    percent("mismatch where the P wave belongs", 1, P_SPAN),
    percent("mismatch of ST and T", 1, T_SPAN),
    _ratio("QRS area against the beat template's", 0, QRS_SPAN),
    Described("ST-T area against the beat template's", "%", 200 / RATIO_ONE, 1, T_SPAN),
    Described("QRS area over its height", "ms", HOP_MS / 32, 1, QRS_SPAN),
    _ratio("QRS width against the beat template's", 1, QRS_SPAN),
    Described("QRS area over its slopes", "ms", HOP_MS / 2 / RATIO_ONE, 1, QRS_SPAN),
    _ratio("QRS bluntness against the beat template's", 1, QRS_SPAN),
    Described("upward", "", 1, 0, range(1), ("R peak downward", "R peak upward")),
    decibels("height over the noise floor", 1),
    _ratio("interval before, of the usual one", -1),
    _ratio("interval after, of the usual one", 1),
    _ratio("interval before, of the one after", -1),
    _ratio("interval before, of the one before that", -1),
    _ratio("both intervals, of two usual ones"),
    _ratio("irregularity of the normal beats", -1),
    percent("mismatch of the beat before"),
    percent("mismatch of the beat after"),
    _ratio("usual interval before beats of this shape", -1),
    Described("share of beats with this shape", "%", 100 / 128, 0),
    Described("share of beats that are on time with the beat template", "%", 100 / 128, 1),
    _ratio("QRS difference, less its tilt, against the beat template's area", 1, QRS_SPAN),
    percent("difference where the P wave belongs, against the QRS's mean height", 0, P_SPAN),
    Described("mismatch of the QRS slopes, of the usual one", "%", 300 / RATIO_ONE, 1, QRS_SPAN),
    _ratio("beats on time with this shape, of those with the dominant one", -1),
    Described("votes of the detector", "", 1 << DETECTOR_VOTE_BITS, 1),
    percent("mismatch of the slopes with the nearest known shape", 0, QRS_SPAN),
    *(decibels(phrase) for phrase in _LONG_TERM),
    percent("mismatch of the P wave with its template", 1, P_WAVE_SPAN),
    percent("size of the P wave's template, of the QRS's height", 0, P_WAVE_SPAN),
    percent("residual of the P wave, of the QRS's height", 0, P_WAVE_SPAN),
    percent("QRS mismatch with the beat before", 0, QRS_SPAN),
    Described("interval before", "ms", HOP_MS / 2, 0),
    percent("QRS mismatch with the beat after", 0, QRS_SPAN),
    Described("interval after", "ms", HOP_MS / 2, 0),
    Described("share of odd, early beats in the last minutes", "%", 100 / 512, 1),
)
# The others came with `Beats.extended`.
VERSION2_QRS_FEATURES = 30  #: features: of a peak that format versions 1 and 2 have
VERSION2_FEATURES = 32  #: features: of a beat that format version 2 has
VERSION1_FEATURES = 28  #: features: of a beat that format version 1 has; the others are 0 there
MISMATCH = 0
FEATURES_PER_WORD = 4  #: features: of a beat, packed into one word of the trace
SHAPE_FEATURES = 17  #: features: that come first; those that wait for the next beat follow
#: index: of the feature that says whether the R peak points up
UPWARD = [feature.phrase for feature in PVC_FEATURES].index("upward")


@versioned
def basic_features(path: SignalPath) -> int:
    """How many features a beat has without `Beats.extended`."""
    return VERSION2_FEATURES


def packed_words(stage: str, owner: str, features: int) -> list[Word]:
    """The words of the trace that hold so many features."""
    firsts = range(0, features, FEATURES_PER_WORD)
    return [Word(stage, f"{owner} features from {first}") for first in firsts]


def span_ms(feature: Described, path: SignalPath) -> tuple[int, int] | None:
    """The part of a beat that a feature looks at, from the R peak; None for timing and noise."""
    if feature.span is None:
        return None
    first, last = (round(1000 * (feature.span[at] * path.hop >> 4) / path.fs) for at in (0, -1))
    return first, last
