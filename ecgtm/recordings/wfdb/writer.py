"""Write a WFDB record again under the same names, a stretch at a time, which wfdb cannot do."""

import shutil
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np
import soundfile

from ecgtm.atomic import replacing
from ecgtm.errors import InputError
from ecgtm.recordings.recording import BLOCK_SAMPLES, Removed, read_extended, spans, writing
from ecgtm.recordings.saturation import saturate, saturation_note
from ecgtm.recordings.wfdb.header import Storage
from ecgtm.recordings.wfdb.signals import (
    DIFFERENCES,
    FLAC_SUBTYPES,
    SAMPLE_BITS,
    Digital,
    SignalFiles,
    gap_code,
)

Sink = Callable[[list[Digital]], object]

# Formats that are read but not written, and what they become.
_WRITTEN_AS = {DIFFERENCES: "16", "310": "16", "311": "16"}
_WIDER = {
    **{"80": "16", "212": "16", "16": "24", "61": "24", "160": "24", "24": "32"},
    **{"508": "516", "516": "524"},
}
_ALIGNED = {"16": ("<i2", 0), "61": (">i2", 0), "32": ("<i4", 0)}
_ALIGNED |= {"80": ("u1", 128), "160": ("<u2", 32768)}
_FLAC_NOMINAL_HZ = 96_000


class Staging:
    """The files of a record. None appears before all are written, and the header comes last."""

    def __init__(self, stack: ExitStack, folder: Path, sources: list[Path]) -> None:
        self._unwritten = set(sources)
        self._scratch = {
            source: stack.enter_context(replacing(folder / source.name)) for source in sources
        }

    def instead_of(self, source: Path) -> Path:
        if source not in self._unwritten:
            raise InputError(f"{source.name} serves two segments, which would come out different")
        self._unwritten.remove(source)
        return self._scratch[source]

    def copy_the_rest(self) -> None:
        for source in self._unwritten:
            shutil.copyfile(source, self._scratch[source])


class _OutOfRangeError(InputError):
    pass


def write_segment(
    signals: SignalFiles, removed: Removed, staging: Staging, keeps_length: bool
) -> list[str]:
    """Write the header, and each file that holds a cleaned signal. Returns notes."""
    header, stored, notes = signals.header, dict[int, Storage](), []
    for name, group in header.signal_files().items():
        if not removed.keys() & set(group):
            continue
        original = header.signals[group[0]].format
        file = _FileWriter(signals, name, group)
        target = staging.instead_of(file.source)
        storage_format = _WRITTEN_AS.get(original, original)
        while True:
            try:
                stored |= file.write(removed, storage_format, target)
                break
            except _OutOfRangeError:
                storage_format = _WIDER[storage_format]
        if storage_format != original:
            notes.append(f"{name} is written in format {storage_format} instead of {original}")
        notes += saturation_note(file.saturated)
    length = None if keeps_length else signals.frames
    staging.instead_of(header.path).write_bytes(header.rewritten(stored, length))
    return notes


class _FileWriter:
    def __init__(self, signals: SignalFiles, name: str, group: list[int]) -> None:
        self.signals, self.name, self.group = signals, name, group
        self.source, first = signals.header.find(name), signals.header.signals[group[0]]
        self.format = first.format
        self.prefix_bytes = 0 if self.format in FLAC_SUBTYPES else first.offset
        self.saturated = 0

    def write(self, removed: Removed, storage_format: str, target: Path) -> dict[int, Storage]:
        signals, is_flac = self.signals, storage_format in FLAC_SUBTYPES
        first_values, sums = [0] * len(self.group), [0] * len(self.group)
        step = min(signals.frames_per_call, 2 * (BLOCK_SAMPLES // 2 // max(signals.per_frame) or 1))
        with (self._flac if is_flac else self._plain)(storage_format, target) as sink:
            for first, last in spans(signals.frames, step):
                stored = signals.digital(self.name, first, last)
                blocks = [
                    self._cleaned(signal, block, first, removed, storage_format)
                    for signal, block in zip(self.group, stored, strict=True)
                ]
                sink(blocks)
                sums = [total + int(one.sum()) for total, one in zip(sums, blocks, strict=True)]
                if first == 0:
                    first_values = [int(block[0]) for block in blocks]
        return {
            signal: Storage(storage_format, value, (total + 2**15) % 2**16 - 2**15, not is_flac)
            for signal, value, total in zip(self.group, first_values, sums, strict=True)
        }

    def _cleaned(
        self, signal: int, stored: Digital, first_frame: int, removed: Removed, storage_format: str
    ) -> Digital:
        signals, gaps = self.signals, stored == gap_code(self.format)
        values = stored.astype(np.int64)
        if signal in removed:
            per_frame = signals.per_frame[signal]
            start = (first_frame - signals.header.signals[signal].skew) * per_frame
            length = signals.frames * per_frame
            taken = read_extended(removed[signal], length, start, start + len(stored))
            values -= np.rint(taken * signals.header.signals[signal].gain).astype(np.int64)
        values[gaps] = 0
        limit = -gap_code(storage_format) - 1
        saturated = saturate(values, -limit, limit)
        # A prefix, such as that of a MATLAB file, describes the format and so pins it.
        if saturated and storage_format in _WIDER and not self.prefix_bytes:
            raise _OutOfRangeError
        self.saturated += saturated
        values[gaps] = gap_code(storage_format)
        return values

    @contextmanager
    def _plain(self, storage_format: str, target: Path) -> Iterator[Sink]:
        counts = [self.signals.per_frame[signal] for signal in self.group]

        def sink(blocks: list[Digital]) -> None:
            frames = [block.reshape(-1, n) for block, n in zip(blocks, counts, strict=True)]
            output.write(_packed(np.hstack(frames).ravel(), storage_format))

        with self.source.open("rb") as source, target.open("wb") as output:
            output.write(source.read(self.prefix_bytes))
            yield sink
            if self.prefix_bytes and storage_format == self.format:
                source.seek(output.tell())
                shutil.copyfileobj(source, output)

    @contextmanager
    def _flac(self, storage_format: str, target: Path) -> Iterator[Sink]:
        shift = 32 - SAMPLE_BITS[storage_format]
        how = (_FLAC_NOMINAL_HZ, len(self.group), FLAC_SUBTYPES[storage_format], None, "FLAC")
        with writing(target), soundfile.SoundFile(target, "w", *how) as flac:
            yield lambda blocks: flac.write((np.column_stack(blocks) << shift).astype(np.int32))


def _packed(values: Digital, storage_format: str) -> bytes:
    if storage_format in _ALIGNED:
        dtype, offset = _ALIGNED[storage_format]
        return (values + offset).astype(dtype).tobytes()
    if storage_format == "24":
        return values.astype("<i4").view(np.uint8).reshape(-1, 4)[:, :3].tobytes()
    # Format 212: the low bytes of two samples, with both high nibbles between them.
    even, odd = (np.append(values, [0] * (len(values) % 2)).astype(np.int16).reshape(-1, 2)).T
    triples = np.column_stack([even, (even >> 8 & 0x0F) | (odd >> 4 & 0xF0), odd])
    return triples.astype(np.uint8).tobytes()[: (3 * len(values) + 1) // 2]
