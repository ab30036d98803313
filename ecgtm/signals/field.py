"""The field test: signal and noise pass through the same front end, as they do in a wearable.

docs/explanation/evaluation.md defines the cases and their scores.
"""

import zlib
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy import signal

from ecgtm.signals import datasets, mixing, more_data
from ecgtm.signals.datasets import MITDB_FS, Floats, Split
from ecgtm.signals.front_ends import TYPICAL, FrontEnd
from ecgtm.signals.stress import COUNTS_PER_MV, Indices, NoiseBank, Patient, to_counts

# From A01301 on, the first 150 CinC 2017 records that are regular and noisy enough to give noise.
# Training uses none of them. They alternate between validation and test.
_HANDHELD = (
    *(1305, 1307, 1311, 1315, 1323, 1328, 1331, 1335, 1341, 1346, 1358, 1360, 1367, 1369, 1377),
    *(1382, 1387, 1388, 1391, 1392, 1393, 1394, 1397, 1398, 1403, 1406, 1410, 1413, 1417, 1422),
    *(1425, 1431, 1436, 1438, 1439, 1440, 1442, 1447, 1455, 1456, 1463, 1471, 1477, 1480, 1482),
    *(1488, 1489, 1493, 1494, 1496, 1500, 1506, 1508, 1510, 1513, 1524, 1526, 1537, 1541, 1542),
    *(1543, 1544, 1545, 1548, 1551, 1554, 1556, 1568, 1575, 1596, 1599, 1602, 1603, 1605, 1609),
    *(1610, 1613, 1617, 1622, 1623, 1625, 1631, 1638, 1640, 1645, 1646, 1656, 1657, 1663, 1664),
    *(1670, 1674, 1678, 1680, 1681, 1683, 1684, 1697, 1704, 1717, 1719, 1728, 1729, 1741, 1743),
    *(1751, 1754, 1762, 1767, 1769, 1770, 1773, 1779, 1781, 1785, 1788, 1796, 1799, 1802, 1803),
    *(1807, 1815, 1821, 1822, 1823, 1826, 1830, 1832, 1837, 1843, 1845, 1848, 1849, 1856, 1861),
    *(1865, 1874, 1875, 1878, 1879, 1881, 1882, 1885, 1886, 1898, 1903, 1908, 1912, 1914, 1920),
)
HANDHELD_RECORDS = tuple(f"A{number:05}" for number in _HANDHELD)
JOIN_S = 0.25
REAL_NOISES, NSTDB_NOISES = ("wearable", "handheld"), ("em", "ma")
LEVELS_DB = (0, 6, 12, 18)
EPISODE_S, FADE_S, UNSCORED_S = 30, 1, 2
SECONDS = len(LEVELS_DB) * EPISODE_S
QRS_REACH_S, QRS_POINTS = 0.1, 25


@dataclass(frozen=True)
class FieldCase:
    """In millivolts, at the front end's rate. A clean case has no levels."""

    patient: Patient
    front_end: str
    fs: int
    noise: str
    truth: Floats
    noisy: Floats
    levels_db: tuple[int, ...]

    def beats(self, *, ventricular: bool) -> Indices:
        beats = self.patient.beats[self.patient.beats < (SECONDS - 1) * MITDB_FS]
        wanted: Indices = beats[np.isin(beats, self.patient.pvcs) == ventricular]
        return wanted * self.fs // MITDB_FS

    def episodes(self) -> Iterator[tuple[int, slice]]:
        """Each level, and the samples that are scored."""
        for number, level in enumerate(self.levels_db):
            first, last = number * EPISODE_S + UNSCORED_S, (number + 1) * EPISODE_S - UNSCORED_S
            yield level, slice(first * self.fs, last * self.fs)


def read_bank(data: Path, split: Split) -> NoiseBank:
    """The noises that `ecgtm download` fetches: hand-held noise, if it is there, and NSTDB's."""
    records = HANDHELD_RECORDS[split == "test" :: 2]
    pieces = [
        mixing.unit_power(each) * signal.windows.tukey(len(each), JOIN_S * MITDB_FS / len(each))
        for each in more_data.read_handheld_noise(data, records)
    ]
    handheld = {"handheld": [np.concatenate(pieces)]} if pieces else {}
    nstdb = datasets.read_noise(data, split)
    return handheld | {kind: nstdb[kind] for kind in NSTDB_NOISES}


def read_wearable_noise(data: Path, split: Split) -> NoiseBank:
    """Empty unless the folder has `real-noise/wearable_SPLIT`, which cannot be downloaded."""
    record = data / "real-noise" / f"wearable_{split}"
    is_there = record.with_suffix(".hea").exists()
    return {"wearable": [datasets.read_millivolts(record)[0]]} if is_there else {}


def rounded(millivolts: Floats) -> Floats:
    return to_counts(millivolts) / COUNTS_PER_MV


def seeded(name: str) -> np.random.Generator:
    return np.random.default_rng(zlib.crc32(name.encode()))


def unit_noise(
    rng: np.random.Generator, channels: Sequence[Floats], front_end: FrontEnd, seconds: int
) -> Floats:
    """A random piece, of unit power behind the front end."""
    channel, length = channels[int(rng.integers(len(channels)))], seconds * MITDB_FS
    channel = np.pad(channel, (0, max(length + 1 - len(channel), 0)), "reflect")
    first = rng.integers(len(channel) - length)
    piece = front_end.filtered(channel[first : first + length])
    return np.asarray((piece - piece.mean()) / piece.std())


def make_cases(
    patients: Iterable[Patient], bank: NoiseBank, front_ends: Mapping[str, FrontEnd] = TYPICAL
) -> Iterator[FieldCase]:
    """Every patient behind every front end: under each noise, and clean."""
    for patient in patients:
        for name, front_end in front_ends.items():
            clean = front_end.filtered(patient.clean[: SECONDS * MITDB_FS])
            case = partial(FieldCase, patient, name, front_end.fs)
            for kind, channels in bank.items():
                rng = seeded(f"{patient.name}_{name}_{kind}")
                levels = tuple(rng.permutation(LEVELS_DB).tolist())
                noisy = clean + _episodes(rng, clean, channels, front_end, levels)
                yield case(kind, rounded(clean), rounded(noisy), levels)
            yield case("clean", rounded(clean), rounded(clean), ())


def _episodes(
    rng: np.random.Generator,
    clean: Floats,
    channels: Sequence[Floats],
    front_end: FrontEnd,
    levels_db: Sequence[int],
) -> Floats:
    seconds, fade = EPISODE_S + 2 * FADE_S, FADE_S * front_end.fs
    window = signal.windows.tukey(seconds * front_end.fs, 4 * FADE_S / seconds)
    noise = np.zeros(len(clean) + 2 * fade)
    for number, part in enumerate(np.split(clean, len(levels_db))):
        size = part.std() * 10 ** (-levels_db[number] / 20)
        noise[number * len(part) :][: len(window)] += (
            size * window * unit_noise(rng, channels, front_end, seconds)
        )
    return noise[fade:-fade]


def kept_percent(wanted: Floats, got: Floats) -> float:
    """The projection of `got` on `wanted`, each row without its mean. Noise averages out of it."""
    centred = wanted - wanted.mean(axis=-1, keepdims=True)
    return float(100 * np.sum(centred * got) / np.sum(centred**2)) if centred.any() else np.nan


def summarize(answers: Iterable[tuple[FieldCase, Floats]]) -> dict[str, Any]:
    """The test's figures, from each case and a denoiser's answer to it."""
    gains: dict[str, list[float]] = defaultdict(list)
    untouched: list[bool] = []
    noises, front_ends = list[str](), list[str]()
    complexes: dict[str, list[Floats]] = defaultdict(list)
    for case, answer in answers:
        if not case.levels_db:
            swings = np.ptp((answer - case.noisy).reshape(-1, case.fs), axis=1)
            untouched += (swings < 0.5 / COUNTS_PER_MV).tolist()
            continue
        noises.append(case.noise)
        front_ends.append(case.front_end)
        for level, scored in case.episodes():
            before, after = (
                float(np.var((each - case.truth)[scored])) for each in (case.noisy, answer)
            )
            for key in ("all", case.noise, case.front_end, f"{level} dB"):
                gains[key].append(10 * np.log10(before / max(after, 1e-9)))
        offsets = (QRS_REACH_S * case.fs * np.linspace(-1, 1, QRS_POINTS)).astype(int)
        for kind in ("pvc", "other"):
            around = case.beats(ventricular=kind == "pvc")[:, None] + offsets
            complexes[kind].append(np.array([case.truth[around], answer[around]]))
    order = ("all", *noises, *front_ends, *(f"{level} dB" for level in LEVELS_DB))
    return {
        "snr_gain_db": {key: float(np.mean(gains[key])) for key in order if key in gains},
        "clean_untouched_percent": 100 * float(np.mean(untouched)),
        "qrs_kept_percent": {
            kind: kept_percent(*np.concatenate(rows, axis=1)) for kind, rows in complexes.items()
        },
    }
