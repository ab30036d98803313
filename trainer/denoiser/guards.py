"""The rules that are written, not learned: the guards, and the clauses of `written`."""

from collections.abc import Iterator, Sequence

import numpy as np
from msgspec.structs import replace

from ecgtm.model.measures import DB_PER_LEVEL, component_names, source_bands_hz
from ecgtm.model.schema import (
    GAIN_ONE,
    HEADS,
    Condition,
    Feature,
    Guard,
    Model,
    SignalPath,
)
from ecgtm.model.versions import versioned
from ecgtm.reference.clauses import HIGHEST, LOWEST
from ecgtm.trainer import written
from ecgtm.trainer.clauses.rules import Rule, Rules, rule_of
from ecgtm.trainer.denoiser.feature_set import renumbered
from ecgtm.trainer.written import QUIET_DB, WrittenClause

# Chosen on training and validation records, to hold in nearly all VT and VF and to let go while
# ordinary beats go on through noise. The clauses learn to keep the rest.
WAVE_OVER_QRS = Feature(measure="floor.rhythm", against="mean.qrs")
STRONG_WAVE_DB, WAVE_DB = 3.0, -1.5
QRS_PROMINENCE = Feature(measure="peak.qrs", against="floor.qrs")
QRS_PROMINENCE_DB, NO_PROMINENCE_DB = 15.0, 9.0
PACE = Feature(measure="pace", against="zero")
FAST_PACE_HOPS = 10
NEW_WAVE_DB, NO_MOTION_DB = 5.3, -7.5
RHYTHM_HZ = (1.5, 20.0)
LASTING_WAVE = "a lasting wave outweighs the QRS, as in ventricular fibrillation or flutter"

QUIET_FLOORS = [
    Feature(measure=f"floor.{bands}", against="reference") for bands in ("qrs", "rhythm")
]


@versioned
def rhythm_conditions(path: SignalPath, features: Sequence[Feature]) -> dict[str, Rule]:
    """By the name of the guard."""
    wave = above(features, WAVE_OVER_QRS, WAVE_DB)
    own, under = (
        Feature(measure=f"recent.{source}", against="reference")
        for source in ("rhythm", component_names(path)[max(path.rhythm_components) + 1])
    )
    onset = above(features, own, NEW_WAVE_DB), _below(features, under, NO_MOTION_DB)
    # A path with little look-ahead would see the onset too late to gain by this.
    early = {"a strong wave sets in without slow motion, as when fibrillation begins": onset}
    return {
        LASTING_WAVE: (above(features, WAVE_OVER_QRS, STRONG_WAVE_DB),),
        "a lasting wave in which no beat stands out, as in fine fibrillation": (
            wave,
            _below(features, QRS_PROMINENCE, QRS_PROMINENCE_DB),
        ),
        "nothing stands out at all, as in the finest fibrillation under hiss": (
            _below(features, QRS_PROMINENCE, NO_PROMINENCE_DB),
        ),
        "fast beats that never rest, as in ventricular tachycardia": (
            wave,
            Condition(features.index(PACE), LOWEST, FAST_PACE_HOPS),
        ),
        **(early if written.looks_ahead(path) else {}),
    }


def fixed_guards(path: SignalPath, features: Sequence[Feature]) -> tuple[Guard, ...]:
    """Keep a ventricular rhythm whole, and leave a pulse on a quiet line alone."""
    rhythm, rhythms = _keeping(path, *RHYTHM_HZ), rhythm_conditions(path, features)
    return (
        *(Guard(name=name, conditions=each, floors_q8=rhythm) for name, each in rhythms.items()),
        Guard(
            name="a quiet line between the deflections",
            conditions=tuple(_below(features, floor, QUIET_DB) for floor in QUIET_FLOORS),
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
    """`gains` with their written clauses; -1 takes them out again."""
    for rule, clause in written_rules(written.GAINS, path, features):
        bands = np.array(_keeping(path, *clause.band_hz)) > 0
        gains = gains.biased(rule, bands, times * clause.log_odds)
    return gains


def with_gate_bonus(
    heads: Rules, path: SignalPath, features: Sequence[Feature], times: int = 1
) -> Rules:
    """`heads` with the written clauses of the gate; -1 takes them out again."""
    for rule, clause in written_rules(written.GATE, path, features):
        heads = heads.biased(rule, HEADS.index("gate"), times * clause.log_odds)
    return heads


def written_rules(
    clauses: Sequence[WrittenClause], path: SignalPath, features: Sequence[Feature]
) -> Iterator[tuple[Rule, WrittenClause]]:
    """Those of `clauses` that suit the path, and whose features no ablation has left out."""
    bands = source_bands_hz(path)
    burst = next(name for name in component_names(path)[1:] if bands[name][0] < written.BURST_HZ)
    names = [f"{feature.measure} - {feature.against}" for feature in features]
    for clause in clauses:
        bounds = {name.format(burst=burst): each for name, each in clause.bounds.items()}
        if clause.is_for(path) and set(bounds) <= set(names):
            yield rule_of(bounds, names, step=DB_PER_LEVEL), clause


def above(features: Sequence[Feature], feature: Feature, db: float) -> Condition:
    return Condition(features.index(feature), round(db / DB_PER_LEVEL), HIGHEST)


def _below(features: Sequence[Feature], feature: Feature, db: float) -> Condition:
    return Condition(features.index(feature), LOWEST, round(db / DB_PER_LEVEL))


def _keeping(path: SignalPath, low_hz: float, high_hz: float) -> tuple[int, ...]:
    """A floor of one under each band whose centre is between two frequencies."""
    bands = source_bands_hz(path)
    centres = [(bands[name][0] * bands[name][1]) ** 0.5 for name in component_names(path)[1:]]
    return (0, *(GAIN_ONE * (low_hz < centre < high_hz) for centre in centres))
