"""EDF, EDF+ and BDF recordings: each signal at its own rate, with gaps where they pause."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ecgtm.errors import InputError
from ecgtm.recordings.edf.file import EdfFile
from ecgtm.recordings.edf.writer import write_edf
from ecgtm.recordings.grid import SampleGrid
from ecgtm.recordings.leads import choose_leads
from ecgtm.recordings.names import UNKNOWN_UNIT, known_unit
from ecgtm.recordings.recording import (
    Floats,
    NoEcgError,
    Recording,
    check_missing,
    damaged_as,
    spans,
)
from ecgtm.recordings.text.decoding import encoding_of


def read_edf(path: Path, fs: float | None, wanted: Sequence[str]) -> Recording:
    file = EdfFile(path)
    signals, onsets_s = file.part(0, 1).signals, file.onsets_s
    if not signals:
        raise NoEcgError("holds annotations but no signal")
    with damaged_as("EDF header"):
        grids = [_grid(signal, file.records, onsets_s) for signal in signals]
        channels = [
            grids[index].channel(
                _text(signal.label) or f"signal{index}",
                _unit(_text(signal.physical_dimension)),
                float(signal.sampling_frequency),
                partial(_read, file, index, signal.samples_per_data_record),
            )
            for index, signal in enumerate(signals)
        ]
        notes = list(file.notes)
        chosen = choose_leads(channels, wanted, notes, fs=fs)
        leads = [index for index, channel in enumerate(chosen) if channel.is_ecg]
        for lead in (signals[index] for index in leads):
            span = abs(lead.physical_max - lead.physical_min)
            if not (lead.digital_min < lead.digital_max and span > 0):
                raise InputError(f"the header gives {lead.label!r} an empty range")
    notes += grids[leads[0]].note(chosen[leads[0]].fs)
    return Recording(
        path,
        "BDF" if file.is_bdf else "EDF",
        chosen,
        partial(write_edf, file, grids),
        tuple(notes),
    )


def _text(field: str) -> str:
    """The standard asks for ASCII; recorders write a micro sign in Latin-1 or UTF-8."""
    content = field.encode("latin-1")
    return content.decode(encoding_of(content)).strip()


def _unit(dimension: str) -> str:
    return known_unit(dimension) or dimension or UNKNOWN_UNIT


def _grid(signal: Any, records: int, onsets_s: Floats | None) -> SampleGrid:
    per_record, fs = signal.samples_per_data_record, signal.sampling_frequency
    if onsets_s is None:
        return SampleGrid(records * per_record)
    stated = np.flatnonzero(np.isfinite(onsets_s))
    missing = np.diff(onsets_s[stated]) * fs - np.diff(stated) * per_record
    jumps = np.flatnonzero(missing > 0.5)
    check_missing(missing[jumps].sum() / fs)
    counts = np.rint(missing[jumps]).clip(1).astype(np.int64)
    return SampleGrid(records * per_record, stated[jumps + 1] * per_record, counts)


def _read(file: EdfFile, index: int, per_record: int, start: int, stop: int) -> Floats:
    first, skip = divmod(start, per_record)
    parts = [
        file.part(first + low, first + high).signals[index].data
        for low, high in spans(-(-stop // per_record) - first, file.records_per_call)
    ]
    return np.concatenate(parts)[skip : skip + stop - start]
