"""Which way physics lets a feature move a gain or a head, for models whose every rule makes sense.

A sustained level is noise, and may only lower a gain. A brief rise above it is an ECG wave, and may
only raise one. A band may move another only if some kind of noise occupies both.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ecgtm.model.measures import component_names, source_bands_hz
from ecgtm.model.schema import HEADS, Feature, SignalPath
from ecgtm.stream import MAINS_HZ, NOISE_KINDS

LASTING_KINDS = ("mean", "floor", "recent", "usual", "lowest", "residue", "unrest")
# Where each kind of noise lies. A band belongs to those that hold its centre.
NOISE_HZ = {"drift": (0, 1.5), "motion": (0.3, 20), "muscle": (5, 1000)}
# More of these means that the beat template is less to be trusted, or with -1, more.
TEMPLATE_UNRELIABILITY = {
    "mismatch": 1,
    "backing": -1,
    "known": -1,
    "strange": -1,
    "tone": 1,
    "repeat": 1,
}
# Under this, a band holds too little of a beat to show it.
HEART_HZ = 1.0


def gain_directions(path: SignalPath, features: Sequence[Feature]) -> NDArray[np.int8]:
    """[component, feature]"""
    kinds, components = _noise_kinds(path), component_names(path)
    directions = np.zeros((len(components), len(features)), dtype=np.int8)
    for column, feature in zip(directions.T, features, strict=True):
        if source := _noise_in(feature, path):
            name, way = source
            column[[bool(kinds[name] & kinds[each]) for each in components]] = -way
        elif way := TEMPLATE_UNRELIABILITY.get(feature.measure) or int(_shows_wave(feature, path)):
            column[[_holds_beats(each, path) for each in components]] = way
    return directions


def head_directions(path: SignalPath, features: Sequence[Feature]) -> NDArray[np.int8]:
    """[head, feature]. Any noise may open the gate."""
    kinds = _noise_kinds(path)
    directions = np.zeros((len(HEADS), len(features)), dtype=np.int8)
    for column, feature in zip(directions.T, features, strict=True):
        if source := _noise_in(feature, path):
            name, way = source
            column[[head in kinds[name] or head == "gate" for head in HEADS]] = way
    return directions


def head_runs() -> NDArray[np.bool_]:
    """A kind of noise or two that are neighbours, with or without the gate; or the gate alone."""
    kinds = [{kind} for kind in NOISE_KINDS] + [{"drift", "motion"}, {"motion", "muscle"}]
    runs = [*kinds, *(each | {"gate"} for each in kinds), {"gate"}]
    return np.array([[head in run for head in HEADS] for run in runs])


def _noise_in(feature: Feature, path: SignalPath) -> tuple[str, int] | None:
    """The source whose noise it measures, and 1 if more of it is more noise, else -1."""
    (kind, _, source), (other, _, against) = (
        name.partition(".") for name in (feature.measure, feature.against)
    )
    if kind in LASTING_KINDS and (against != source or (kind, other) == ("residue", "mean")):
        return source, 1
    if kind in ("now", "peak") and other == "reference" and not _holds_beats(source, path):
        return source, 1
    if kind == "peak" and other == "floor":
        return source, -1
    if kind == "recent" and against == source:
        return source, 1
    return None


def _shows_wave(feature: Feature, path: SignalPath) -> bool:
    """Whether more of it means a wave of the heart at this moment."""
    kind, _, source = feature.measure.partition(".")
    is_present = kind in ("now", "expected", "surprise") or kind.startswith("at")
    return is_present and _holds_beats(source, path)


def _holds_beats(source: str, path: SignalPath) -> bool:
    return source != "hum" and _centre_hz(source, path) > HEART_HZ


def _centre_hz(source: str, path: SignalPath) -> float:
    low, high = source_bands_hz(path)[source]
    return float(np.sqrt(low * high))


def _noise_kinds(path: SignalPath) -> dict[str, set[str]]:
    """By source. Bands above the mains hold its harmonics, and its sidebands."""
    kinds = {
        source: {
            kind for kind, (low, high) in NOISE_HZ.items() if low <= _centre_hz(source, path) < high
        }
        | ({"mains"} if edges[1] > min(MAINS_HZ) else set())
        for source, edges in source_bands_hz(path).items()
    }
    return kinds | {"hum": {"mains"}}
