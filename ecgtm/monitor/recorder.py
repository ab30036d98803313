"""Saves the raw signal as it arrives. The file is valid after every write, whatever ends the run.

Neither wfdb nor edfio can append to a file, so only the EDF header comes from a library.
"""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path

import edfio
import numpy as np

from ecgtm.errors import InputError
from ecgtm.monitor.blocks import LiveSource
from ecgtm.recordings.checks import naming
from ecgtm.recordings.recording import Floats
from ecgtm.reference.fixed import Ints, ints
from ecgtm.reference.front_end import MICROVOLTS_PER_MV, NO_SAMPLE, Conditioner

_EDF_RECORD_COUNT_AT, _EDF_LIMIT = 236, 32767
Append = Callable[[Floats], object]


def check_target(path: Path) -> None:
    """Refuses a name that cannot be recorded to, before anything is connected."""
    suffix = path.suffix.lower()
    if suffix not in (".edf", ".hea"):
        raise InputError(f"{path}: --record takes NAME.edf for EDF, or NAME.hea for WFDB")
    if suffix == ".hea" and not re.fullmatch(r"[-\w]+", path.stem, re.ASCII):
        raise InputError(f"{path}: a WFDB record's name has only letters, digits, - and _")
    for taken in filter(Path.exists, [path, *[path.with_suffix(".dat")] * (suffix == ".hea")]):
        raise InputError(f"{taken} exists, and a recording replaces no file: name another")


@contextmanager
def recording(path: Path, source: LiveSource) -> Iterator[Append]:
    """Gives a function that appends raw samples."""
    with naming(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        with (_edf if path.suffix.lower() == ".edf" else _wfdb)(path, source) as append:
            yield append


@contextmanager
def _wfdb(path: Path, source: LiveSource) -> Iterator[Append]:
    """The readings as they are. Without a length in the header, the file's size gives it."""
    signal, gain = path.with_suffix(".dat"), source.counts_per_unit

    def append(raw: Floats) -> None:
        file.write(_counts(raw, gain).astype("<i4").tobytes())  # NO_SAMPLE is WFDB's gap too
        file.flush()

    with signal.open("xb") as file:
        unit = f"{gain / source.unit_size:.10g}/{source.unit_name}"
        lines = [f"{path.stem} 1 {source.model.fs}", f"{signal.name} 32 {unit} 32 0 0 0 0 ECG"]
        path.write_text("\n".join([*lines, f"# Started {datetime.now():%F %T}\n"]), "utf-8")
        yield append


@contextmanager
def _edf(path: Path, source: LiveSource) -> Iterator[Append]:
    """EDF has 16 bits and no gaps, so it gets the denoiser's input: no offset, and level gaps."""
    fs, now = source.model.fs, datetime.now().replace(microsecond=0)
    limit = _EDF_LIMIT / MICROVOLTS_PER_MV * source.unit_size
    signal = edfio.EdfSignal(
        np.zeros(fs),
        fs,
        label="ECG",
        physical_dimension=source.unit_name,
        physical_range=(-limit, limit),
        digital_range=(-_EDF_LIMIT, _EDF_LIMIT),
    )
    day = edfio.Recording(startdate=now.date())
    first_second = edfio.Edf([signal], recording=day, starttime=now.time(), data_record_duration=1)
    header = first_second.to_bytes()[: -2 * fs]
    front_end, waiting = Conditioner(fs, source.model.hop), ints([])

    def append(raw: Floats) -> None:
        nonlocal waiting
        samples = np.r_[waiting, front_end.process(_counts(raw, MICROVOLTS_PER_MV))[0]]
        whole, waiting = np.split(samples, [len(samples) // fs * fs])
        file.seek(0, 2)
        file.write(whole.astype("<i2").tobytes())
        seconds = (file.tell() - len(header)) // (2 * fs)
        file.seek(_EDF_RECORD_COUNT_AT)
        file.write(b"%-8d" % seconds)
        file.flush()

    with path.open("xb") as file:
        file.write(header)
        try:
            yield append
        finally:
            append(np.full(-len(waiting) % fs, np.nan))  # completes the last second


def _counts(raw: Floats, counts_per_unit: float) -> Ints:
    return ints(np.nan_to_num(np.rint(raw * counts_per_unit), nan=NO_SAMPLE))
