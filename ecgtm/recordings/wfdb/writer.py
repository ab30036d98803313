"""Write a WFDB record again under the same names, a stretch at a time, which wfdb cannot do."""

import shutil
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np
import soundfile

from ecgtm.atomic import replacing
from ecgtm.errors import InputError
from ecgtm.recordings.recording import (
    BLOCK_SAMPLES,
    Floats,
    Reader,
    Removed,
    read_extended,
    spans,
    writing,
)
from ecgtm.recordings.saturation import saturate, saturation_note
from ecgtm.recordings.wfdb.header import Header, Signal
from ecgtm.recordings.wfdb.signals import (
    DIFFERENCES,
    FLAC_SUBTYPES,
    SAMPLE_BITS,
    Digital,
    Segment,
    SignalFile,
    gap_code,
)

# Formats that are read but not written, and what they become.
_WRITTEN_AS = {DIFFERENCES: "16", "310": "16", "311": "16"}
_WIDER = {
    **{"80": "16", "212": "16", "16": "24", "61": "24", "160": "24", "24": "32"},
    **{"508": "516", "516": "524"},
}
_ALIGNED = {"16": ("<i2", 0), "61": (">i2", 0), "32": ("<i4", 0)}
_ALIGNED |= {"80": ("u1", 128), "160": ("<u2", 32768)}
_FLAC_NOMINAL_HZ = 96_000
# Takes a block of frames of each signal.
_Sink = Callable[[list[Digital]], object]


def write_wfdb(
    header: Header, segments: list[Segment], removed: Removed, folder: Path
) -> list[str]:
    """No file appears before all are written, and the header comes last."""
    notes = list[str]()
    with ExitStack() as stack:
        pending = {one: stack.enter_context(replacing(folder / one.name)) for one in header.files()}

        def target(source: Path) -> Path:
            if source not in pending:
                raise InputError(
                    f"{source.name} serves two segments, which would come out different"
                )
            return pending.pop(source)

        for segment in segments:
            own = {signal: removed[n] for n, signal in segment.signals.items() if n in removed}
            changes = dict[Signal, dict[str, str]]()
            for file in segment.files.values():
                if own.keys() & file.signals:
                    changes |= _write_file(segment, file, own, target(file.path), notes)
            length = segment.header.length if header.segment_lines else segment.frames
            target(segment.header.path).write_bytes(segment.header.rewritten(changes, length))
        if header.segment_lines:
            target(header.path).write_bytes(header.rewritten({}, header.length))
        for source, scratch in pending.items():
            shutil.copyfile(source, scratch)
    return notes


def _write_file(
    segment: Segment,
    file: SignalFile,
    removed: dict[Signal, Reader],
    target: Path,
    notes: list[str],
    wider_format: str = "",
) -> dict[Signal, dict[str, str]]:
    """Returns the header's new fields. If a sample does not fit, it starts again, wider."""
    form = wider_format or _WRITTEN_AS.get(file.format, file.format)
    is_flac, limit = form in FLAC_SUBTYPES, -gap_code(form) - 1
    # A prefix, such as that of a MATLAB file, describes the format and so pins it.
    can_widen = form in _WIDER and (is_flac or not file.offset)
    fields, sums, saturated = dict[Signal, dict[str, str]](), Counter[Signal](), 0
    per_frame = max(one.per_frame for one in segment.header.signals)
    step = min(segment.frames_per_call, 2 * (BLOCK_SAMPLES // 2 // per_frame or 1))
    with (_flac if is_flac else _plain)(file, form, target) as write:
        for first, last in spans(segment.frames, step):
            blocks = []
            for signal, stored in file.digital(first, last).items():
                values, gaps = stored.astype(np.int64), stored == gap_code(file.format)
                if signal in removed:
                    noise = _noise(removed[signal], segment, signal, first, last)
                    values -= np.rint(noise * signal.gain).astype(np.int64)
                values[gaps] = 0
                saturated += saturate(values, -limit, limit)
                values[gaps] = gap_code(form)
                fields.setdefault(signal, {"format": form, "first": str(values[0])})
                sums[signal] += int(values.sum())
                blocks.append(values.reshape(-1, signal.per_frame))
            if saturated and can_widen:
                break
            write(blocks)
    if saturated and can_widen:
        return _write_file(segment, file, removed, target, notes, _WIDER[form])
    if form != file.format:
        notes.append(f"{file.name} is written in format {form} instead of {file.format}")
    notes += saturation_note(saturated)
    for signal, own in fields.items():
        own["checksum"] = str((sums[signal] + 2**15) % 2**16 - 2**15)
        own |= {"offset": "0"} if is_flac else {}
    return fields


def _noise(read: Reader, segment: Segment, signal: Signal, first: int, last: int) -> Floats:
    """What to subtract from stored frames [first, last). `read` counts from the record's start."""
    per_frame, origin = signal.per_frame, segment.first_frame * signal.per_frame
    start, stop = ((frame - signal.skew) * per_frame for frame in (first, last))
    length = segment.frames * per_frame
    return read_extended(lambda a, b: read(origin + a, origin + b), length, start, stop)


@contextmanager
def _plain(file: SignalFile, form: str, target: Path) -> Iterator[_Sink]:
    with file.path.open("rb") as source, target.open("wb") as output:
        output.write(source.read(file.offset))
        yield lambda blocks: output.write(_packed(np.hstack(blocks).ravel(), form))
        if file.offset and form == file.format:
            source.seek(output.tell())
            shutil.copyfileobj(source, output)


@contextmanager
def _flac(file: SignalFile, form: str, target: Path) -> Iterator[_Sink]:
    shift = 32 - SAMPLE_BITS[form]
    how = (_FLAC_NOMINAL_HZ, len(file.signals), FLAC_SUBTYPES[form], None, "FLAC")
    with writing(target), soundfile.SoundFile(target, "w", *how) as flac:
        yield lambda blocks: flac.write(
            np.column_stack([one.ravel() << shift for one in blocks]).astype(np.int32)
        )


def _packed(values: Digital, form: str) -> bytes:
    if form in _ALIGNED:
        dtype, offset = _ALIGNED[form]
        return (values + offset).astype(dtype).tobytes()
    if form == "24":
        return values.astype("<i4").view(np.uint8).reshape(-1, 4)[:, :3].tobytes()
    # Format 212: the low bytes of two samples, with both high nibbles between them.
    even, odd = (np.append(values, [0] * (len(values) % 2)).astype(np.int16).reshape(-1, 2)).T
    triples = np.column_stack([even, (even >> 8 & 0x0F) | (odd >> 4 & 0xF0), odd])
    return triples.astype(np.uint8).tobytes()[: (3 * len(values) + 1) // 2]
