"""The databases whose labels are of rhythms and alarms, and one of many leads. All are optional.

Each reader gives what the folder holds, which may be nothing. Signals are in millivolts.
"""

import csv
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import wfdb
from numpy.typing import NDArray

from ecgtm.reference.fixed import Ints, ints
from ecgtm.signals.datasets import (
    MITDB_FS,
    Floats,
    Split,
    at_360,
    read_annotations,
    read_millivolts,
)
from ecgtm.signals.labelled import BEAT_SYMBOLS, Labelled
from ecgtm.signals.more_data import HANDHELD_FS

LUDB_FS, ALARM_FS = 500, 250
ALARM_S, ALARM_AT_S = 60, 300
AF, FLUTTER = "AFIB", "AFL"


class Alarm(NamedTuple):
    """One lead of the minute before a bedside monitor's alarm."""

    name: str
    lead: Floats
    kind: str
    is_true: bool


class Strip(NamedTuple):
    name: str
    lead: Floats
    label: str  # N normal, A fibrillation, O other, ~ too noisy


class RhythmLabels(NamedTuple):
    """The labels of a record. Times are in samples at 360 Hz."""

    beats: Ints
    symbols: NDArray[np.str_]
    changes: Ints
    rhythms: NDArray[np.str_]  # that begin at `changes`

    def rhythm_at(self, samples: Ints) -> NDArray[np.str_]:
        """Empty before the first label."""
        return np.append(self.rhythms, "")[np.searchsorted(self.changes, samples, "right") - 1]

    def spans_s(self, rhythm: str, end_s: float) -> list[tuple[float, float]]:
        edges = [*(self.changes / MITDB_FS).tolist(), end_s]
        return [(edges[at], edges[at + 1]) for at in np.flatnonzero(self.rhythms == rhythm)]


def read_annotated(record: Path, beats_from: str = "atr") -> RhythmLabels:
    labels = read_annotations(record)
    beats = labels if beats_from == "atr" else read_annotations(record, beats_from)
    notes, symbols = np.array(labels.aux_note, dtype=np.str_), np.array(beats.symbol)
    is_change, is_beat = np.char.startswith(notes, "("), np.isin(symbols, (*BEAT_SYMBOLS, "!"))
    beat_samples, changes = (
        ints(np.rint(one.sample * MITDB_FS / one.fs)) for one in (beats, labels)
    )
    rhythms = np.char.strip(notes[is_change], "(\0")
    return RhythmLabels(beat_samples[is_beat], symbols[is_beat], changes[is_change], rhythms)


def annotated_records(folder: Path, beats_from: str = "atr") -> list[Path]:
    return [file.with_suffix("") for file in sorted(folder.glob(f"*.{beats_from}"))]


def read_alarms(data: Path, split: Split, lead_number: int = 0) -> Iterator[Alarm]:
    """Of the CinC Challenge 2015, at `ALARM_FS`. The test split's numbers are 1 modulo 3."""
    folder = data / "cinc2015"
    for name, kind, is_true in _listed(folder / "ALARMS"):
        if int(name[1:4]) % 3 == (split == "test"):
            leads = read_millivolts(folder / name)[:, : ALARM_AT_S * ALARM_FS]
            lead = leads[lead_number, -ALARM_S * ALARM_FS :]
            known = np.flatnonzero(np.isfinite(lead))
            lead = np.interp(np.arange(len(lead)), known, lead[known]) if len(known) else lead
            yield Alarm(name, np.nan_to_num(lead), kind, is_true == "1")


def read_strips(data: Path, split: Split) -> Iterator[Strip]:
    """The hand-held recordings of the CinC Challenge 2017, at `HANDHELD_FS`."""
    folder = data / "cinc2017" if split == "test" else data / "cinc2017-train"
    for listed, label in _listed(folder / "REFERENCE.csv"):
        name = Path(listed).name
        if split == "test" or label != "~":  # the noisy ones are kept to score the quality
            yield Strip(name, read_millivolts(folder / name)[0], label)


def training_strips(data: Path) -> Iterator[Strip]:
    """At 360 Hz."""
    return (one._replace(lead=at_360(one.lead, HANDHELD_FS)) for one in read_strips(data, "train"))


def read_ludb(data: Path, split: Split, seconds: float) -> Iterator[Labelled]:
    """The twelve leads of each record, repeated from its first labelled beat to its last."""
    folder = data / "ludb-train" if split == "train" else data / "ludb"
    for record in annotated_records(folder, "ii"):
        leads, labels = at_360(read_millivolts(record), LUDB_FS), read_annotations(record, "ii")
        beats = ints(labels.sample[np.array(labels.symbol) == "N"]) * MITDB_FS // LUDB_FS
        length = beats[-1] - beats[0]
        rise = np.outer(leads[:, beats[-1]] - leads[:, beats[0]], np.arange(length) / length)
        laps = int(seconds * MITDB_FS // length) + 2
        repeated = (beats[:-1] - beats[0] + length * np.arange(laps)[:, None]).ravel()
        # Its labels do not say which beats are the PVCs.
        has_pvcs = "Ventricular extrasystole" in str(wfdb.rdheader(str(record)).comments)
        yield Labelled(
            f"ludb {record.name}",
            MITDB_FS,
            np.tile(leads[:, beats[0] : beats[-1]] - rise, laps),
            repeated,
            np.full(len(repeated), "Q" if has_pvcs else "N"),
            np.zeros((0, 2), dtype=np.int64),
        ).cut(MITDB_FS // 3, MITDB_FS // 3 + round(seconds * MITDB_FS))


def _listed(labels: Path) -> list[list[str]]:
    """The rows of a table of labels whose records lie beside it."""
    rows = csv.reader(labels.read_text().splitlines()) if labels.exists() else iter(())
    return [row for row in rows if row and labels.with_name(f"{Path(row[0]).name}.hea").exists()]
