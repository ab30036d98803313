"""EDF, EDF+ and BDF through edfio, a few data records at a time.

edfio is handed the header and a run of records as if they were the whole file, so that memory does
not grow with the length. In the output, all but the leads' samples stays as it was, byte for byte.
"""

import io
import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import edfio
import numpy as np

from ecgtm.atomic import replacing
from ecgtm.errors import InputError
from ecgtm.recordings.grid import SampleGrid
from ecgtm.recordings.leads import choose_leads
from ecgtm.recordings.names import UNKNOWN_UNIT, known_unit
from ecgtm.recordings.recording import (
    BLOCK_SAMPLES,
    Floats,
    NoEcgError,
    Recording,
    Removed,
    check_channel_count,
    check_missing,
    damaged_as,
    missing_note,
    spans,
)
from ecgtm.recordings.saturation import saturate, saturation_note
from ecgtm.recordings.text.decoding import encoding_of

_BDF_MAGIC = b"\xffBIOSEMI"
# The header is one block, and one more for each signal, stored field by field.
_BLOCK_BYTES = 256
_HEADER_BYTES, _VARIANT, _RECORD_COUNT = slice(184, 192), slice(192, 197), slice(236, 244)
_DURATION, _SIGNAL_COUNT = slice(244, 252), slice(252, 256)
_FIELD_BYTES = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)
_LABEL, _RANGES, _SAMPLE_COUNT = 0, slice(3, 7), 8
_NUMBER_BYTES = 8
_ANNOTATION_RANGES = [b"-1", b"1", b"-32768", b"32767"]
_RECORD_ONSET = re.compile(rb"[+-]\d+([.,]\d*)?(?=\x14)")
# Many writers fit the range to the data. An overshoot up to this share of it is clipped, since a
# wider range may mean coarser steps for every sample; a larger one would cut the peaks off beats.
_CLIPPED_SHARE = 0.02


def read_edf(path: Path, fs: float | None, wanted: Sequence[str]) -> Recording:
    """Each signal is at its own rate, with gaps where the recording pauses."""
    file = _EdfFile(path)
    if not file.signals:
        raise NoEcgError("holds annotations but no signal")
    with damaged_as("EDF header"):
        grids, channels = list(map(file.grid, file.signals)), []
        for index, (signal, grid) in enumerate(zip(file.signals, grids, strict=True)):
            name, unit = _text(signal.label) or f"signal{index}", _text(signal.physical_dimension)
            unit, read = known_unit(unit) or unit or UNKNOWN_UNIT, partial(file.read, index)
            channels.append(grid.channel(name, unit, float(signal.sampling_frequency), read))
        chosen = choose_leads(channels, wanted, file.notes, fs=fs)
        leads = [index for index, channel in enumerate(chosen) if channel.is_ecg]
        for lead in (file.signals[index] for index in leads):
            span = abs(lead.physical_max - lead.physical_min)
            if not (lead.digital_min < lead.digital_max and span > 0):
                raise InputError(f"the header gives {lead.label!r} an empty range")
    notes = (*file.notes, *grids[leads[0]].note(chosen[leads[0]].fs))
    name = "BDF" if file.is_bdf else "EDF"
    return Recording(path, name, chosen, partial(file.write, grids), notes)


class _EdfFile:
    """`header` is the file's own, repaired where edfio or any other reader would refuse it."""

    def __init__(self, path: Path) -> None:
        self.path, self.notes = path, list[str]()
        with path.open("rb") as file, damaged_as("or truncated EDF header"):
            general = bytearray(file.read(_BLOCK_BYTES))
            count = int(_number(general[_SIGNAL_COUNT]))
            check_channel_count(count)
            table = file.read(_BLOCK_BYTES * max(count, 0))
            if not 0 < len(table) == _BLOCK_BYTES * count:
                raise InputError("truncated within its EDF header")
            self._data_start, self.is_bdf = file.tell(), general.startswith(_BDF_MAGIC)
            signals = [one for one in _signal_fields(table, count) if int(one[_SAMPLE_COUNT])]
            sizes = [int(one[_SAMPLE_COUNT]) for one in signals]
            declared = int(float(_number(general[_RECORD_COUNT]).strip() or -1))
            record_s = float(_number(general[_DURATION]))
        if min(sizes, default=0) <= 0:
            raise InputError("damaged EDF header (a signal has no samples in a data record)")
        sample_bytes, data_bytes = 3 if self.is_bdf else 2, path.stat().st_size - self._data_start
        # A lone signal's one long record, if it is cut, is as good as records of a second.
        has_seconds = record_s > 1 and record_s.is_integer() and not sizes[0] % record_s
        if len(sizes) == 1 and data_bytes < sizes[0] * sample_bytes and has_seconds:
            declared, sizes, record_s = declared * int(record_s), [sizes[0] // int(record_s)], 1.0
            general[_DURATION], signals[0][_SAMPLE_COUNT] = b"1".ljust(8), b"%d" % sizes[0]
        self._record_bytes = sum(sizes) * sample_bytes
        annotations = [n for n, one in enumerate(signals) if _is_annotation(one)]
        self.records, rest = divmod(data_bytes, self._record_bytes)
        if not self.records:
            raise InputError(f"truncated: it holds 0 of {max(declared, 1)} data records")
        self._records_per_call = max(4 * BLOCK_SAMPLES // self._record_bytes, 1)
        if len(signals) < count and not annotations:
            general[_VARIANT] = b" " * 5
        self._onsets_s = np.empty(0)
        if annotations and general[_VARIANT].endswith(b"+D"):
            self._onsets_s = self._read_onsets_s(sum(sizes[: annotations[0]]) * sample_bytes)
        self._note_length(declared, record_s, rest)
        for field, text in (
            (_HEADER_BYTES, b"%d" % (_BLOCK_BYTES * (len(signals) + 1))),
            (_RECORD_COUNT, b"%d" % self.records),
            (_DURATION, _number(general[_DURATION])),
            (_SIGNAL_COUNT, b"%d" % len(signals)),
        ):
            general[field] = text.ljust(field.stop - field.start)
        self._general, self._fields = bytes(general), signals
        self.header = self._header_with({})
        self.signals = self._part(0, 1).signals

    def _header_with(self, ranges: Mapping[int, Sequence[bytes]]) -> bytes:
        """`ranges` replace the physical, then the digital minimum and maximum of some signals."""
        signals = [list(one) for one in self._fields]
        for index, one in enumerate(one for one in signals if not _is_annotation(one)):
            one[_RANGES] = ranges.get(index, one[_RANGES])
        fields = enumerate(_FIELD_BYTES)
        return self._general + b"".join(one[n].ljust(size) for n, size in fields for one in signals)

    def _note_length(self, declared: int, record_s: float, rest_bytes: int) -> None:
        """A recorder writes -1, 0 or an earlier count until it has finished."""
        if 0 <= declared < self.records:
            self.notes.append(
                f"its header states {declared * record_s:g} s, and it holds "
                f"{self.records * record_s:g} s; all of it was read"
            )
        self.notes += missing_note(self.records * record_s, declared * record_s)
        if rest_bytes and declared <= self.records:
            self.notes.append(
                f"its last data record is cut short, so up to {record_s:g} s at its end are missing"
            )

    def _part(self, first: int, last: int) -> Any:
        """Data records [first, last) as an edfio recording."""
        header = bytearray(self.header)
        header[_RECORD_COUNT] = b"%-8d" % (last - first)
        with self.path.open("rb") as file:
            file.seek(self._data_start + first * self._record_bytes)
            content = io.BytesIO(bytes(header) + file.read((last - first) * self._record_bytes))
        read = edfio.read_bdf if self.is_bdf else edfio.read_edf
        with damaged_as("EDF file"), warnings.catch_warnings():
            warnings.simplefilter("error")
            return read(content, header_encoding="latin-1")

    def _read_onsets_s(self, offset: int) -> Floats:
        """When each data record starts. One that does not say follows on from the one before."""
        onsets = np.full(self.records, np.nan)
        with self.path.open("rb") as file:
            for record in range(self.records):
                file.seek(self._data_start + record * self._record_bytes + offset)
                if onset := _RECORD_ONSET.match(file.read(32)):
                    onsets[record] = float(_number(onset[0]))
        if silent := np.count_nonzero(np.isnan(onsets)):
            self.notes.append(f"data records that do not say when they start: {silent}")
        return onsets

    def grid(self, signal: Any) -> SampleGrid:
        per_record, fs = signal.samples_per_data_record, signal.sampling_frequency
        stated = np.flatnonzero(np.isfinite(self._onsets_s))
        missing = np.diff(self._onsets_s[stated]) * fs - np.diff(stated) * per_record
        jumps = np.flatnonzero(missing > 0.5)
        if len(jumps):
            check_missing(missing[jumps].sum() / fs)
        counts = np.rint(missing[jumps]).clip(1).astype(np.int64)
        return SampleGrid(self.records * per_record, stated[jumps + 1] * per_record, counts)

    def read(self, index: int, start: int, stop: int) -> Floats:
        per_record = self.signals[index].samples_per_data_record
        first, skip = divmod(start, per_record)
        parts = [
            self._part(first + low, first + high).signals[index].data
            for low, high in spans(-(-stop // per_record) - first, self._records_per_call)
        ]
        return np.concatenate(parts)[skip : skip + stop - start]

    def write(self, grids: list[SampleGrid], removed: Removed, folder: Path) -> list[str]:
        ranges = {n: _StoredRange(self.signals[n], 24 if self.is_bdf else 16) for n in removed}

        def write(target: Path, header: bytes) -> int:
            saturated = 0
            with target.open("wb") as output:
                output.write(header)
                for first, last in spans(self.records, self._records_per_call):
                    part = self._part(first, last)
                    for index, read in removed.items():
                        count = self.signals[index].samples_per_data_record
                        noise = grids[index].by_row(read, first * count, last * count)
                        saturated += ranges[index].store(part.signals[index].digital, noise)
                    output.write(part.to_bytes()[len(header) :])
            return saturated

        with replacing(folder / self.path.name) as scratch:
            saturated = write(scratch, self.header)
            if exceeded := {n: one.widen() for n, one in ranges.items() if one.is_exceeded()}:
                saturated = write(scratch, self._header_with(exceeded))
        widened = [f"the range of {self.signals[index].label!r} was widened" for index in exceeded]
        return widened + saturation_note(saturated)


class _StoredRange:
    """A lead's range in its old steps, and the values that its ends are stored as, if others."""

    def __init__(self, signal: Any, bits: int) -> None:
        self.signal, self.limit = signal, 2 ** (bits - 1)
        physical, digital = signal.physical_range, signal.digital_range
        self.step = (physical.max - physical.min) / (digital.max - digital.min)
        self.low, self.high = max(digital.min, -self.limit), min(digital.max, self.limit - 1)
        self.lowest, self.highest = np.inf, -np.inf
        self.stored: tuple[int, int] | None = None

    def store(self, digital: Any, noise: Floats) -> int:
        """Subtract in place. Returns how many samples were clipped."""
        values = digital - np.rint(noise / self.step)
        self.lowest, self.highest = min(self.lowest, values.min()), max(self.highest, values.max())
        # Recorders do store values outside the range that they declare; those are not pulled in.
        if self.stored is None:
            self.low = min(self.low, int(digital.min()))
            self.high = max(self.high, int(digital.max()))
        saturated = saturate(values, self.low, self.high)
        if self.stored is not None:
            values = np.rint(np.interp(values, (self.low, self.high), self.stored))
        digital[:] = values
        return saturated

    def is_exceeded(self) -> bool:
        overshoot = max(self.low - self.lowest, self.highest - self.high)
        return bool(overshoot > _CLIPPED_SHARE * (self.high - self.low))

    def widen(self) -> list[bytes]:
        """Hold all that was seen, in steps as fine as before if they fit. Returns header fields."""
        self.low, self.high = min(self.low, self.lowest), max(self.high, self.highest)
        signal, limit = self.signal, self.limit
        span = min(int(self.high - self.low), 2 * limit - 1)
        first = min(max(int(self.low), -limit), limit - 1 - span)
        self.stored = (first, first + span)
        ends = (
            signal.physical_min + (end - signal.digital_min) * self.step
            for end in (self.low, self.high)
        )
        return [*map(_field, ends), *map(_field, self.stored)]


def _field(number: float) -> bytes:
    """As many digits as fit."""
    texts = (f"{number:.{digits}g}" for digits in range(_NUMBER_BYTES, 0, -1))
    return next(text for text in texts if len(text) <= _NUMBER_BYTES).encode()


def _text(field: str) -> str:
    """The standard asks for ASCII; recorders write a micro sign in Latin-1 or UTF-8."""
    content = field.encode("latin-1")
    return content.decode(encoding_of(content)).strip()


def _number(field: bytes | bytearray) -> bytes:
    return bytes(field).replace(b",", b".").replace(b"\0", b" ")


def _is_annotation(fields: list[bytes]) -> bool:
    return fields[_LABEL].strip() in (b"EDF Annotations", b"BDF Annotations")


def _signal_fields(table: bytes, count: int) -> Iterator[list[bytes]]:
    starts = np.cumsum([0, *_FIELD_BYTES]) * count
    for index in range(count):
        fields = [
            table[start + index * size :][:size].replace(b"\0", b" ")
            for start, size in zip(starts, _FIELD_BYTES, strict=False)
        ]
        fields[_RANGES] = [
            re.sub(rb"\.0* *$", b"", _number(one)) if n > 1 else _number(one)
            for n, one in enumerate(fields[_RANGES])
        ]
        if _is_annotation(fields):
            fields[_SAMPLE_COUNT] = fields[_SAMPLE_COUNT] if fields[_SAMPLE_COUNT].strip() else b"0"
            if not all(map(bytes.strip, fields[_RANGES])):
                fields[_RANGES] = _ANNOTATION_RANGES
        yield fields
