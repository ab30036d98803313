"""The table of all clauses that are written by hand, not learned, each with its reason.

They join a pool after learning, and the model file marks them as `written`.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from ecgtm.model.schema import GROUP_HOPS, SignalPath
from ecgtm.model.versions import versioned

Bounds = tuple[float | None, float | None]  # the lowest and the highest value that holds


class WrittenClause(NamedTuple):
    """The denoiser's bounds are in dB, and a part's are in each feature's own steps.

    `{burst}` stands for the band that holds `BURST_HZ`. A clause of the gains moves the bands
    within `band_hz`.
    """

    reason: str
    bounds: Mapping[str, Bounds]
    log_odds: float
    band_hz: tuple[float, float] = (0, 0)
    is_for: Callable[[SignalPath], bool] = lambda _: True


def looks_ahead(path: SignalPath) -> bool:
    """With less, the gate would open only after a burst, and a pulse would read as drift."""
    return path.lookahead_hops >= GROUP_HOPS


@versioned
def tells_spikes_from_bursts(path: SignalPath) -> bool:
    return looks_ahead(path)


def _cannot_see_pulses(path: SignalPath) -> bool:
    return not path.drift.pulse_hops


def _burst(over_usual_db: float, over_qrs_db: float) -> dict[str, Bounds]:
    return {
        "recent.{burst} - usual.{burst}": (over_usual_db, None),
        "recent.{burst} - reference": (over_qrs_db, None),
    }


BURST_HZ = 50
QUIET_DB = -42.0

GAINS = (
    *(
        WrittenClause(
            "Least squares shrinks a noisy QRS. On validation this removes a sixth of the error "
            "in its height, and costs under 0.02 dB.",
            {"now.qrs - reference": (1.5, None)},
            0.75,
            band_hz,
        )
        for band_hz in ((2.3, 85), (5.5, 42))
    ),
    WrittenClause(
        "A lone spike may be a pacemaker's. It holds much of the highest band's energy.",
        {"now.band1 - mean.band1": (10.5, None)},
        4.0,
        (10, 1000),
        tells_spikes_from_bursts,
    ),
    *(
        WrittenClause(
            "Bursts of muscle noise are too rare for the gains to learn them reliably.",
            _burst(6.0, -11.3),
            -1.0,
            (low_hz, 1000),
            tells_spikes_from_bursts,
        )
        for low_hz in (20, 45)
    ),
)

GATE = (
    *(
        WrittenClause(
            "Many clean training records have hum, which teaches the gate to doubt it.",
            {"floor.hum - reference": (db, None)},
            log_odds,
        )
        for db, log_odds in ((-21.0, 1.2), (-13.0, 2.3))
    ),
    WrittenClause(
        "A path that cannot see a pulse coming bends the line after it, unless the gate is shut.",
        {"floor.qrs - reference": (None, QUIET_DB), "floor.rhythm - reference": (None, QUIET_DB)},
        -3.9,
        is_for=_cannot_see_pulses,
    ),
    WrittenClause(
        "Such a pulse lifts the floor of the low bands for a while, so the QRS bands count alone.",
        {"floor.qrs - reference": (None, -35.0)},
        -3.9,
        is_for=_cannot_see_pulses,
    ),
    *(
        WrittenClause(
            "They also have bursts of muscle noise. All three of these hold in a strong burst.",
            _burst(*dbs),
            2.5,
            is_for=looks_ahead,
        )
        for dbs in ((4.5, -13.5), (6.0, -11.3), (7.5, -9.0))
    ),
    WrittenClause(
        "No clean record has this much drift.",
        {"mean.drift - reference": (-30.0, None)},
        3.9,
        is_for=looks_ahead,
    ),
)

DETECTOR = (
    WrittenClause(
        "A smooth PVC looks like motion, but comes early, alone, and in place of a normal beat. "
        "The records have too few of them.",
        {
            "height against the usual QRS": (-20, None),
            "low band against the peak": (12, None),
            "next band against its floor": (22, None),
            "highest peak within 220 ms before, against this one": (None, -3),
            "highest peak within 220 ms after, against this one": (None, -3),
            "highest peak 220-400 ms before, against this one": (None, 6),  # or it is a T wave
            "time since a familiar peak, of the usual interval": (31, 50),
            "gap between familiar peaks, of the usual interval": (83, 111),
        },
        3.5,
    ),
    WrittenClause(
        "A smooth wave that keeps following a sharper beat this soon is its T wave, however tall.",
        {
            "low band against the peak": (12, None),
            "highest peak 220-400 ms before, against this one": (8, None),
            "time since a familiar peak": (None, 8),
            "mismatch with the nearest known shape": (None, 25),
        },
        -2.5,
    ),
    WrittenClause(
        "A lone P wave is as smooth as such a PVC, but far under the remembered QRS in every band.",
        {
            "height against the remembered QRS": (None, -27),
            "low band against the remembered QRS": (None, -8),
            "next band against the peak": (6, None),
        },
        -2.5,
    ),
    WrittenClause(
        "A pacing spike without capture is narrower than any QRS, and unlike the patient's beats.",
        {
            "band above the QRS bands against the peak": (-11, None),
            "next band against the peak": (None, -8),
            "low band against the peak": (None, -13),
            "mismatch with the commonest shape": (20, None),
        },
        -3.0,
    ),
    WrittenClause(
        "In a long pause such a spike becomes the commonest shape, but stays narrower than the "
        "remembered QRS.",
        {
            "band above the QRS bands against the peak": (-8, None),
            "upper QRS band against the remembered QRS": (3, None),
            "low band against the remembered QRS": (None, -7),
        },
        -3.0,
    ),
)

RUN = (
    *(
        WrittenClause(
            "Motion gives false runs, and has mostly lasted for a while. True VT sets in on a "
            "clean lead, or is plain enough to outvote this.",
            {f"time in the last 11 s with the {what} lost": (percent, None)},
            log_odds,
        )
        for what, percent, log_odds in (("shape", 60, -1.25), ("beats", 20, -1.5))
    ),
    WrittenClause(
        "The beats of a run are alike, unless noise hides them.",
        {
            "highest QRS mismatch with the more alike neighbour in 4 beats": (55, None),
            "lowest height over the noise floor in 4 beats": (None, 26),
        },
        -1.0,
    ),
    WrittenClause(
        "If one of the four beats is the patient's own, the others are at most a triplet.",
        {
            "lowest QRS mismatch with the beat template in 4 beats": (None, 12),
            "highest QRS mismatch with the beat template in 4 beats": (35, None),
            "ventricular beats among the last 4": (None, 3),
        },
        -3.0,
    ),
    WrittenClause(
        "In exercise a change of posture changes the QRS, but does not make it come early.",
        {
            "lowest interval before, of the usual one in 4 beats": (43, None),
            "ventricular beats among the last 4": (None, 2),
        },
        -3.0,
    ),
)

CLASSIFIER = (
    WrittenClause(
        "A PVC may differ little in one lead, but comes early, with a pause, between usual beats. "
        "The records have too few of them.",
        {
            "mismatch of the QRS slopes, of the usual one": (30, None),
            "interval before, of the usual one": (None, 42),
            "both intervals, of two usual ones": (45, None),
            "mismatch of the beat before": (None, 10),
            "mismatch of the beat after": (None, 10),
        },
        2.0,
    ),
    *(
        WrittenClause(
            "In a patient who has had no PVC for minutes, an odd beat is more often an artifact, "
            "above all if the detector doubted it. One false PVC spoils such a patient's burden.",
            {"share of odd, early beats in the last minutes": (None, 2), **doubted},
            -1.2,
        )
        for doubted in ({}, {"votes of the detector": (None, 27)})
    ),
)

# A clause with infinite odds casts the most votes that a clause can.
PVC_DIRECTION = tuple(
    WrittenClause(
        "A PVC is learned without its direction, so that an inverted lead gives the same PVCs.",
        {"upward": bounds},
        float("inf"),
    )
    for bounds in ((1, None), (None, 0))
)

QUALITY = (
    *(
        WrittenClause(
            "A ramp is as regular as flutter and as quiet as a pause, but its QRS bands hold "
            "nothing except the converter's rounding.",
            {"QRS bands over the converter's last bit": (None, level)},
            float("inf"),
        )
        for level in (13, 15, 17, 19)
    ),
    *(
        WrittenClause(
            "Hum that takes the place of the beats is as regular as flutter, and is a loose lead.",
            {
                "floor of the hum against that between the last beats": (level, None),
                "low bands of the last second against the remembered QRS": (None, -36),
                "highest peak against the remembered QRS": (None, -24),
            },
            float("inf"),
        )
        for level in (20, 30)
    ),
)


def _in_pause(qrs_level: int, hiss: Bounds, drift: Bounds, last_bit: int) -> dict[str, Bounds]:
    return {
        "highest peak against the remembered QRS": (None, qrs_level),
        "floor of the band above the QRS bands against that between the last beats": hiss,
        "floor of the drift against that between the last beats": drift,
        "floor of the hum against that between the last beats": (None, 10),
        "low bands of the last second against the remembered QRS": (None, qrs_level),
        "QRS bands over the converter's last bit": (last_bit, None),
    }


PAUSE = (
    *(
        WrittenClause(
            "In a pause the hiss, hum and drift go on as they were between the beats. The learned "
            "clauses have too few conditions to say so, and take long hiss for a loose electrode.",
            _in_pause(level, (-11, 4), (-28, 14), 20),
            float("-inf"),
        )
        for level in (-22, -27, -32)
    ),
    *(
        WrittenClause(
            "Behind a monitor's filter, the hiss between beats is mostly their own tail, and a "
            "pause is near the converter's last bit. The low bands show that it is on a body.",
            {
                **_in_pause(level, (-24, 8), (-36, 22), 12),
                "floor of the low bands against that between the last beats": (least_low, None),
            },
            float("-inf"),
        )
        for level, least_low in ((-18, -31), (-24, -28), (-30, -25), (-36, -22))
    ),
    *(
        WrittenClause(
            "A pause has begun while the last beat is still the highest peak of the window.",
            {
                **_in_pause(level, (-4, 5), (-28, 24), 20),
                "highest peak against the remembered QRS": (-12, 4),
                "QRS bands of the last second against the remembered QRS": (None, level - 4),
            },
            float("-inf"),
        )
        for level in (-26, -36)
    ),
)
