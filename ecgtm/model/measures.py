"""The names and the order of the measures, from which a model's features are taken.

A measure is named `kind.source`, as in `floor.band2`. Most are *levels*: log2 of an energy over
two hops, in quarters.

Model files store these names, so they never change. The residual is a band less its beat template:
`surprise` is its power, `unrest` and `residue` are that power smoothed over 0.4 s and 1.4 s, and
`unexpected` is its share of the band. `backing` counts the beats averaged in the template, and
`strange` the hops since a rejected peak.
"""

import math

from ecgtm.model.signal_path import SignalPath
from ecgtm.model.versions import versioned
from ecgtm.stream import Word

DB_PER_LEVEL = 10 * math.log10(2) / 4

# Once a group, for every source.
WINDOW_KINDS = ("mean", "floor", "peak", "recent", "usual", "lowest")
# Of the beat template, once a group and once a hop: first for every matched component, then once.
LASTING_KINDS, LASTING = ("residue",), ("known", "unlikeness", "pace", "tone", "tones")
PRESENT_KINDS = ("expected", "surprise", "unrest", "unexpected")
PRESENT = ("phase", "backing", "mismatch", "strange", "repeat")
# Hops from now at which the QRS bands are looked at, where the look-ahead allows.
QRS_OFFSETS = (-4, -2, -1, 1, 2, 4)


def component_names(path: SignalPath) -> list[str]:
    """The hum, then the other components from the highest frequency down."""
    octaves = [f"band{level + 1}" for level in range(path.wavelet_levels)]
    slow = [f"slow{index}" for index in range(1, len(path.drift.filters))]
    return ["hum", *octaves, "remainder", *slow, "drift"]


def source_names(path: SignalPath) -> list[str]:
    """What has an energy: each component (for the drift, its movement), and two sums of them."""
    return [*component_names(path), "qrs", "rhythm"]


def matched_names(path: SignalPath) -> list[str]:
    """The components that are compared with earlier beats."""
    return [component_names(path)[index] for index in path.matched_components]


def source_bands_hz(path: SignalPath) -> dict[str, tuple[float, float]]:
    """The lower and upper edge of every source but the hum."""
    edges = [path.fs / (2 << level) for level in range(path.wavelet_levels + 1)]
    edges += [iir.cutoff_hz for iir in path.drift.filters] + [0.0]
    names = source_names(path)
    bands = {name: (edges[at + 1], edges[at]) for at, name in enumerate(names[1:-2])}
    for name, members in (("qrs", path.qrs_components), ("rhythm", path.rhythm_components)):
        bands[name] = (edges[max(members)], edges[min(members) - 1])
    return bands


def qrs_offsets(path: SignalPath) -> list[int]:
    """Those of `QRS_OFFSETS` that this path can see."""
    return [offset for offset in QRS_OFFSETS if offset <= path.lookahead_hops]


def slow_measures(path: SignalPath) -> list[str]:
    """The measures that change once a group. Heads may use no others."""
    windows = [f"{kind}.{source}" for kind in WINDOW_KINDS for source in source_names(path)]
    return ["zero", "reference", *windows, *earlier_beat_measures(path)[0]]


def fast_measures(path: SignalPath) -> list[str]:
    """The measures that change every hop."""
    return [
        *(f"now.{source}" for source in source_names(path)),
        *(f"at{offset:+d}.qrs" for offset in qrs_offsets(path)),
        *earlier_beat_measures(path)[1],
    ]


def measure_names(path: SignalPath) -> list[str]:
    """Every measure, in the order of the reference's columns."""
    return slow_measures(path) + fast_measures(path)


@versioned
def earlier_beat_measures(path: SignalPath) -> tuple[list[str], list[str]]:
    """Those that compare with earlier beats: the slow ones, and the fast ones."""
    slow = [*matched_measures(path, LASTING_KINDS), *LASTING]
    return slow, [*matched_measures(path, PRESENT_KINDS), *PRESENT]


@versioned
def template_components(path: SignalPath) -> list[int]:
    """The components that have a beat template, and so a residual."""
    return list(path.matched_components)


@versioned
def measure_words(path: SignalPath) -> list[Word]:
    """The columns of the trace from the tracker up to the features."""
    return [
        Word("tracker", "tracker digest"),
        Word("window", "slow measures digest"),
        Word("beat template", "fast measures digest"),
        *(Word("beat template", f"{name} residual share") for name in matched_names(path)),
    ]


def matched_measures(path: SignalPath, kinds: tuple[str, ...]) -> list[str]:
    return [f"{kind}.{source}" for kind in kinds for source in matched_names(path)]
