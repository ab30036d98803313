"""The rules that are written, not learned: the guards, and bonuses for the gains and the gate."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from msgspec.structs import replace

from ecgtm.model.measures import DB_PER_LEVEL, component_names, source_bands_hz
from ecgtm.model.schema import (
    GAIN_ONE,
    GROUP_HOPS,
    HEADS,
    Condition,
    Feature,
    Guard,
    Model,
    SignalPath,
)
from ecgtm.trainer.clauses.rules import HIGHEST, LOWEST, Rules
from ecgtm.trainer.denoiser.feature_set import renumbered

# Chosen on training and validation records, to hold in nearly all VT and VF and to let go while
# ordinary beats go on through noise. The clauses are taught to keep the rest.
WAVE_OVER_QRS = Feature(measure="floor.rhythm", against="mean.qrs")
STRONG_WAVE_DB, WAVE_DB = 3.0, -1.5
QRS_PROMINENCE = Feature(measure="peak.qrs", against="floor.qrs")
QRS_PROMINENCE_DB, NO_PROMINENCE_DB = 15.0, 9.0
PACE = Feature(measure="pace", against="zero")
FAST_PACE_HOPS = 10
RHYTHM_HZ = (1.5, 20.0)

QUIET_FLOORS = [
    Feature(measure=f"floor.{bands}", against="reference") for bands in ("qrs", "rhythm")
]
QUIET_DB = -42.0
# A path that cannot see a pulse coming bends the line after it, unless the gate stays shut.
# The pulse itself lifts the lower floor for a while, so the upper one also counts alone.
QUIET_LOGITS, QUIET_QRS_DB = -3.9, -35.0

# The least squared error shrinks a noisy QRS. On validation, this bonus takes a sixth off the
# error in its height and costs under 0.02 dB.
QRS_NOW = Feature(measure="now.qrs", against="reference")
QRS_NOW_DB = 1.5
QRS_BONUS_LOGITS = ((2.3, 85.0, 0.75), (5.5, 42.0, 0.75))

# A lone spike may be a pacemaker's. It holds much of the window's energy in the highest band.
SPIKE = Feature(measure="now.band1", against="mean.band1")
SPIKE_DB, SPIKE_BONUS_LOGITS = 10.5, 4.0
SPIKE_HZ = 10.0

# Many of the patients have hum of their own, which teaches the gate to doubt any.
HUM_FLOOR = Feature(measure="floor.hum", against="reference")
HUM_BONUS_LOGITS = {-21.0: 1.2, -13.0: 2.3}  # by dB

# The same goes for their twitches. Each pair is the level of this second in the band that holds
# `BURST_HZ`, against its usual one and against the QRS; all three hold in a strong burst.
BURST_HZ, BURST_LOGITS = 50, 2.5
BURST_DB = ((4.5, -13.5), (6.0, -11.3), (7.5, -9.0))
# Bursts are too rare for the gains to learn them surely. The middle pair lowers these bands.
BURST_GAIN_LOGITS = {20.0: -1.0, 45.0: -1.0}  # by the frequency above which it counts

# No clean record has this much drift, whatever else the heads make of the lead.
DRIFT_MEAN, DRIFT_DB, DRIFT_LOGITS = Feature(measure="mean.drift", against="reference"), -30.0, 3.9


def fixed_guards(path: SignalPath, features: Sequence[Feature]) -> tuple[Guard, ...]:
    """Keep a ventricular rhythm whole, and leave a pulse on a quiet line alone."""
    above, below = partial(_above, features), partial(_below, features)
    rhythm, wave = _keeping(path, *RHYTHM_HZ), above(WAVE_OVER_QRS, WAVE_DB)
    rhythms: dict[str, tuple[Condition, ...]] = {
        "a lasting wave outweighs the QRS, as in ventricular fibrillation or flutter": (
            above(WAVE_OVER_QRS, STRONG_WAVE_DB if path.beat_template else WAVE_DB),
        )
    }
    if path.beat_template:
        is_fast = Condition(features.index(PACE), LOWEST, FAST_PACE_HOPS)
        rhythms |= {
            "a lasting wave in which no beat stands out, as in fine fibrillation": (
                wave,
                below(QRS_PROMINENCE, QRS_PROMINENCE_DB),
            ),
            "nothing stands out at all, as in the finest fibrillation under hiss": (
                below(QRS_PROMINENCE, NO_PROMINENCE_DB),
            ),
            "fast beats that never rest, as in ventricular tachycardia": (wave, is_fast),
        }
    return (
        *(Guard(name=name, conditions=each, floors_q8=rhythm) for name, each in rhythms.items()),
        Guard(
            name="a quiet line between the deflections",
            conditions=tuple(below(floor, QUIET_DB) for floor in QUIET_FLOORS),
            floors_q8=_keeping(path, RHYTHM_HZ[0], path.fs),
        ),
    )


def guards_of(model: Model, features: Sequence[Feature]) -> tuple[Guard, ...]:
    """A model's own guards, over `features`."""
    place = [features.index(feature) for feature in model.features]
    return tuple(replace(g, conditions=renumbered(g.conditions, place)) for g in model.guards)


def with_gain_bonus(
    gains: Rules, path: SignalPath, features: Sequence[Feature], times: int = 1
) -> Rules:
    """`gains` with clauses for a QRS, a lone spike and a burst; -1 takes them out again."""

    def above(feature: Feature, db: float) -> list[tuple[Condition, ...]]:
        """Nothing, if an ablation left the feature out."""
        return [(_above(features, feature, db),)] if feature in features else []

    bonuses = [(above(QRS_NOW, QRS_NOW_DB), *bonus) for bonus in QRS_BONUS_LOGITS]
    # With less look-ahead, a burst begins like a spike.
    if path.beat_template and path.lookahead_hops >= GROUP_HOPS:
        bonuses.append((above(SPIKE, SPIKE_DB), SPIKE_HZ, path.fs, SPIKE_BONUS_LOGITS))
        burst = _burst_rules(path, features)[1:2]
        bonuses += [(burst, hz, path.fs, logits) for hz, logits in BURST_GAIN_LOGITS.items()]
    for rules, low_hz, high_hz, logits in bonuses:
        bands = np.array(_keeping(path, low_hz, high_hz)) > 0
        for rule in rules:
            gains = gains.biased(rule, bands, times * logits)
    return gains


def with_gate_bonus(
    heads: Rules, path: SignalPath, features: Sequence[Feature], times: int = 1
) -> Rules:
    """`heads` with clauses that bias the gate open or shut; -1 takes them out again."""
    bonuses: dict[tuple[Condition, ...], float] = {}
    for db, logits in HUM_BONUS_LOGITS.items() if HUM_FLOOR in features else ():
        bonuses[(_above(features, HUM_FLOOR, db),)] = logits
    if not path.drift.pulse_hops and set(QUIET_FLOORS) <= set(features):
        floors = sorted(QUIET_FLOORS, key=features.index)
        bonuses[tuple(_below(features, floor, QUIET_DB) for floor in floors)] = QUIET_LOGITS
        bonuses[(_below(features, QUIET_FLOORS[0], QUIET_QRS_DB),)] = QUIET_LOGITS
    # With less look-ahead, the gate would open only after a burst, and a pulse reads as drift.
    if path.lookahead_hops >= GROUP_HOPS:
        bonuses |= dict.fromkeys(_burst_rules(path, features), BURST_LOGITS)
        if DRIFT_MEAN in features:
            bonuses[(_above(features, DRIFT_MEAN, DRIFT_DB),)] = DRIFT_LOGITS
    for rule, logits in bonuses.items():
        heads = heads.biased(rule, HEADS.index("gate"), times * logits)
    return heads


def _burst_rules(path: SignalPath, features: Sequence[Feature]) -> list[tuple[Condition, ...]]:
    bands = source_bands_hz(path)
    band = next(name for name in component_names(path)[1:] if bands[name][0] < BURST_HZ)
    both = [Feature(measure=f"recent.{band}", against=a) for a in (f"usual.{band}", "reference")]
    if not set(both) <= set(features):  # left out by an ablation
        return []
    rules = []
    for dbs in BURST_DB:
        lows = sorted(zip(both, dbs, strict=True), key=lambda low: features.index(low[0]))
        rules.append(tuple(_above(features, feature, db) for feature, db in lows))
    return rules


def _above(features: Sequence[Feature], feature: Feature, db: float) -> Condition:
    return Condition(features.index(feature), round(db / DB_PER_LEVEL), HIGHEST)


def _below(features: Sequence[Feature], feature: Feature, db: float) -> Condition:
    return Condition(features.index(feature), LOWEST, round(db / DB_PER_LEVEL))


def _keeping(path: SignalPath, low_hz: float, high_hz: float) -> tuple[int, ...]:
    """A floor of one under each band whose centre is between two frequencies."""
    bands = source_bands_hz(path)
    centres = [(bands[name][0] * bands[name][1]) ** 0.5 for name in component_names(path)[1:]]
    return (0, *(GAIN_ONE * (low_hz < centre < high_hz) for centre in centres))
