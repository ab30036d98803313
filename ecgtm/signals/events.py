"""The event test: whether a change of the heart survives a denoiser that relies on earlier beats.

Each case is answered twice under the same noise, with the change and without it.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import signal

from ecgtm.signals import field
from ecgtm.signals.datasets import MITDB_FS, Floats, Split
from ecgtm.signals.front_ends import TYPICAL
from ecgtm.signals.stress import Indices, NoiseBank, Patient

# Regular rhythms with P waves.
PATIENTS: dict[Split, tuple[str, ...]] = {
    "validation": ("100", "111", "209"),
    "test": ("103", "109", "118"),
}
FRONT_END = TYPICAL["monitor"]
LEVELS_DB = (6, 18)
SECONDS, ONSET_S = 70, 35
SPANS_S = {"early": (ONSET_S, 45), "later": (45, 65)}
BEFORE, AFTER = int(0.3 * MITDB_FS), int(0.5 * MITDB_FS)
ST_RISE_MV, ST_SAMPLES = 0.2, (22, 112)
FLUTTER_MV, FLUTTER_HZ = 0.1, 4.7


class Twins(NamedTuple):
    """One noisy lead, and the same with each change. In millivolts, at the front end's rate."""

    level_db: int
    plain: Floats
    changed: dict[str, Floats]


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
    return {
        "st_rises": added(later, ST_SAMPLES[0], ST_RISE_MV * plateau),
        "t_inverts": 2 * less_wave(later, 0.14, 0.48),
        "p_vanishes": less_wave(later, -0.29, -0.08),
        "beats_drop": less_wave(later[::4], -0.08, 0.48),
        "flutter_begins": FLUTTER_MV * flutter * (seconds > ONSET_S),
    }


def make_twins(patients: Iterable[Patient], bank: NoiseBank) -> Iterator[Twins]:
    """Under the real noises of the bank, or NSTDB's where it has none."""
    kinds = [kind for kind in field.REAL_NOISES if kind in bank] or list(bank)
    for patient in patients:
        clean = FRONT_END.filtered(patient.clean[: SECONDS * MITDB_FS])
        changes = {name: FRONT_END.filtered(each) for name, each in changes_of(patient).items()}
        for kind in kinds:
            for level in LEVELS_DB:
                rng = field.seeded(f"{patient.name}_{kind}_{level}")
                noise = field.unit_noise(rng, bank[kind], FRONT_END, SECONDS)
                noisy = clean + clean.std() * 10 ** (-level / 20) * noise
                changed = {name: field.rounded(noisy + each) for name, each in changes.items()}
                yield Twins(level, field.rounded(noisy), changed)


def kept_percents(
    cases: Iterable[Twins], denoise: Callable[[Floats, int], Floats]
) -> dict[str, dict[str, float]]:
    """By change, then by level and span: how much of it is in the two answers' difference."""
    kept: dict[str, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    fs = FRONT_END.fs
    for level, plain, changed in cases:
        without = denoise(plain, fs)
        for name, lead in changed.items():
            wanted, got = lead - plain, denoise(lead, fs) - without
            for span, (first, last) in SPANS_S.items():
                part = slice(first * fs, last * fs)
                kept[name][f"{level} dB {span}"].append(field.kept_percent(wanted[part], got[part]))
    return {
        name: {key: float(np.mean(each)) for key, each in cells.items()}
        for name, cells in kept.items()
    }
