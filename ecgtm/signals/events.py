"""The event test: whether a change of the heart survives a denoiser that relies on earlier beats.

Each case is answered twice under the same noise, with the change and without it.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import signal

from ecgtm.signals import field, more_data
from ecgtm.signals.datasets import MITDB_FS, Floats, Split, without_drift
from ecgtm.signals.front_ends import TYPICAL, FrontEnd
from ecgtm.signals.stress import START_SECONDS, Indices, NoiseBank, Patient

# Regular rhythms with P waves.
TEST_PATIENTS = ("103", "109", "118")
FRONT_END = TYPICAL["monitor"]
LEVELS_DB, NO_NOISE = (6, 18), "no noise"
SECONDS, ONSET_S = 70, 35
SPANS_S = {"early": (ONSET_S, 45), "later": (45, 65)}
BEFORE, AFTER = int(0.3 * MITDB_FS), int(0.5 * MITDB_FS)
ST_RISE_MV, ST_SAMPLES = 0.2, (22, 112)
FLUTTER_MV, FLUTTER_HZ = 0.1, 4.7
# The frequency of fibrillatory waves swings by 0.8 Hz either way, every 3 s.
FIBRILLATION_MV, FIBRILLATION_HZ, SWING_HZ, SWING_S = 0.05, 6.0, 0.8, 3.0
P_MV, P_SAMPLES, P_BPM = 0.15, 40, 97
ATRIAL_WAVES = ("fibrillatory_waves", "dissociated_p_waves")

# By change, then by level and span.
Kept = dict[str, dict[str, float]]


class Twins(NamedTuple):
    """One lead, and the same with each change. In millivolts."""

    level: str
    fs: int
    plain: Floats
    changed: dict[str, Floats]


def patients_of(data: Path, split: Split, mitdb: Sequence[Patient]) -> list[Patient]:
    """Chosen from a split's MIT-BIH patients. Validation adds three from qtdb."""
    if split == "test":
        return [each for each in mitdb if each.name in TEST_PATIENTS] or list(mitdb)
    first, more = START_SECONDS * MITDB_FS, []
    for record in more_data.read_labelled_qtdb(data, for_validation=True):
        cut = record.cut(first, first + SECONDS * MITDB_FS)
        beats = cut.beats[cut.beats >= MITDB_FS]
        more.append(Patient(cut.name, without_drift(cut.leads[0], MITDB_FS), beats))
    return [*mitdb, *more]


def changes_of(patient: Patient) -> dict[str, Floats]:
    """What each change adds to the patient's first `SECONDS`, at 360 Hz."""
    length = SECONDS * MITDB_FS
    beats = patient.beats[patient.beats <= length - MITDB_FS]
    median = np.median(patient.clean[beats[:, None] + np.arange(-BEFORE, AFTER)], axis=0)
    later = beats[beats > ONSET_S * MITDB_FS]

    def added(at: Indices, first: int, shape: Floats) -> Floats:
        change = np.zeros(length)
        for beat in at:
            change[beat + first :][: len(shape)] += shape
        return change

    def less_wave(at: Indices, first_s: float, last_s: float) -> Floats:
        first, last = int(first_s * MITDB_FS), int(last_s * MITDB_FS)
        part = median[BEFORE + first : BEFORE + last]
        return added(at, first, np.linspace(part[0], part[-1], len(part)) - part)

    seconds = np.arange(length) / MITDB_FS
    plateau = signal.windows.tukey(ST_SAMPLES[1] - ST_SAMPLES[0], 0.5)
    flutter = signal.sawtooth(2 * np.pi * FLUTTER_HZ * seconds, 0.75)
    cycles = np.cumsum(FIBRILLATION_HZ + SWING_HZ * np.sin(2 * np.pi * seconds / SWING_S))
    fibrillation = FIBRILLATION_MV * np.sin(2 * np.pi * cycles / MITDB_FS)
    p_waves = np.arange(ONSET_S * MITDB_FS, length - P_SAMPLES, 60 * MITDB_FS // P_BPM)
    return {
        "st_rises": added(later, ST_SAMPLES[0], ST_RISE_MV * plateau),
        "t_inverts": 2 * less_wave(later, 0.14, 0.48),
        "p_vanishes": less_wave(later, -0.29, -0.08),
        "beats_drop": less_wave(later[::4], -0.08, 0.48),
        "flutter_begins": FLUTTER_MV * flutter * (seconds > ONSET_S),
        "fibrillatory_waves": fibrillation * (seconds > ONSET_S),
        "dissociated_p_waves": added(p_waves, 0, P_MV * np.hanning(P_SAMPLES)),
    }


def make_twins(
    patient: Patient, bank: NoiseBank, front_end: FrontEnd = FRONT_END
) -> Iterator[Twins]:
    """Under the real noises of the bank, or all where it has none; then atrial waves without."""
    clean = front_end.filtered(patient.clean[: SECONDS * MITDB_FS])
    changes = {name: front_end.filtered(each) for name, each in changes_of(patient).items()}

    def twins(level: str, lead: Floats, names: Iterable[str]) -> Twins:
        changed = {name: field.rounded(lead + changes[name]) for name in names}
        return Twins(level, front_end.fs, field.rounded(lead), changed)

    for kind in [kind for kind in field.REAL_NOISES if kind in bank] or list(bank):
        for level in LEVELS_DB:
            rng = field.seeded(f"{patient.name}_{kind}_{level}")
            noise = field.unit_noise(rng, bank[kind], front_end, SECONDS)
            yield twins(f"{level} dB", clean + clean.std() * 10 ** (-level / 20) * noise, changes)
    yield twins(NO_NOISE, clean, ATRIAL_WAVES)


def kept_percents(cases: Iterable[Twins], denoise: Callable[[Floats, int], Floats]) -> Kept:
    """How much of each change is in the difference of the two answers."""
    kept: list[Kept] = []
    for level, fs, plain, changed in cases:
        without = denoise(plain, fs)
        for name, lead in changed.items():
            wanted, got = lead - plain, denoise(lead, fs) - without
            for span, (first, last) in SPANS_S.items():
                part = slice(first * fs, last * fs)
                percent = field.kept_percent(wanted[part], got[part])
                kept.append({name: {f"{level} {span}": percent}})
    return combined(kept)


def combined(results: Iterable[Kept], how: Callable[[list[float]], float] = np.mean) -> Kept:
    """Cell by cell. A change that a patient cannot show, as a P wave that is absent, is NaN."""
    cells: dict[str, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    for result in results:
        for name, percents in result.items():
            for key, percent in percents.items():
                cells[name][key] += [percent] * bool(np.isfinite(percent))
    return {
        name: {key: float(how(each)) if each else np.nan for key, each in percents.items()}
        for name, percents in cells.items()
    }
