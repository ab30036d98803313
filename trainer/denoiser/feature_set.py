"""The features that training offers to the machines. A model keeps those its clauses use."""

from collections.abc import Sequence
from itertools import chain, pairwise

from ecgtm.model.measures import (
    component_names,
    matched_names,
    qrs_offsets,
    slow_measures,
    source_bands_hz,
    source_names,
)
from ecgtm.model.schema import Condition, Feature, SignalPath
from ecgtm.model.versions import versioned
from ecgtm.stream import MAINS_HZ

Pairs = list[tuple[str, str]]


def each(kind: str, against: str, among: list[str]) -> Pairs:
    """One kind of measure against another, for each source."""
    is_absolute = against in ("reference", "zero")
    return [(f"{kind}.{s}", against if is_absolute else f"{against}.{s}") for s in among]


def feature_families(path: SignalPath) -> dict[str, list[Feature]]:
    """Clauses test one feature at a time, so the differences that matter are features too."""
    sources, components = source_names(path), component_names(path)

    kinds = ("mean", "floor", "peak", "recent", "lowest")
    mean, floor, peak, recent, lowest = (each(kind, "reference", sources) for kind in kinds)
    with_beats = [*components[1 : path.fast_components], "qrs", "rhythm"]
    bands = source_bands_hz(path)
    around_mains = next(name for name in components[1:] if bands[name][0] < min(MAINS_HZ))
    families = {
        "now": each("now", "reference", sources)
        + each("now", "floor", sources)
        + each("now", "mean", sources),
        "mean": mean + recent,
        "floor and peak": floor + peak + each("peak", "floor", with_beats),
        "spectrum": [(f"mean.{high}", f"mean.{low}") for high, low in pairwise(components[1:])]
        + [("mean.rhythm", "mean.slow1"), ("mean.drift", f"mean.{components[-3]}")]
        + [("usual.drift", f"usual.{low}") for low in components[-3:-1]]
        + [("floor.hum", f"{kind}.{around_mains}") for kind in ("floor", "mean")]
        + [("floor.rhythm", "mean.qrs"), ("mean.rhythm", "floor.rhythm")],
        "history": lowest
        + each("recent", "lowest", components)
        + each("recent", "usual", components),
        "QRS timing": [(f"at{offset:+d}.qrs", "reference") for offset in qrs_offsets(path)]
        + [("phase", "zero")],
        "earlier beats": earlier_beat_pairs(path),
    }
    return {
        family: [Feature(measure=measure, against=against) for measure, against in pairs]
        for family, pairs in families.items()
    }


@versioned
def earlier_beat_pairs(path: SignalPath) -> Pairs:
    matched = matched_names(path)
    flutter = component_names(path)[max(path.rhythm_components)]
    kinds = [
        *(("residue", against) for against in ("reference", "mean")),
        *(("surprise", against) for against in ("reference", "residue", "expected")),
        *(("unrest", against) for against in ("reference", "residue")),
        ("expected", "residue"),
        ("unexpected", "zero"),
    ]
    counts = ("known", "unlikeness", "pace", "backing", "mismatch", "strange", "repeat")
    return [
        *(pair for kind, against in kinds for pair in each(kind, against, matched)),
        *((f"residue.{high}", f"residue.{low}") for high, low in pairwise(matched)),
        *((name, "zero") for name in counts),
        *(("tone", against) for against in ("tones", "reference", f"residue.{flutter}")),
        ("mismatch", "unlikeness"),
        ("phase", "pace"),
    ]


def offered_features(path: SignalPath, also: Sequence[Feature] = ()) -> list[Feature]:
    """The slow features, then the fast ones."""
    features = dict.fromkeys(chain(*feature_families(path).values(), also))
    slow = set(slow_measures(path))
    return sorted(features, key=lambda feature: not {feature.measure, feature.against} <= slow)


def count_slow(path: SignalPath, features: list[Feature]) -> int:
    """How many of `features` change only once a group."""
    slow = set(slow_measures(path))
    return sum({feature.measure, feature.against} <= slow for feature in features)


def renumbered(conditions: Sequence[Condition], place: Sequence[int]) -> tuple[Condition, ...]:
    """The same conditions, where each feature has moved to its `place`."""
    return tuple(Condition(place[c.feature], c.low, c.high) for c in conditions)
