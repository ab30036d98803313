"""The noise stress test: known noise on clean patients.

A case is one patient under one condition, in episodes of 15 s at shuffled levels of SNR.
docs/explanation/evaluation.md defines the cases; stress_scores.py scores an answer to them.
"""

import zlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ecgtm.errors import InputError
from ecgtm.signals import datasets, mixing
from ecgtm.signals.datasets import MITDB_FS, Floats, Split
from ecgtm.stream import MAINS_HZ, Samples

CONDITIONS = ("mix", "bw", "ma", "em", "mains", "clean")
NOISY_CONDITIONS = CONDITIONS[:-1]
MIXED_SOURCES = ("bw", "ma", "mains")
LEVELS_DB = (-6, 0, 6, 12, 18, 24)
COUNTS_PER_MV = 1000
EPISODES = 18
EPISODE_SECONDS = 15
FADE_SECONDS = 0.5
UNSCORED_SECONDS = 1.5
START_SECONDS = 300
SCORED_SYMBOLS = tuple("NLRVA/Ff")  # the beats whose ST level and height are scored

Indices = NDArray[np.int64]
NoiseBank = Mapping[str, Sequence[Floats]]


def to_counts(millivolts: Floats) -> Samples:
    """Samples as an engine takes them, a microvolt a count."""
    counts: Samples = np.rint(millivolts * COUNTS_PER_MV).clip(-32767, 32767).astype(np.int16)
    return counts


@dataclass(frozen=True)
class Patient:
    """A clean lead in millivolts at 360 Hz, without drift, and the samples of its beats."""

    name: str
    clean: Floats
    beats: Indices
    pvcs: tuple[int, ...] = ()  # those of `beats` that are known to be ventricular


@dataclass(frozen=True)
class Case:
    """A mixture and its truth, in millivolts. `sources` is what was added: bw, ma, em, mains."""

    patient: str
    condition: str
    fs: int
    mains_hz: int
    clean: Floats
    sources: Mapping[str, Floats]
    levels_db: tuple[float, ...]
    beats: Indices

    @property
    def name(self) -> str:
        return f"{self.patient}_{self.condition}"

    @property
    def noise(self) -> Floats:
        """All that was added except the hum."""
        recorded = (added for name, added in self.sources.items() if name != "mains")
        return sum(recorded, np.zeros(len(self.clean)))

    @property
    def hum(self) -> Floats:
        return self.sources.get("mains", np.zeros(len(self.clean)))

    @cached_property
    def samples(self) -> Samples:
        """What a denoiser is given, in counts."""
        return to_counts(self.clean + (self.noise + self.hum))

    @property
    def noisy(self) -> Floats:
        """`samples` in millivolts."""
        return self.samples / COUNTS_PER_MV

    @cached_property
    def truth(self) -> Floats:
        """What a perfect denoiser would answer, in millivolts rounded to counts."""
        return to_counts(self.clean) / COUNTS_PER_MV

    def scored(self, series: Floats) -> Floats:
        """The scored middle of each episode of `series`, as [episode, sample]."""
        edge, length = round(UNSCORED_SECONDS * self.fs), EPISODE_SECONDS * self.fs
        episodes = len(series) // length
        return series[: episodes * length].reshape(episodes, length)[:, edge:-edge]

    def at_rate(self, fs: int) -> "Case":
        """The same mixture, resampled."""
        if fs == self.fs:
            return self
        beats = np.rint(self.beats * fs / self.fs).astype(np.int64)
        resampled = self._mapped(lambda series: datasets.resample(series, self.fs, fs))
        return replace(resampled, fs=fs, beats=beats)

    def first(self, samples: int) -> "Case":
        """The start of the mixture."""
        start = self._mapped(lambda series: series[:samples])
        return replace(start, beats=self.beats[self.beats <= samples - self.fs])

    def _mapped(self, change: Callable[[Floats], Floats]) -> "Case":
        sources = {name: change(added) for name, added in self.sources.items()}
        return replace(self, clean=change(self.clean), sources=sources)


def read_stretch(data: Path, name: str, seconds: float = EPISODES * EPISODE_SECONDS) -> Patient:
    """The first lead of a MIT-BIH record from minute 5, or from earlier if it must be longer."""
    lead = datasets.without_drift(datasets.read_millivolts(data / "mitdb" / name)[0], MITDB_FS)
    length = round(seconds * MITDB_FS)
    if length > len(lead):
        raise InputError(f"record {name} lasts {len(lead) // MITDB_FS} s, not {seconds:g} s")
    first = min(START_SECONDS * MITDB_FS, len(lead) - length)
    labels = datasets.read_annotations(data / "mitdb" / name)
    beats = labels.sample[np.isin(labels.symbol, SCORED_SYMBOLS)] - first
    inside = (beats >= MITDB_FS) & (beats <= length - MITDB_FS)
    pvcs = np.intersect1d(beats[inside], labels.sample[np.isin(labels.symbol, "V")] - first)
    return Patient(name, lead[first : first + length], beats[inside], tuple(pvcs.tolist()))


def make_case(
    patient: Patient, condition: str, bank: NoiseBank, mains_hz: int, snr_db: float | None = None
) -> Case:
    """Mix a patient of whole episodes; each is at `snr_db`, or the levels are shuffled."""
    if condition not in CONDITIONS:
        raise InputError(f"the condition is one of {', '.join(CONDITIONS)}, not {condition}")
    rng = np.random.default_rng(zlib.crc32(f"{patient.name}_{condition}".encode()))
    episodes = len(patient.clean) // (EPISODE_SECONDS * MITDB_FS)
    ladder = np.sort(np.resize(LEVELS_DB if snr_db is None else [snr_db], episodes))
    levels_db = tuple(rng.permutation(ladder).tolist())
    case = Case(
        patient.name, condition, MITDB_FS, mains_hz, patient.clean, {}, levels_db, patient.beats
    )
    if condition == "clean":
        return case
    names = MIXED_SOURCES if condition == "mix" else (condition,)
    amplitudes = case.scored(case.clean).std(axis=1) * 10 ** (-np.array(levels_db) / 20)
    parts = [rms * _episode(rng, names, bank, mains_hz) for rms in amplitudes]
    sources = {
        name: mixing.cross_fade([part[row] for part in parts], round(FADE_SECONDS * MITDB_FS))
        for row, name in enumerate(names)
    }
    return replace(case, sources=sources)


def _episode(
    rng: np.random.Generator, sources: Sequence[str], bank: NoiseBank, mains_hz: int
) -> Floats:
    """A row for each source, in random shares; their sum has unit power where it is scored."""
    length = round((EPISODE_SECONDS + 2 * FADE_SECONDS) * MITDB_FS)
    edge = round((FADE_SECONDS + UNSCORED_SECONDS) * MITDB_FS)
    rows = np.empty((len(sources), length))
    for row, share in enumerate(rng.dirichlet([1.0] * len(sources))):
        if sources[row] == "mains":
            piece = mixing.mains_hum(rng, length, MITDB_FS, mains_hz)
        else:
            piece = mixing.noise_piece(rng, bank[sources[row]], length)
        rows[row] = share**0.5 * mixing.unit_power(piece, edge)
    rows /= rows.sum(axis=0)[edge:-edge].std()
    return rows


def make_cases(
    patients: Sequence[Patient],
    bank: NoiseBank,
    *,
    fs: int = MITDB_FS,
    conditions: Sequence[str] = CONDITIONS,
    snr_db: float | None = None,
) -> list[Case]:
    """Every patient under every condition. Patients take turns at 50 and 60 Hz mains."""
    return [
        make_case(patient, condition, bank, MAINS_HZ[turn % 2], snr_db).at_rate(fs)
        for turn, patient in enumerate(patients)
        for condition in conditions
    ]


def read_patients(data: Path, split: Split) -> list[Patient]:
    """The clean stretches of a split's patients."""
    return [read_stretch(data, name) for name in datasets.PATIENTS[split]]


def read_cases(data: Path, split: Split, *, fs: int = MITDB_FS) -> list[Case]:
    """The stress test of a split."""
    return make_cases(read_patients(data, split), datasets.read_noise(data, split), fs=fs)


def read_mixture(
    data: Path,
    patient: str,
    condition: str = "mix",
    *,
    snr_db: float | None = None,
    seconds: float = EPISODES * EPISODE_SECONDS,
    fs: int = MITDB_FS,
) -> Case:
    """One mixture of any length, with the noise and mains that the patient has in its split."""
    split = next((s for s, names in datasets.PATIENTS.items() if patient in names), None)
    if split is None:
        raise InputError(f"MIT-BIH has no record {patient}")
    if not 0 < seconds < np.inf or not np.isfinite(snr_db or 0):
        raise InputError("a mixture needs a length above 0 s and a finite SNR")
    stretch = read_stretch(data, patient, np.ceil(seconds / EPISODE_SECONDS) * EPISODE_SECONDS)
    mains_hz = MAINS_HZ[datasets.PATIENTS[split].index(patient) % 2]
    bank = datasets.read_noise(data, split)
    case = make_case(stretch, condition, bank, mains_hz, snr_db)
    return case.at_rate(fs).first(round(seconds * fs))
