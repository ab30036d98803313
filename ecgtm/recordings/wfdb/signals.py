"""WFDB signal files, a stretch at a time. wfdb decodes them, but can only write them whole."""

import os
import shutil
from collections.abc import Iterable
from functools import cache
from pathlib import Path

import numpy as np
import soundfile

# The package's public functions all parse the header again, and refuse what `Header` forgives.
from wfdb.io._signal import _rd_segment

from ecgtm.errors import InputError
from ecgtm.recordings.checks import damaged_as, missing_note
from ecgtm.recordings.recording import BLOCK_SAMPLES, Array, Floats, Reader, read_extended, spans
from ecgtm.recordings.sound import readable_frames
from ecgtm.recordings.wfdb.header import Header, SignalLine

DIFFERENCES = "8"
FLAC_SUBTYPES = {"508": "PCM_S8", "516": "PCM_16", "524": "PCM_24"}
SAMPLE_BITS = {"80": 8, "508": 8, "310": 10, "311": 10, "212": 12, "24": 24, "524": 24, "32": 32}
SAMPLE_BITS |= {"16": 16, "61": 16, "160": 16, "516": 16, DIFFERENCES: 32}
# Bytes for a number of samples, where that is not the same as the bits of a sample.
_PACKING = {"310": (4, 3), "311": (4, 3), DIFFERENCES: (1, 1)}
_ALIGNED = {"16": ("<i2", 0), "61": (">i2", 0), "32": ("<i4", 0)}
_ALIGNED |= {"80": ("u1", 128), "160": ("<u2", 32768)}
_FLAC_NOMINAL_HZ = 96_000
# No call to wfdb decodes more samples than this, over all signals of a file.
_SAMPLES_PER_CALL = 4 * BLOCK_SAMPLES
# Some writers pad a signal file to whole blocks.
_MAX_PADDING_BYTES = 1024


def gap_code(storage_format: str) -> int:
    """The lowest value of a format marks a missing sample."""
    return -(1 << (SAMPLE_BITS[storage_format] - 1))


class SignalFile:
    """A frame holds `per_frame` samples of each of its signals."""

    def __init__(self, header: Header, name: str) -> None:
        self.name, self.path = name, header.find(name)
        self.signals = [one for one in header.signals if one.file == name]
        self.format, self.offset = self.signals[0].format, self.signals[0].offset
        if any(one.format != self.format for one in self.signals):
            raise InputError(f"{name} is given more than one storage format")
        if self.format not in SAMPLE_BITS:
            raise InputError(f"{name} has the unknown WFDB storage format {self.format}")
        if not self.path.is_file():
            raise InputError(f"its signal file {name} is missing")
        self.frames = self._count_frames()
        self._whole = cache(lambda: self._decoded(0, self.frames))

    def _count_frames(self) -> int:
        if self.format in FLAC_SUBTYPES:
            with damaged_as(f"or truncated FLAC file {self.name}"):
                return max(readable_frames(self.path) - self.offset, 0) // self.signals[0].per_frame
        size, count = _PACKING.get(self.format, (SAMPLE_BITS[self.format], 8))
        data_bytes = max(self.path.stat().st_size - self.offset, 0)
        # In format 310, the second sample of three needs all four of their bytes.
        data_bytes -= self.format == "310" and data_bytes % 4 == 3
        return data_bytes * count // size // sum(one.per_frame for one in self.signals)

    def ends_in_padding(self, frames: int) -> bool:
        count = int(self.path.stat().st_size * (frames / self.frames))
        with self.path.open("rb") as file:
            file.seek(-min(count, _MAX_PADDING_BYTES), os.SEEK_END)
            return count <= _MAX_PADDING_BYTES and len(set(file.read())) <= 2

    def digital(self, first: int, last: int) -> dict[SignalLine, Array]:
        """Frames [first, last) of each signal, as they are stored, skew and all."""
        # Differences cannot be decoded from the middle.
        if self.format != DIFFERENCES:
            return self._decoded(first, last)
        return {k: v[first * k.per_frame : last * k.per_frame] for k, v in self._whole().items()}

    def _decoded(self, first: int, last: int) -> dict[SignalLine, Array]:
        signals = self.signals
        with damaged_as("WFDB signal file"):
            decoded = _rd_segment(
                file_name=[self.path.name] * len(signals),
                dir_name=str(self.path.parent.resolve()),
                pn_dir=None,
                fmt=[self.format] * len(signals),
                n_sig=len(signals),
                sig_len=self.frames,
                byte_offset=[one.offset for one in signals],
                samps_per_frame=[one.per_frame for one in signals],
                skew=[0] * len(signals),
                init_value=[one.first_value for one in signals],
                sampfrom=first,
                sampto=last,
                channels=list(range(len(signals))),
                ignore_skew=True,
            )
        return dict(zip(signals, decoded, strict=True))

    def store(self, blocks: Iterable[Array], form: str, target: Path) -> None:
        """Write a file like this one in a format, from blocks with a column for each signal."""
        if form in FLAC_SUBTYPES:
            how = (_FLAC_NOMINAL_HZ, len(self.signals), FLAC_SUBTYPES[form], None, "FLAC")
            with soundfile.SoundFile(target, "w", *how) as flac:
                for block in blocks:
                    flac.write((block << 32 - SAMPLE_BITS[form]).astype(np.int32))
            return
        with self.path.open("rb") as source, target.open("wb") as output:
            output.write(source.read(self.offset))
            output.writelines(_packed(block.ravel(), form) for block in blocks)
            if self.offset and form == self.format:
                source.seek(output.tell())
                shutil.copyfileobj(source, output)


def _packed(values: Array, form: str) -> bytes:
    if form in _ALIGNED:
        dtype, offset = _ALIGNED[form]
        return (values + offset).astype(dtype).tobytes()
    if form == "24":
        return values.astype("<i4").view(np.uint8).reshape(-1, 4)[:, :3].tobytes()
    # Format 212: the low bytes of two samples, with both high nibbles between them.
    even, odd = (np.append(values, [0] * (len(values) % 2)).astype(np.int16).reshape(-1, 2)).T
    triples = np.column_stack([even, (even >> 8 & 0x0F) | (odd >> 4 & 0xF0), odd])
    return triples.astype(np.uint8).tobytes()[: (3 * len(values) + 1) // 2]


class Segment:
    """The signal files of one header. `signals` are by the number of the record's channel."""

    def __init__(self, header: Header, first_frame: int = 0) -> None:
        self.header, self.first_frame = header, first_frame
        self.signals = dict(enumerate(header.signals))
        self.files = {name: SignalFile(header, name) for name in header.signal_files}
        least = min((file.frames for file in self.files.values()), default=header.length)
        self.frames = min(header.length or least, least)
        frames = _SAMPLES_PER_CALL // sum(one.per_frame for one in header.signals)
        frames = min(frames, BLOCK_SAMPLES // max(one.per_frame for one in header.signals))
        # Even, so that two 12-bit samples that share a byte are never split.
        self.frames_per_call = 2 * max(frames // 2, 1)
        self.pieces = list(spans(self.frames, self.frames_per_call))
        self.notes = missing_note(least / header.fs, header.length / header.fs)
        for name, file in self.files.items():
            extra = file.frames - self.frames
            if extra and not file.offset and not file.ends_in_padding(extra):
                way = "; a length of 0 in the header reads them" * (0 < header.length < least)
                self.notes.append(f"{name} holds {extra / header.fs:.2f} s more, left out{way}")

    def read_into(self, values: Floats, start: int, signal: SignalLine) -> None:
        """Fill in this segment's part of `values`, which begin at sample `start` of the record."""
        file, per_frame = self.files[signal.file], signal.per_frame
        start += (signal.skew - self.first_frame) * per_frame
        begin = max(start, signal.skew * per_frame)
        count = min(start + len(values), self.frames * per_frame) - begin
        for low, high in spans(count, self.frames_per_call * per_frame):
            first, skip = divmod(begin + low, per_frame)
            stored = file.digital(first, -(-(begin + high) // per_frame))[signal]
            stored = stored[skip : skip + high - low]
            own = values[begin - start :][low:high]
            own[:] = (stored - signal.baseline) / signal.gain
            own[stored == gap_code(signal.format)] = np.nan

    def as_stored(self, read: Reader, signal: SignalLine, first: int, last: int) -> Floats:
        """Stored frames [first, last) of what `read` counts from the record's start."""
        origin, length = self.first_frame * signal.per_frame, self.frames * signal.per_frame
        start, stop = ((frame - signal.skew) * signal.per_frame for frame in (first, last))
        return read_extended(lambda a, b: read(origin + a, origin + b), length, start, stop)
