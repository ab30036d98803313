"""EDF, EDF+ and BDF through edfio, a few data records at a time.

edfio is handed the header and a run of records as if they were the whole file, so that memory does
not grow with the length. In the output, all but the leads' samples stays as it was, byte for byte.
"""

import io
import re
import struct
import warnings
from functools import partial
from itertools import filterfalse
from pathlib import Path
from typing import Any

import edfio
import numpy as np

from ecgtm.errors import InputError
from ecgtm.recordings import checks
from ecgtm.recordings.grid import SampleGrid
from ecgtm.recordings.leads import choose_leads
from ecgtm.recordings.names import UNKNOWN_UNIT, known_unit
from ecgtm.recordings.recording import Floats, Recording, Removed, Request, spans
from ecgtm.recordings.saturation import Saturation
from ecgtm.recordings.text.decoding import encoding_of

# The header is one block, and one more for each signal, stored field by field.
_BLOCK = struct.Struct("184s8s5s39s8s8s4s")
_FIELD_BYTES = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)
_LABEL, _RANGES, _SAMPLE_COUNT = 0, slice(3, 7), 8
_BYTES_PER_CALL = 2**21
_RECORD_ONSET = re.compile(rb"[+-]\d+([.,]\d*)?(?=\x14)")
# Many writers fit the range to the data. An overshoot up to this share of it is clipped, since a
# wider range may mean coarser steps for every sample; a larger one would cut the peaks off beats.
_CLIPPED_SHARE = 0.02


def read_edf(path: Path, request: Request) -> Recording:
    """Each signal is at its own rate, with gaps where the recording pauses."""
    file = _EdfFile(path, request.notes)
    if not file.signals:
        raise checks.NoEcgError("holds annotations but no signal")
    with checks.damaged_as("EDF header"):
        grids, channels = list(map(file.grid, file.signals)), []
        for index, (signal, grid) in enumerate(zip(file.signals, grids, strict=True)):
            # The standard asks for ASCII; recorders write a micro sign in Latin-1 or UTF-8.
            fields = (one.encode("latin-1") for one in (signal.label, signal.physical_dimension))
            name, unit = (one.decode(encoding_of(one)).strip() for one in fields)
            unit, read = known_unit(unit) or unit or UNKNOWN_UNIT, partial(file.read, index)
            name = name or f"signal{index}"
            channels.append(grid.channel(name, unit, float(signal.sampling_frequency), read))
        chosen = choose_leads(channels, request)
        leads = [index for index, channel in enumerate(chosen) if channel.is_ecg]
        for lead in (file.signals[index] for index in leads):
            if not (lead.digital_min < lead.digital_max and np.ptp(lead.physical_range) > 0):
                raise InputError(f"the header gives {lead.label!r} an empty range")
    grids[leads[0]].note_jumps(chosen[leads[0]].fs, request.notes)
    return Recording(path, "BDF" if file.is_bdf else "EDF", chosen, partial(file.write, grids))


class _EdfFile:
    """The header is repaired where edfio or any other reader would refuse it."""

    def __init__(self, path: Path, notes: list[str]) -> None:
        with path.open("rb") as file, checks.damaged_as("or truncated EDF header"):
            start, _, variant, reserved, *numbers = _BLOCK.unpack(file.read(_BLOCK.size))
            stated, duration, signal_count = map(_number, numbers)
            checks.check_channel_count(count := int(signal_count))
            table = [[file.read(size) for _ in range(count)] for size in _FIELD_BYTES]
            if count < 1 or file.tell() < _BLOCK.size * (count + 1):
                raise InputError("truncated within its EDF header")
            self.path, self._data_start = path, file.tell()
            signals = [one for one in map(_repaired, *table) if int(one[_SAMPLE_COUNT])]
            sizes = [int(one[_SAMPLE_COUNT]) for one in signals]
            declared, record_s = int(float(stated.strip() or -1)), float(duration)
        if min(sizes, default=0) <= 0:
            raise InputError("damaged EDF header (a signal has no samples in a data record)")
        self.is_bdf = start.startswith(b"\xffBIOSEMI")
        sample_bytes, data_bytes = 3 if self.is_bdf else 2, path.stat().st_size - self._data_start
        # A lone signal's one long record, if it is cut, is as good as records of a second.
        has_seconds = record_s > 1 and record_s.is_integer() and not sizes[0] % record_s
        if len(sizes) == 1 and data_bytes < sizes[0] * sample_bytes and has_seconds:
            declared, sizes, record_s = declared * int(record_s), [sizes[0] // int(record_s)], 1.0
            duration, signals[0][_SAMPLE_COUNT] = b"1", b"%d" % sizes[0]
        self._record_bytes = sum(sizes) * sample_bytes
        self.records, rest = divmod(data_bytes, self._record_bytes)
        if not self.records:
            raise InputError(f"truncated: it holds 0 of {max(declared, 1)} data records")
        annotations = [n for n, one in enumerate(signals) if _is_annotation(one)]
        variant = b" " * 5 if len(signals) < count and not annotations else variant
        self._onsets_s = np.empty(0)
        if annotations and variant.endswith(b"+D"):
            self._read_onsets(sum(sizes[: annotations[0]]) * sample_bytes, notes)
        held_s, stated_s = self.records * record_s, declared * record_s
        # A recorder writes -1, 0 or an earlier count until it has finished.
        if 0 <= declared < self.records:
            lengths = f"its header states {stated_s:g} s, and it holds {held_s:g} s"
            notes.append(f"{lengths}; all of it was read")
        notes += checks.missing_note(held_s, stated_s)
        if rest and declared <= self.records:
            lost = f"up to {record_s:g} s at its end are missing"
            notes.append(f"its last data record {checks.CUT_SHORT}, so {lost}")
        opening = b"%s%-8d%s%s" % (start, _BLOCK.size * (len(signals) + 1), variant, reserved)
        self._around_count = opening, b"%-8s%-4d" % (duration, len(signals))
        self._fields = signals
        self.signals = self._part(0, 1).signals

    def _header(self, records: int, ranges: dict[int, list[bytes]] | None = None) -> bytes:
        """`ranges` replace the physical, then the digital minimum and maximum of some signals."""
        signals = [list(one) for one in self._fields]
        for index, one in enumerate(filterfalse(_is_annotation, signals)):
            one[_RANGES] = (ranges or {}).get(index, one[_RANGES])
        table = (one[n].ljust(size) for n, size in enumerate(_FIELD_BYTES) for one in signals)
        return (b"%-8d" % records).join(self._around_count) + b"".join(table)

    def _part(self, first: int, last: int) -> Any:
        """Data records [first, last) as an edfio recording."""
        with self.path.open("rb") as file:
            file.seek(self._data_start + first * self._record_bytes)
            records = file.read((last - first) * self._record_bytes)
        read, header = edfio.read_bdf if self.is_bdf else edfio.read_edf, self._header(last - first)
        with checks.damaged_as("EDF file"), warnings.catch_warnings():
            warnings.simplefilter("error")
            return read(io.BytesIO(header + records), header_encoding="latin-1")

    def _read_onsets(self, offset: int, notes: list[str]) -> None:
        """When each data record starts. One that does not say follows on from the one before."""
        self._onsets_s = np.full(self.records, np.nan)
        with self.path.open("rb") as file:
            for record in range(self.records):
                file.seek(self._data_start + record * self._record_bytes + offset)
                if onset := _RECORD_ONSET.match(file.read(32)):
                    self._onsets_s[record] = float(_number(onset[0]))
        if silent := np.count_nonzero(np.isnan(self._onsets_s)):
            notes.append(f"data records that do not say when they start: {silent}")

    def grid(self, signal: Any) -> SampleGrid:
        per_record, fs = signal.samples_per_data_record, signal.sampling_frequency
        stated = np.flatnonzero(np.isfinite(self._onsets_s))
        missing = np.diff(self._onsets_s[stated]) * fs - np.diff(stated) * per_record
        rows, missing = stated[1:][missing > 0.5] * per_record, missing[missing > 0.5]
        checks.check_missing((missing / fs).sum())
        return SampleGrid(self.records * per_record, rows, np.rint(missing).astype(np.int64))

    def read(self, index: int, start: int, stop: int) -> Floats:
        per_record = self.signals[index].samples_per_data_record
        first, skip = divmod(start, per_record)
        pieces = spans(-(-stop // per_record) - first, _BYTES_PER_CALL // self._record_bytes)
        parts = [self._part(first + low, first + high).signals[index].data for low, high in pieces]
        return np.concatenate(parts)[skip : skip + stop - start]

    def write(self, grids: list[SampleGrid], removed: Removed, folder: Path) -> list[str]:
        ranges = {n: _StoredRange(self.signals[n], 24 if self.is_bdf else 16) for n in removed}

        def write(target: Path, widened: dict[int, list[bytes]]) -> list[str]:
            saturation = Saturation()
            with target.open("wb") as output:
                header_bytes = output.write(self._header(self.records, widened))
                for first, last in spans(self.records, _BYTES_PER_CALL // self._record_bytes):
                    part = self._part(first, last)
                    for index, read in removed.items():
                        count = self.signals[index].samples_per_data_record
                        noise = grids[index].by_row(read, first * count, last * count)
                        ranges[index].subtract(part.signals[index].digital, noise, saturation)
                    output.write(part.to_bytes()[header_bytes:])
            notes = [f"the range of {self.signals[n].label!r} was widened" for n in widened]
            return notes + saturation.notes()

        with checks.writing(folder / self.path.name) as scratch:
            notes = write(scratch, {})
            widened = {n: fields for n, one in ranges.items() if (fields := one.widen())}
            return write(scratch, widened) if widened else notes


class _StoredRange:
    """A lead's range in its old steps, and the values that its ends are stored as, if others."""

    def __init__(self, signal: Any, bits: int) -> None:
        self.physical, self.digital = signal.physical_range, signal.digital_range
        self.step = (self.physical.max - self.physical.min) / (self.digital.max - self.digital.min)
        self.limit = limit = 2 ** (bits - 1)
        self.low, self.high = max(self.digital.min, -limit), min(self.digital.max, limit - 1)
        self.lowest, self.highest, self.stored = np.inf, -np.inf, list[int]()

    def subtract(self, digital: Any, noise: Floats, saturation: Saturation) -> None:
        values = digital - np.rint(noise / self.step)
        self.lowest, self.highest = min(self.lowest, values.min()), max(self.highest, values.max())
        # Recorders do store values outside the range that they declare; those are not pulled in.
        if not self.stored:
            self.low = min(self.low, int(digital.min()))
            self.high = max(self.high, int(digital.max()))
        saturation.clip(values, *(ends := (self.low, self.high)))
        digital[:] = np.rint(np.interp(values, ends, self.stored)) if self.stored else values

    def widen(self) -> list[bytes]:
        """Hold all that was seen, in steps as fine as before if they fit. Returns new fields."""
        overshoot = max(self.low - self.lowest, self.highest - self.high)
        if not overshoot > _CLIPPED_SHARE * (self.high - self.low):
            return []
        self.low, self.high = ends = min(self.low, self.lowest), max(self.high, self.highest)
        span = min(int(self.high - self.low), 2 * self.limit - 1)
        first = min(max(int(self.low), -self.limit), self.limit - 1 - span)
        self.stored = [first, first + span]
        physical = [self.physical.min + (end - self.digital.min) * self.step for end in ends]
        # As many digits as fit a field.
        texts = ([b"%.*g" % (n, one) for n in range(8, 0, -1)] for one in physical + self.stored)
        return [next(text for text in some if len(text) <= 8) for some in texts]


def _number(field: bytes) -> bytes:
    return field.replace(b",", b".").replace(b"\0", b" ")


def _is_annotation(fields: list[bytes]) -> bool:
    return fields[_LABEL].strip() in (b"EDF Annotations", b"BDF Annotations")


def _repaired(*stored: bytes) -> list[bytes]:
    """The fields of one signal."""
    fields = [one.replace(b"\0", b" ") for one in stored]
    low, high, *digital = map(_number, fields[_RANGES])
    fields[_RANGES] = low, high, *(re.sub(rb"\.0* *$", b"", one) for one in digital)
    if _is_annotation(fields):
        fields[_SAMPLE_COUNT] = fields[_SAMPLE_COUNT].rstrip() or b"0"
        if not all(map(bytes.strip, fields[_RANGES])):
            fields[_RANGES] = b"-1", b"1", b"-32768", b"32767"
    return fields
