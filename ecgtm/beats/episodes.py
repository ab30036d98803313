"""From the changes that a stream reports to the episodes of a recording."""

from collections.abc import Iterable
from itertools import zip_longest
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecgtm.model.arrhythmia import EPISODE_KINDS
from ecgtm.model.arrhythmia.features import RUN_BEATS
from ecgtm.recordings.recording import Floats, Mask
from ecgtm.reference.arrhythmia.rate import FAST_BEATS, SLOW_BEATS
from ecgtm.stream import Options

# An episode that an end of the recording cuts was partly found in the padding. It must have so many
# beats in the recording itself, or so many seconds.
LEAST_BEATS = {"bradycardia": SLOW_BEATS, "tachycardia": FAST_BEATS, "vt": RUN_BEATS}
LEAST_S = {"af": 8.0, "vt": 3.0, "vf": 2.0}
HOP_S = 0.05


class Episode(NamedTuple):
    """`kind` is af, pause, bradycardia, tachycardia, vt or vf. Times are from the first sample."""

    kind: str
    start_s: float
    end_s: float

    @property
    def duration_s(self) -> float:
        return self.end_s - self.start_s


def paired(changes: Iterable[tuple[int, float]]) -> list[Episode]:
    """Each change is a kind's place and a time. Those of one kind begin and end by turns."""
    times_s: dict[str, list[float]] = {kind: [] for kind in EPISODE_KINDS}
    for place, at_s in changes:
        kind = EPISODE_KINDS[place]
        own = times_s[kind]
        # One that is dated back to the end of the last is the same, but a beat parts two pauses.
        if own and len(own) % 2 == 0 and at_s < own[-1] + HOP_S and kind != "pause":
            own.pop()
        else:
            own.append(at_s)
    return [
        Episode(kind, *ends)
        for kind, own in times_s.items()
        for ends in zip_longest(own[::2], own[1::2], fillvalue=np.inf)
    ]


def within_recording(
    episodes: Iterable[Episode],
    beats_s: Floats,
    lost_s: Floats,
    duration_s: float,
    options: Options,
) -> tuple[Episode, ...]:
    """In the order of time. `lost_s` is [stretch, start and end]; a pause ends where one begins."""
    kept = []
    for kind, start_s, end_s in episodes:
        cut = Episode(kind, max(start_s, 0), min(end_s, duration_s))
        if kind == "pause":
            first_lost = np.searchsorted(lost_s[:, 1], cut.start_s, side="right")
            cut = cut._replace(end_s=float(np.min(lost_s[first_lost:][:1, 0], initial=cut.end_s)))
            is_shown = cut.duration_s >= options.pause_s - HOP_S
        else:
            first, end = np.searchsorted(beats_s, (cut.start_s - HOP_S, cut.end_s + HOP_S))
            is_shown = (
                (start_s >= 0 and end_s <= duration_s)
                or end - first >= LEAST_BEATS.get(kind, np.inf)
                or cut.duration_s >= LEAST_S.get(kind, np.inf)
            )
        if is_shown and cut.duration_s > 0:
            kept.append(Episode(kind, round(cut.start_s, 3), round(cut.end_s, 3)))
    return tuple(sorted(kept, key=lambda episode: episode.start_s))


def during(episodes: Iterable[Episode], times_s: NDArray[np.floating], *kinds: str) -> Mask:
    """Which of the sorted `times_s` lie in an episode of these kinds."""
    inside = np.zeros(len(times_s), dtype=np.bool_)
    for kind, *ends in episodes:
        if kind in kinds:
            inside[slice(*np.searchsorted(times_s, ends))] = True
    return inside
