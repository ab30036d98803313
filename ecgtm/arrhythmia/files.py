"""Episodes as a CSV table, and as WFDB rhythm annotations."""

import csv
from collections.abc import Sequence
from pathlib import Path

from ecgtm.atomic import replacing
from ecgtm.beats.annotations import write_labels
from ecgtm.beats.episodes import Episode
from ecgtm.beats.finding import FoundBeats

# PhysioNet's names, the gravest first: an annotation file has one rhythm at a time.
WFDB_RHYTHMS = {
    "vf": "(VF",
    "vt": "(VT",
    "pause": "(ASYS",
    "af": "(AFIB",
    "bradycardia": "(SBR",
    "tachycardia": "(SVTA",
}
NO_EPISODE = "(N"
COLUMNS = ("kind", "start_s", "end_s", "duration_s")


def write_table(episodes: Sequence[Episode], path: Path) -> None:
    with replacing(path) as scratch, scratch.open("w", newline="") as file:
        rows = ((*episode, round(episode.duration_s, 3)) for episode in episodes)
        csv.writer(file, lineterminator="\n").writerows([COLUMNS, *rows])


def write_rhythms(found: FoundBeats, length: int, path: Path) -> None:
    """A `+` wherever the gravest rhythm changes, in a lead of so many samples."""
    lasting, changes = dict.fromkeys(WFDB_RHYTHMS, 0), {0: NO_EPISODE}
    edges = (
        (round(at_s * found.fs), step, kind)
        for kind, *ends in found.episodes
        for at_s, step in zip(ends, (1, -1), strict=True)
    )
    for sample, step, kind in sorted(edges):
        lasting[kind] += step
        changes[sample] = next((WFDB_RHYTHMS[k] for k in lasting if lasting[k] > 0), NO_EPISODE)
    pairs = zip(changes.items(), [None, *changes.values()], strict=False)
    kept = {at: name for (at, name), before in pairs if name != before and at < length}
    write_labels(path, found.fs, list(kept), ["+"] * len(kept), list(kept.values()))
