"""What the clauses of the quality test and vote on, in the order of the reference's columns."""

from ecgtm.model.described import HOP_MS, Described, decibels, percent

QUALITIES = ("good", "rhythm", "unusable")
RHYTHM, UNUSABLE = QUALITIES.index("rhythm"), QUALITIES.index("unusable")
QUALITY_OUTPUTS = ("shape lost", "beats lost", "VT or VF")
# What a vote against each of those says.
OPPOSITES = ("shape readable", "beats readable", "no VT or VF")
SHAPE_LOST = 0  #: index: of the output that says that the waves' shape cannot be read
BEATS_LOST = 1  #: index: of the output that says that the beats cannot be found
VENTRICULAR = 2  #: index: of the output that says that the rhythm is VT or VF

_POINT_MS = HOP_MS / 2


def _count(phrase: str, direction: int = 0) -> Described:
    return Described(phrase, "", 1, direction)


def _prominence(within: str) -> tuple[Described, ...]:
    return (
        _count(f"familiar peaks in {within}", -1),
        _count(f"unfamiliar peaks in {within} within 6 dB of the usual QRS", 1),
        _count(f"unfamiliar peaks in {within} within 12 dB of the usual QRS", 1),
        _count(f"unfamiliar peaks in {within} within 12 dB of the highest"),
        _count(f"peaks in {within} within 6 dB of the highest"),
        decibels(f"highest unfamiliar peak in {within} against the usual QRS", 1),
        decibels(f"highest familiar peak in {within} against the usual QRS", -1),
        decibels(f"highest unfamiliar peak in {within} against the highest familiar one", 1),
        percent(f"least mismatch of a high peak in {within} with a known shape", 1),
        percent(f"mean mismatch of the high peaks in {within} with known shapes", 1),
        percent(f"mean mismatch of the high peaks in {within} with the commonest shape"),
        decibels(f"mean level of the QRS bands in {within} against their highest", 1),
        Described(f"time in {within} with the QRS bands within 12 dB of that", "ms", HOP_MS, 1),
        Described(f"time in {within} with the QRS bands within 18 dB of that", "ms", HOP_MS, 1),
    )


def _repetition(of: str) -> tuple[Described, ...]:
    return (
        percent(f"mismatch of the {of} with itself 22 ms earlier"),
        percent(f"mismatch of the {of} with itself a cycle earlier"),
        Described(f"cycle of the {of}", "ms", _POINT_MS, 0),
        percent(f"mismatch of the {of} with itself half a cycle earlier"),
        Described(f"half cycle of the {of}", "ms", _POINT_MS, 0),
        percent(f"depth of the {of}'s repetition"),
    )


# A model's own features, which are differences of measures, follow these.
QUALITY_FEATURES = (
    *_prominence("2 s"),
    *_prominence("1 s"),
    *_repetition("wave"),
    *_repetition("slope"),
    percent("mean slope in 1.8 s, of the steepest", 1),
    Described("time in 1.8 s with over a quarter of the steepest slope", "ms", _POINT_MS, 1),
    Described("time in 1.8 s with under a third of the mean slope", "ms", _POINT_MS, -1),
    _count("turns of the wave in 1.8 s"),
    Described("share of the commonest shape", "%", 100 / 64, -1),
    decibels("highest peak against the usual QRS"),
    decibels("noise floor against the usual QRS", 1),
    decibels("low bands against the usual QRS"),
    decibels("low bands of the last second against the usual QRS"),
    decibels("band under those, of the last second, against the usual QRS"),
    decibels("QRS bands against the usual QRS"),
    decibels("QRS bands of the last second against the usual QRS"),
    decibels("QRS bands over the converter's last bit", -1),
    *(
        decibels(f"floor of the {source} against that between the last beats")
        for source in ("band above the QRS bands", "QRS bands", "low bands", "hum", "drift")
    ),
    decibels("highest peak against the remembered QRS"),
    decibels("QRS bands of the last second against the remembered QRS"),
    decibels("noise floor against the remembered QRS", 1),
    decibels("low bands of the last second against the remembered QRS"),
    Described("time since a beat like the remembered QRS", "ms", 8 * HOP_MS, 0),
)
FAMILIAR_PEAKS = 0
RECENT_FAMILIAR_PEAKS = 14  #: index: of the feature that counts the familiar peaks in 1 s
RECENT_FAMILIAR = 20  #: index: of the feature that is the highest familiar peak in 1 s
# The others came with `Quality.extended`.
VERSION2_QUALITY_FEATURES = len(QUALITY_FEATURES) - 10
