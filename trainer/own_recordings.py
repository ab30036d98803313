"""A user's clean recordings and noise recordings, as corpora to train and validate on."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from ecgtm.beats.arrays import detect_beats
from ecgtm.errors import InputError
from ecgtm.recordings import read_recording
from ecgtm.signals.datasets import (
    MITDB_FS,
    NOISE_RECORDS,
    Floats,
    at_360,
    holds_data,
    spread,
    without_drift,
)
from ecgtm.trainer.adaptation.comparison import DenoiserChecks
from ecgtm.trainer.adaptation.recordings import MOST_PATIENTS, OwnFiles
from ecgtm.trainer.adaptation.stretches import patient_of, runs_of
from ecgtm.trainer.corpus import Corpora, Corpus, public_corpora
from ecgtm.trainer.settings import Recipe

VALIDATION_SHARE = 0.25
MIN_SECONDS = 20
MAX_SECONDS = 1800
# A noise episode is cut from one piece, which is mirrored up to this length.
NOISE_SECONDS = 40
TYPICAL_RMS_MV = 0.3
# Recorded motion gives up to 6 readable beats a minute.
LISTENED_S, LEAST_BPM = 300, 20


def own_corpora(
    clean: Sequence[Path],
    noise: Sequence[Path],
    settings: Recipe,
    data: Path,
    fs: float | None = None,
    channels: Sequence[str] = (),
) -> Corpora:
    """The last quarter of every lead validates. What is not given comes from the public data."""
    patients, noises = (_halves(files, fs, channels) for files in (clean, noise))
    publics = [Corpus({}, {})] * 2 if clean and noise else public_corpora(data, settings)
    corpora = []
    for half, public in enumerate(publics):
        own = {name: halves[half][None] for name, halves in patients.items()}
        pieces = [_long_enough(halves[half]) for halves in noises.values()]
        bank = dict.fromkeys(NOISE_RECORDS, pieces) if noise else public.noise
        corpora.append(Corpus(own or public.patients, bank, public.rhythms))
    return Corpora(*corpora)


def heartbeat_warnings(noise: OwnFiles) -> Iterator[str]:
    for _, recording in noise.opened(noise.paths):
        starts = ((lead.read(0, round(LISTENED_S * lead.fs)), lead.fs) for lead in recording.leads)
        rates = (60 * fs * np.sum(detect_beats(x, fs).labels != "Q") / len(x) for x, fs in starts)
        if max(rates) >= LEAST_BPM:
            yield (
                f"warning: {recording.path} has a heartbeat, and as --noise it teaches the model "
                "to remove one: give it to --adapt instead"
            )


def checks_of(own: Corpora | None, data: Path, settings: Recipe) -> DenoiserChecks:
    """On the validation part of `own_corpora`, and on the public data if there is any."""
    held, patients = own.validation if own else None, []
    for name, leads in spread(list(held.patients.items()), MOST_PATIENTS) if held else ():
        patients.append(patient_of(name, [without_drift(leads[0], MITDB_FS)]))
    noise = {"held back": held.noise["em"]} if held else {}
    return DenoiserChecks(
        patients, noise, data if holds_data(data) else None, settings.validation_patients
    )


def _halves(
    files: Sequence[Path], fs: float | None, channels: Sequence[str]
) -> dict[str, list[Floats]]:
    """Each lead's training and validation part, at 360 Hz and a typical size."""
    halves: dict[str, list[Floats]] = {}
    for number, file in enumerate(files, start=1):
        for lead in read_recording(file, fs=fs, channels=channels).leads:
            values = lead.read(0, min(lead.length, round(MAX_SECONDS * lead.fs)))
            values = max(
                (values[run] for run in runs_of(np.isfinite(values))), key=len, default=values[:0]
            )
            if len(values) < int(MIN_SECONDS * lead.fs) or not np.ptp(values):
                raise InputError(
                    f"{file}: training needs {MIN_SECONDS} s of signal without a gap in {lead.name}"
                )
            values = at_360(values, lead.fs)
            values *= TYPICAL_RMS_MV / without_drift(values, MITDB_FS).std()
            cut = round((1 - VALIDATION_SHARE) * len(values))
            halves[f"file {number}, lead {len(halves) + 1}"] = np.split(values, [cut])
    return halves


def _long_enough(noise: Floats) -> Floats:
    return np.pad(noise, (0, max(NOISE_SECONDS * MITDB_FS - len(noise), 0)), "reflect")
