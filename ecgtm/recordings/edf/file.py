"""EDF, EDF+ and BDF through edfio, a few data records at a time.

edfio is handed the header and a run of records as if they were the whole file, so that memory does
not grow with the length.
"""

import io
import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import edfio
import numpy as np

from ecgtm.errors import InputError
from ecgtm.recordings.recording import (
    BLOCK_SAMPLES,
    Floats,
    check_channel_count,
    damaged_as,
    missing_note,
)

_BDF_MAGIC = b"\xffBIOSEMI"
# The header is one block, and one more for each signal, stored field by field.
_BLOCK_BYTES = 256
_HEADER_BYTES, _VARIANT, _RECORD_COUNT = slice(184, 192), slice(192, 197), slice(236, 244)
_DURATION, _SIGNAL_COUNT = slice(244, 252), slice(252, 256)
_FIELD_BYTES = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)
_LABEL, _RANGES, _SAMPLE_COUNT = 0, slice(3, 7), 8
NUMBER_BYTES = 8
_ANNOTATION_RANGES = [b"-1", b"1", b"-32768", b"32767"]
_RECORD_ONSET = re.compile(rb"[+-]\d+([.,]\d*)?(?=\x14)")


class EdfFile:
    """`header` is the file's own, mended where edfio or any other reader would refuse it."""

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
        self._offsets = np.cumsum([0, *sizes]) * sample_bytes
        self.record_bytes = int(self._offsets[-1])
        self._annotations = [n for n, one in enumerate(signals) if _is_annotation(one[_LABEL])]
        self.records, rest = divmod(data_bytes, self.record_bytes)
        if not self.records:
            raise InputError(f"truncated: it holds 0 of {max(declared, 1)} data records")
        self.records_per_call = max(4 * BLOCK_SAMPLES // self.record_bytes, 1)
        if len(signals) < count and not self._annotations:
            general[_VARIANT] = b" " * 5
        self.onsets_s = self._onsets_s() if general[_VARIANT].endswith(b"+D") else None
        self._note_length(declared, record_s, rest)
        for field, text in (
            (_HEADER_BYTES, b"%d" % (_BLOCK_BYTES * (len(signals) + 1))),
            (_RECORD_COUNT, b"%d" % self.records),
            (_DURATION, _number(general[_DURATION])),
            (_SIGNAL_COUNT, b"%d" % len(signals)),
        ):
            general[field] = text.ljust(field.stop - field.start)
        self._general, self._signals = bytes(general), signals
        self.header = self.header_with({})

    def header_with(self, ranges: Mapping[int, Sequence[bytes]]) -> bytes:
        """`ranges` replace the physical, then the digital minimum and maximum of some signals."""
        signals = [list(one) for one in self._signals]
        for index, one in enumerate(one for one in signals if not _is_annotation(one[_LABEL])):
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

    def part(self, first: int, last: int) -> Any:
        """Data records [first, last) as an edfio recording."""
        header = bytearray(self.header)
        header[_RECORD_COUNT] = b"%-8d" % (last - first)
        with self.path.open("rb") as file:
            file.seek(self._data_start + first * self.record_bytes)
            content = io.BytesIO(bytes(header) + file.read((last - first) * self.record_bytes))
        read = edfio.read_bdf if self.is_bdf else edfio.read_edf
        with damaged_as("EDF file"), warnings.catch_warnings():
            warnings.simplefilter("error")
            return read(content, header_encoding="latin-1")

    def _onsets_s(self) -> Floats | None:
        """When each data record starts. One that does not say follows on from the one before."""
        if not self._annotations:
            return None
        onsets, offset = np.full(self.records, np.nan), self._offsets[self._annotations[0]]
        with self.path.open("rb") as file:
            for record in range(self.records):
                file.seek(self._data_start + record * self.record_bytes + offset)
                if onset := _RECORD_ONSET.match(file.read(32)):
                    onsets[record] = float(_number(onset[0]))
        if silent := np.count_nonzero(np.isnan(onsets)):
            self.notes.append(f"data records that do not say when they start: {silent}")
        return onsets


def _number(field: bytes | bytearray) -> bytes:
    return bytes(field).replace(b",", b".").replace(b"\0", b" ")


def _is_annotation(label: bytes) -> bool:
    return label.strip() in (b"EDF Annotations", b"BDF Annotations")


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
        if _is_annotation(fields[_LABEL]):
            fields[_SAMPLE_COUNT] = fields[_SAMPLE_COUNT] if fields[_SAMPLE_COUNT].strip() else b"0"
            if not all(map(bytes.strip, fields[_RANGES])):
                fields[_RANGES] = _ANNOTATION_RANGES
        yield fields
