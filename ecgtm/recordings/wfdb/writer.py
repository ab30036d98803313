"""Write a WFDB record again under the same names, a stretch at a time, which wfdb cannot do."""

import shutil
from collections import Counter
from collections.abc import Iterable
from contextlib import ExitStack
from itertools import takewhile
from pathlib import Path

import numpy as np
import soundfile

from ecgtm.errors import InputError
from ecgtm.recordings.checks import writing
from ecgtm.recordings.recording import Array, Reader, Removed, read_extended, spans
from ecgtm.recordings.saturation import Saturation
from ecgtm.recordings.wfdb.header import Fields, Header, Signal
from ecgtm.recordings.wfdb.signals import FLAC_SUBTYPES, SAMPLE_BITS, Segment, SignalFile, gap_code

# Formats that are read but not written, and what they become.
_WRITTEN_AS = {"8": "16", "310": "16", "311": "16"}
_WIDER = {"80": "16", "212": "16", "16": "24", "61": "24", "160": "24", "24": "32"}
_WIDER |= {"508": "516", "516": "524"}
_ALIGNED = {"16": ("<i2", 0), "61": (">i2", 0), "32": ("<i4", 0)}
_ALIGNED |= {"80": ("u1", 128), "160": ("<u2", 32768)}
_FLAC_NOMINAL_HZ = 96_000


def write_wfdb(header: Header, segments: list[Segment], removed: Removed, out: Path) -> list[str]:
    """No file appears before all are written, and the header comes last."""
    notes = list[str]()
    with ExitStack() as stack:
        pending = {one: stack.enter_context(writing(out / one.name)) for one in header.files()}

        def target(source: Path) -> Path:
            if source not in pending:
                raise InputError(f"{source.name} serves two segments, which would come to differ")
            return pending.pop(source)

        for segment in segments:
            changes = dict[Signal, Fields]()
            own = {signal: removed[n] for n, signal in segment.signals.items() if n in removed}
            for file in segment.files.values():
                if own.keys() & file.signals:
                    form = _WRITTEN_AS.get(file.format, file.format)
                    fields, more = _write_file(segment, file, own, target(file.path), form)
                    changes, notes = changes | fields, notes + more
            length = segment.header.length if header.segment_lines else segment.frames
            target(segment.header.path).write_bytes(segment.header.rewritten(changes, length))
        if header.segment_lines:
            target(header.path).write_bytes(header.rewritten({}, header.length))
        for source, scratch in pending.items():
            shutil.copyfile(source, scratch)
    return notes


def _write_file(
    segment: Segment, file: SignalFile, removed: dict[Signal, Reader], target: Path, form: str
) -> tuple[dict[Signal, Fields], list[str]]:
    """Returns the header's new fields, and notes. If a sample does not fit, it starts again."""
    is_flac, limit = form in FLAC_SUBTYPES, -gap_code(form) - 1
    # A prefix, such as that of a MATLAB file, describes the format and so pins it.
    can_widen = form in _WIDER and (is_flac or not file.offset)
    fields, sums, saturation = dict[Signal, Fields](), Counter[Signal](), Saturation()

    def cleaned(signal: Signal, stored: Array, first: int) -> Array:
        values, gaps = stored.astype(np.int64), stored == gap_code(file.format)
        if read := removed.get(signal):
            # What was removed is counted from the record's start, and has no skew.
            origin, length = (n * signal.per_frame for n in (segment.first_frame, segment.frames))
            start = (first - signal.skew) * signal.per_frame
            stop = start + len(values)
            noise = read_extended(lambda a, b: read(origin + a, origin + b), length, start, stop)
            values -= np.rint(noise * signal.gain).astype(np.int64)
        values[gaps] = 0
        saturation.clip(values, -limit, limit)
        values[gaps] = gap_code(form)
        sums[signal] += int(values.sum())
        offset = 0 if is_flac else signal.offset
        fields.setdefault(signal, {"format": form, "first": values[0], "offset": offset})
        fields[signal]["checksum"] = (sums[signal] + 2**15) % 2**16 - 2**15
        return values.reshape(-1, 1 if is_flac else signal.per_frame)

    blocks = (
        np.hstack([cleaned(*one, first) for one in file.digital(first, last).items()])
        for first, last in spans(segment.frames, segment.frames_per_call)
    )
    _store(takewhile(lambda _: not (can_widen and saturation.count), blocks), file, form, target)
    if can_widen and saturation.count:
        return _write_file(segment, file, removed, target, _WIDER[form])
    note = f"{file.name} is written in format {form} instead of {file.format}"
    return fields, [note] * (form != file.format) + saturation.notes()


def _store(blocks: Iterable[Array], file: SignalFile, form: str, target: Path) -> None:
    if form in FLAC_SUBTYPES:
        how = (_FLAC_NOMINAL_HZ, len(file.signals), FLAC_SUBTYPES[form], None, "FLAC")
        with soundfile.SoundFile(target, "w", *how) as flac:
            for block in blocks:
                flac.write((block << 32 - SAMPLE_BITS[form]).astype(np.int32))
        return
    with file.path.open("rb") as source, target.open("wb") as output:
        output.write(source.read(file.offset))
        output.writelines(_packed(block.ravel(), form) for block in blocks)
        if file.offset and form == file.format:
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
