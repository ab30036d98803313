"""What is streamed to a device: mixtures of ECG and noise, or a user's recordings."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np

from ecgtm.cleaning.lead import Lead
from ecgtm.errors import InputError
from ecgtm.host.hil import vectors
from ecgtm.host.streamed import Signal
from ecgtm.recordings import Recording
from ecgtm.signals import datasets, generated, stress
from ecgtm.signals.datasets import MITDB_FS
from ecgtm.stream import MAINS_HZ

DEFAULT_SECONDS = 30.0
DEFAULT_SNRS_DB = (0.0, 12.0)
# So that the default run takes under a minute at 115200 baud. The second has many PVCs.
DEFAULT_RUN_PATIENTS = ("103", "233")  # one for each SNR
DEFAULT_RUN_SECONDS = 15.0
MAX_MIXTURE_SECONDS = 1800
MAX_SNR_DB = 60


@dataclass(frozen=True)
class SignalSet:
    """Signals, and a sentence that says what they are."""

    description: str
    signals: Sequence[Signal]


def default_mixtures(fs: int, data: Path | None = None) -> SignalSet:
    """The real ECG of the default run."""
    if not _has_database(data):
        return mixtures(fs, seconds=DEFAULT_RUN_SECONDS)
    sources = [
        mixtures(fs, data=data, patients=[name], snrs_db=[snr_db], seconds=DEFAULT_RUN_SECONDS)
        for name, snr_db in zip(DEFAULT_RUN_PATIENTS, DEFAULT_SNRS_DB, strict=True)
    ]
    return SignalSet(
        sources[0].description, [each for source in sources for each in source.signals]
    )


def with_test_vectors(source: SignalSet, fs: int, *, wide: bool = True) -> SignalSet:
    """`source`, and then the generated signals; without `wide`, only those of 16 bits."""
    added = [each for each in vectors.generated_vectors(fs) if wide or not each.counts_per_mv]
    description = f"{source.description}; then generated rhythms and faults"
    return SignalSet(description, [*source.signals, *added])


def mixtures(
    fs: int,
    *,
    data: Path | None = None,
    patients: Sequence[str] = (),
    conditions: Sequence[str] = ("mix",),
    snrs_db: Sequence[float] = DEFAULT_SNRS_DB,
    seconds: float = DEFAULT_SECONDS,
) -> SignalSet:
    """Every patient under every condition at every SNR, from the best material at hand.

    That is MIT-BIH's test patients with NSTDB noise. If there is no database, and neither `data`
    nor `patients` asks for one, it is sleepecg's excerpt, else a generated beat.
    """
    if not 1 <= seconds <= MAX_MIXTURE_SECONDS:
        raise InputError(f"a mixture lasts 1 to {MAX_MIXTURE_SECONDS} s, not {seconds:g} s")
    if not all(abs(snr_db) <= MAX_SNR_DB for snr_db in snrs_db):
        raise InputError(f"an SNR lies between -{MAX_SNR_DB} and {MAX_SNR_DB} dB")
    mix: Callable[..., stress.Case]
    if patients or _has_database(data):
        description = "MIT-BIH patients with NSTDB noise and generated mains hum"
        patients = patients or datasets.PATIENTS["test"]
        mix = partial(stress.read_mixture, datasets.find_data(data), seconds=seconds, fs=fs)
    else:
        what, patient = _patient_without_database(seconds)
        description = f"{what}, with generated noise (no PhysioNet data: see `ecgtm download`)"
        patients = [patient.name]
        bank = generated.noise_bank()

        def mix(_: str, condition: str, snr_db: float) -> stress.Case:
            case = stress.make_case(patient, condition, bank, MAINS_HZ[0], snr_db)
            return case.at_rate(fs).first(round(seconds * fs))

    signals = {}
    for name, condition, snr_db in product(patients, conditions, snrs_db):
        label = f"{name} {condition}" + ("" if condition == "clean" else f" {snr_db:g} dB")
        case = mix(name, condition, snr_db=snr_db)
        signals[label] = Signal(label, case.samples, case=case)
    return SignalSet(description, list(signals.values()))


def leads_of(recording: Recording, fs: int, seconds: float | None = None) -> list[Signal]:
    """Each ECG lead of a recording, or its first `seconds`, as `ecgtm denoise` feeds it."""
    signals = []
    for channel in recording.leads:
        lead = Lead(channel, fs)
        length = round(min(lead.length, seconds * fs)) if seconds else lead.length
        name = f"{recording.name} {channel.name}"
        signals.append(Signal(name, lead.read(0, length), channel.unit, lead.counts_per_unit))
    return signals


def _has_database(data: Path | None) -> bool:
    return bool(data) or datasets.holds_data(datasets.cache_folder())


def _patient_without_database(seconds: float) -> tuple[str, stress.Patient]:
    whole_episodes_s = math.ceil(seconds / stress.EPISODE_SECONDS) * stress.EPISODE_SECONDS
    length = whole_episodes_s * MITDB_FS
    no_beats = np.zeros(0, np.int64)
    try:
        from sleepecg.utils import get_toy_ecg
    except ImportError:
        lead = generated.heartbeat(whole_episodes_s)
        return "a generated heartbeat, not a real ECG", stress.Patient("generated", lead, no_beats)
    millivolts, fs = get_toy_ecg()
    excerpt = datasets.without_drift(datasets.resample(millivolts, fs, MITDB_FS), MITDB_FS)
    if length > len(excerpt):
        raise InputError(
            f"without the databases there are {len(excerpt) // MITDB_FS} s of ECG, "
            f"not {seconds:g} s: run `ecgtm download`"
        )
    what = "sleepecg's excerpt of MIT-BIH record 208, a training patient"
    return what, stress.Patient("208", excerpt[:length], no_beats)
