"""MIT-BIH records with their beat labels, and which of them training may see."""

from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import wfdb
from numpy.typing import NDArray

from ecgtm.errors import InputError
from ecgtm.reference.fixed import Ints, ints
from ecgtm.signals import datasets
from ecgtm.signals.datasets import MITDB_FS, Floats, present, spread

DS1 = (
    *("101", "106", "108", "109", "112", "114", "115", "116", "118", "119", "122"),
    *("124", "201", "203", "205", "207", "208", "209", "215", "220", "223", "230"),
)
DS2 = (
    *("100", "103", "105", "111", "113", "117", "121", "123", "200", "202", "210"),
    *("212", "213", "214", "219", "221", "222", "228", "231", "232", "233", "234"),
)
PACED = ("102", "104", "107")
# The denoiser's test patients stay out, and with them the sources of NSTDB's 118e and 119e.
TRAINING = tuple(name for name in (*DS1, *PACED) if name not in datasets.PATIENTS["test"])

BEAT_SYMBOLS = tuple("NLRBAaJSVrFejnE/fQ")
VENTRICULAR = tuple("VrE")
# Fusion and unclassifiable beats count neither for nor against a V, as in ANSI/AAMI EC57.
UNDECIDED = tuple("FQ")
MATCH_S = 0.15
DIRECTION_REACH_S, BASELINE_REACH_S = 0.06, 0.3


@dataclass(frozen=True)
class Labelled:
    """A signal in millivolts, its beats, and the stretches of flutter, which have none."""

    name: str
    fs: int
    leads: Floats  # [lead, sample]
    beats: Ints
    symbols: NDArray[np.str_]
    flutter: Ints  # [stretch, first and last sample]

    def cut(self, first: int, end: int) -> "Labelled":
        inside = (self.beats >= first) & (self.beats < end)
        return replace(
            self,
            leads=self.leads[:, first:end],
            beats=self.beats[inside] - first,
            symbols=self.symbols[inside],
            flutter=self.flutter - first,
        )

    def resampled(self, from_fs: int, to_fs: int) -> "Labelled":
        """Stretched in that ratio. `fs` stays, so this also plays it at another speed."""
        if from_fs == to_fs:
            return self
        # Without its mean, since the resampler's ripple would turn an offset into a tone.
        leads = self.leads - self.leads.mean(axis=1, keepdims=True)
        return replace(
            self,
            leads=datasets.resample(leads, from_fs, to_fs),
            beats=self.beats * to_fs // from_fs,
            flutter=self.flutter * to_fs // from_fs,
        )

    def at_rate(self, fs: int) -> "Labelled":
        return replace(self.resampled(self.fs, fs), fs=fs)

    def is_scored(self, samples: Ints) -> NDArray[np.bool_]:
        """Which of `samples` lie in the signal, and clear of any flutter."""
        reach = round(MATCH_S * self.fs)
        judged: NDArray[np.bool_] = (samples >= 0) & (samples < self.leads.shape[1])
        for first, last in self.flutter.tolist():
            judged &= (samples < first - reach) | (samples > last + reach)
        return judged

    def classes(self) -> Ints:
        """Each beat's place in `PVC_CLASSES`. MIT-BIH has no directions, so they are derived.

        A PVC is upward if, within 60 ms of its label, the first lead goes further above its median
        of the 600 ms around than below it.
        """
        classes = np.zeros(len(self.beats), dtype=np.int64)
        lead = self.leads[0]
        for index in np.flatnonzero(np.isin(self.symbols, VENTRICULAR)):
            at = min(self.beats[index], len(lead) - 1)
            qrs, around = (
                lead[max(at - round(reach * self.fs), 0) : at + round(reach * self.fs) + 1]
                for reach in (DIRECTION_REACH_S, BASELINE_REACH_S)
            )
            classes[index] = 1 if qrs.max() + qrs.min() >= 2 * np.median(around) else 2
        return classes


def read_labelled(record: Path) -> Labelled:
    """A record at 360 Hz with its .atr file."""
    leads = datasets.read_millivolts(record)
    return with_labels(record.name, MITDB_FS, leads, datasets.read_annotations(record))


def with_labels(name: str, fs: int, leads: Floats, labels: wfdb.Annotation) -> Labelled:
    samples, symbols = ints(labels.sample), np.array(labels.symbol, dtype=np.str_)
    starts, ends = samples[symbols == "["], np.append(samples[symbols == "]"], leads.shape[1])
    flutter = np.column_stack([starts, ends[np.searchsorted(ends, starts).clip(max=len(ends) - 1)]])
    is_beat = np.isin(symbols, BEAT_SYMBOLS)
    return Labelled(name, fs, leads, samples[is_beat], symbols[is_beat], flutter)


def rhythm_spans(labels: wfdb.Annotation, length: int) -> list[tuple[int, int, str]]:
    """The first sample, the end and the name of each annotated rhythm, such as AFIB."""
    notes = zip(labels.sample.tolist(), labels.aux_note, strict=True)
    changes = [(at, note.strip("(\0 ")) for at, note in notes if note.startswith("(")]
    return [(at, end, name) for (at, name), (end, _) in pairwise([*changes, (length, "")])]


def training_names(data: Path, count: int) -> list[str]:
    """Up to `count` of the training records, spread evenly over those that `data` holds."""
    names = present(data / "mitdb", TRAINING)
    if not names:
        raise InputError(f"{data} has none of MIT-BIH's DS1 records: run `ecgtm download`")
    return spread(names, count)


def nearest(samples: Ints, others: Ints) -> tuple[Ints, Ints]:
    """For each of `samples`, the place of the nearest of the sorted `others`, and how far it is."""
    padded = np.concatenate([[-(1 << 40)], others, [1 << 40]])
    after = np.searchsorted(padded, samples)
    places = after - (samples - padded[after - 1] <= padded[after] - samples)
    return places - 1, np.abs(padded[places] - samples)
