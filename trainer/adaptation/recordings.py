"""A user's recordings, of any length, as excerpts of a bounded total length."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain
from pathlib import Path

import numpy as np

from ecgtm.cleaning.scaling import millivolts_per_unit
from ecgtm.errors import InputError
from ecgtm.recordings import Recording, read_recording
from ecgtm.recordings.checks import NoEcgError, check_lead, naming
from ecgtm.signals.datasets import MITDB_FS, Floats, at_360, spread, without_drift
from ecgtm.signals.stress import NoiseBank, Patient
from ecgtm.trainer.adaptation import stretches
from ecgtm.trainer.adaptation.stretches import PATIENT_S, STRETCH_S

Note = Callable[[str], None]

# These bound the time and the memory, however much was recorded.
TOTAL_S, EXCERPT_S, MOST_FILES, MOST_PATIENTS, MOST_NOISES = 7200, 120, 120, 12, 6
LEAST_CLEAN_S = 8
# A lead of unknown or implausible size is given this one, from peak to peak.
NOMINAL_MV, PLAUSIBLE_MV = 1.5, (0.1, 10.0)
DURATIONS = {f"{kind}_s": f"{kind}, s" for kind in ("length", "examined", "quiet", "noise")}


@dataclass(frozen=True)
class Excerpts:
    """A recording's first lead, in its own unit. `excerpts` are at `fs`, by their first sample."""

    name: str
    path: Path
    fs: float
    unit: str
    seconds: float
    excerpts: dict[int, Floats]
    quiet: list[Floats] = field(default_factory=list)
    noise: list[Floats] = field(default_factory=list)

    def runs(self, least_s: float = STRETCH_S) -> list[Floats]:
        """The parts of the excerpts between gaps and flat lines."""
        runs = (stretches.unbroken_runs(excerpt, self.fs) for excerpt in self.excerpts.values())
        return [run for run in chain(*runs) if len(run) >= least_s * self.fs]

    def durations(self) -> dict[str, float]:
        examined_s = sum(map(len, self.excerpts.values())) / self.fs
        quiet_s, noise_s = (sum(map(len, each)) / MITDB_FS for each in (self.quiet, self.noise))
        return dict(zip(DURATIONS, (self.seconds, examined_s, quiet_s, noise_s), strict=True))


@dataclass
class OwnFiles:
    """`fs` and `channels` are as `read_recording` takes them. `note` is told what was assumed."""

    paths: Sequence[Path]
    fs: float | None = None
    channels: Sequence[str] = ()
    note: Note = lambda _: None

    @cached_property
    def surveys(self) -> list[Excerpts]:
        paths = spread(self.paths, MOST_FILES)
        if len(paths) < len(self.paths):
            self.note(f"{len(paths)} of the {len(self.paths)} files are examined, at even steps")
        surveys = []
        for name, recording in self.opened(paths):
            for note in recording.notes:
                self.note(f"{recording.path}: note: {note}")
            surveys.append(self._survey(name, recording, TOTAL_S // len(paths)))
        return surveys

    def opened(self, paths: Sequence[Path]) -> Iterator[tuple[str, Recording]]:
        """One at a time, under distinct names. A file without an ECG is left out with a note."""
        names, skipped = list[str](), []
        for path in paths:
            try:
                recording = read_recording(path, self.fs, self.channels)
                with naming(path):
                    check_lead(recording.leads[0])
            except NoEcgError as error:
                skipped.append(error)
                continue
            names.append(recording.name)
            copies = names.count(recording.name)
            yield recording.name + f" ({copies})" * (copies > 1), recording
        if skipped and not names:
            raise skipped[0]
        for each in skipped:
            self.note(f"{each}, so it is left out")

    def _survey(self, name: str, recording: Recording, seconds: int) -> Excerpts:
        lead, size, count = recording.leads[0], min(seconds, EXCERPT_S), seconds // EXCERPT_S or 1
        length = lead.length if lead.length <= seconds * lead.fs else round(size * lead.fs)
        firsts = set(np.linspace(0, lead.length - length, count).astype(int).tolist())
        with naming(recording.path):
            excerpts = {first: lead.read(first, first + length) for first in sorted(firsts)}
        survey = Excerpts(name, recording.path, lead.fs, lead.unit, lead.length / lead.fs, excerpts)
        for run in survey.runs():
            quiet, noise = stretches.find_stretches(at_360(run, lead.fs))
            survey.quiet.extend(quiet)
            survey.noise.extend(noise)
        return survey


def quiet_patients(surveys: Sequence[Excerpts], note: Note = lambda _: None) -> list[Patient]:
    chosen = spread([each for each in surveys if each.quiet], MOST_PATIENTS)
    return [_patient(survey, survey.quiet, note) for survey in chosen]


def unbroken_patients(surveys: Sequence[Excerpts], note: Note) -> list[Patient]:
    """For want of a quiet stretch, the longest one without a gap or a flat line."""
    patients = []
    for survey in spread(surveys, MOST_PATIENTS):
        run = max(survey.runs(0), key=len, default=np.zeros(0))
        if len(run) < LEAST_CLEAN_S * survey.fs:
            raise InputError(
                f"{survey.path}: the evaluation needs {LEAST_CLEAN_S} s of signal without a gap "
                f"or a flat line, and the longest stretch has {len(run) / survey.fs:.1f} s"
            )
        clean = without_drift(at_360(run, survey.fs), MITDB_FS)
        patients.append(_patient(survey, [clean], note))
    return patients


def _patient(survey: Excerpts, pieces: Sequence[Floats], note: Note) -> Patient:
    whole = np.concatenate(pieces)
    scale, is_nominal = scale_to_mv(whole, survey.unit)
    if is_nominal:
        note(f"{survey.path}: scaled to {NOMINAL_MV} mV peak to peak, so errors in µV are nominal")
    if (seconds := len(whole) // MITDB_FS) < PATIENT_S:
        note(f"{survey.path}: {seconds} s of signal, repeated to fill {PATIENT_S} s")
    return stretches.patient_of(survey.name, [scale * each for each in pieces])


def scale_to_mv(clean: Floats, unit: str) -> tuple[float, bool]:
    """With whether it is only nominal."""
    size = float(np.ptp(np.percentile(clean, [0.2, 99.8])))
    scale = millivolts_per_unit(unit, size, PLAUSIBLE_MV)
    return (scale, False) if scale else (NOMINAL_MV / size, True)


def noise_bank(surveys: Sequence[Excerpts]) -> NoiseBank:
    """For the field test, with a kind of noise for each recording."""
    noisy = spread([survey for survey in surveys if survey.noise], MOST_NOISES)
    return {f"noise of {each.name}": [stretches.joined_noise(each.noise)] for each in noisy}
