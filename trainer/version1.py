"""What format version 1 has in place of this layer's `@versioned` functions."""

from collections.abc import Sequence

from ecgtm.model.measures import matched_names
from ecgtm.model.schema import Feature, SignalPath
from ecgtm.trainer.clauses.rules import Rule
from ecgtm.trainer.denoiser import guards
from ecgtm.trainer.denoiser.feature_set import Pairs, each


def earlier_beat_pairs(path: SignalPath) -> Pairs:
    kinds = [("match", "own"), ("surprise", "own"), ("misfit", "zero")]
    kinds += [("surprise", "reference"), ("unrest", "reference")]
    return [pair for kind, against in kinds for pair in each(kind, against, matched_names(path))]


def rhythm_conditions(path: SignalPath, features: Sequence[Feature]) -> dict[str, Rule]:
    return {guards.LASTING_WAVE: (guards.above(features, guards.WAVE_OVER_QRS, guards.WAVE_DB),)}


def tells_spikes_from_bursts(path: SignalPath) -> bool:
    return False


def against_earlier_beats(path: SignalPath) -> list[tuple[str, str, int]]:
    matched = matched_names(path)
    return [
        *((f"misfit.{band}", "zero", 1) for band in matched[:3]),
        *((f"unrest.{band}", "peak.qrs", 1) for band in matched[:4]),
        *((f"unrest.{band}", "peak.rhythm", 1) for band in matched[:3]),
    ]


def good_limits(path: SignalPath, settings: object) -> None:
    return None
