"""What the clauses of the arrhythmias test, in the order of the reference's columns."""

from ecgtm.model.beats.features import DETECTOR_VOTE_BITS, PVC_FEATURES
from ecgtm.model.described import HOP_MS, Described, percent
from ecgtm.model.quality.features import QUALITY_FEATURES, QUALITY_OUTPUTS

VOTE_BITS = DETECTOR_VOTE_BITS  #: bits: dropped from a pool's votes to make a feature
RUN_BEATS = 4  #: beats: in the shortest ventricular tachycardia


def _intervals(phrase: str) -> Described:
    return percent(f"RR intervals {phrase}")


# Each is a running mean over about the last 30 beats. An RR interval lies between two readable
# beats that are not ventricular, and a difference is in percent of the mean interval.
INTERVAL_FEATURES = (
    *(_intervals(f"over {size} % from the one before") for size in (3, 6, 12, 25)),
    _intervals("over 6 % from the second before"),
    _intervals("over 6 % from the third before"),
    *(_intervals(f"over {size} % from each of the three before") for size in (3, 6)),
    _intervals("that are turning points"),
    *(_intervals(f"over {size} % from every neighbour in the Poincaré plot") for size in (3, 6)),
    percent("pairs of RR intervals within 3 % of each other"),
    _intervals("over 12 % off the trend"),
    _intervals("that double the one before"),
    Described("heart rate", "a minute", 2, 0),
)
LABEL_FEATURES = (percent("ventricular beats"), percent("unreadable beats"))
# All are 0 where the P wave is unknown.
P_WAVE_FEATURES = (
    percent("beats with an identical P wave"),
    percent("beats with a similar P wave"),
    percent("beats with a doubtful P wave"),
    percent("beats without a P wave"),
    percent("beats with a tall, similar P wave"),
    percent("beats with noise or waves before the QRS"),
)
AF_FEATURES = (*INTERVAL_FEATURES, *LABEL_FEATURES, *P_WAVE_FEATURES)

_PHRASES = [feature.phrase for feature in PVC_FEATURES]
# Of these features of a beat, the last four beats' lowest and highest are taken.
RUN_COLUMNS = [
    _PHRASES.index(phrase)
    for phrase in (
        "QRS mismatch with the beat template",
        "QRS area against the beat template's",
        "QRS area over its height",
        "QRS area over its slopes",
        "QRS bluntness against the beat template's",
        "height over the noise floor",
        "votes of the detector",
        "mismatch of the slopes with the nearest known shape",
        "low band against the remembered QRS",
        "mismatch of the P wave with its template",
        "interval before",
        "interval before, of the usual one",
        "QRS mismatch at equal size",
    )
]
P_MISMATCH = _PHRASES.index("mismatch of the P wave with its template")  #: index: of that feature
MISMATCH_BEFORE = _PHRASES.index("QRS mismatch with the beat before")  #: index: of that feature
MISMATCH_AFTER = _PHRASES.index("QRS mismatch with the beat after")  #: index: of that feature
#: index: among the quality's features, of the last second's low bands against the remembered QRS
LOW_BANDS = len(QUALITY_FEATURES) - 2
_OF_RUN = (
    *(PVC_FEATURES[column] for column in RUN_COLUMNS),
    Described("votes for a PVC", "", 1 << VOTE_BITS, 1),
    percent("QRS mismatch with the more alike neighbour"),
    percent("change of the interval"),
)
VENTRICULAR_FEATURES = (
    *(
        feature._replace(phrase=f"{which} {feature.phrase} in 4 beats", direction=0, span=None)
        for feature in _OF_RUN
        for which in ("lowest", "highest")
    ),
    Described("ventricular beats among the last 4", "", 1, 1),
    Described("unreadable beats among the last 4", "", 1, 0),
    Described("time since a beat", "ms", HOP_MS, 0),
    *(percent(f"time in the last 11 s with the {what} lost") for what in ("shape", "beats")),
    *(Described(f"votes for {output}", "", 1 << VOTE_BITS + 1, 0) for output in QUALITY_OUTPUTS),
    *(feature._replace(direction=0) for feature in QUALITY_FEATURES),
)
