"""WFDB records of several files, rates and segments, and their output under the same names."""

import shutil
from collections import Counter
from contextlib import ExitStack
from functools import partial
from itertools import takewhile
from pathlib import Path

import numpy as np

from ecgtm.errors import InputError
from ecgtm.recordings.checks import check_missing, writing
from ecgtm.recordings.leads import choose_leads
from ecgtm.recordings.recording import Array, Channel, Floats, Reader, Recording, Removed, Request
from ecgtm.recordings.saturation import Saturation
from ecgtm.recordings.wfdb.header import Fields, Header, SignalLine
from ecgtm.recordings.wfdb.signals import FLAC_SUBTYPES, Segment, SignalFile, gap_code

# Formats that are read but not written, and what they become.
_WRITTEN_AS = {"8": "16", "310": "16", "311": "16"}
_WIDER = {"80": "16", "212": "16", "16": "24", "61": "24", "160": "24", "24": "32"}
_WIDER |= {"508": "516", "516": "524"}


def read_wfdb(path: Path, request: Request) -> Recording:
    header = Header(path)
    layout, segments, frames = _segments(header)
    for one in segments:
        about = f"{one.header.path.name}: " if header.segment_lines else ""
        request.notes.extend(about + note for note in one.notes)
    check_missing((frames - sum(one.frames for one in segments if one.files)) / header.fs)
    per_frame = [signal.per_frame for signal in layout.signals]
    if any(per_frame[k] != v.per_frame for one in segments for k, v in one.signals.items()):
        raise InputError("a signal changes its rate from one segment to the next")

    def read(channel: int, start: int, stop: int) -> Floats:
        values = np.full(stop - start, np.nan)
        for segment in segments:
            if (signal := segment.signals.get(channel)) and signal.file:
                segment.read_into(values, start, signal)
        return values

    channels = [
        Channel(one.name, one.unit, header.fs * n, frames * n, partial(read, index))
        for index, (one, n) in enumerate(zip(layout.signals, per_frame, strict=True))
    ]
    chosen = choose_leads(channels, request, several=True)
    return Recording(path, "WFDB", chosen, partial(_write, header, segments))


def _segments(master: Header) -> tuple[Header, list[Segment], int]:
    """The header that lists the channels, the segments that hold samples, and the length."""
    if not master.segment_lines:
        return master, [only := Segment(master)], only.frames
    headers, lengths = master.segments(), [int(line["length"]) for line in master.segment_lines]
    if not (layout := next(filter(None, headers), None)):
        raise InputError("none of its segments holds a signal")
    names = [signal.name for signal in layout.signals]
    segments, first_frame = [], 0
    for header, length in zip(headers, lengths, strict=True):
        if header and length:
            # What a segment lacks of its length is a gap.
            segments.append(segment := Segment(header, first_frame))
            if max(segment.frames, header.length) != length:
                raise InputError(f"{header.path.name} has {segment.frames} samples, not {length}")
            # A first segment of no length is a layout, whose names the others go by.
            by_name = {signal.name: signal for signal in header.signals}
            own = header.signals[: len(names)] if lengths[0] else map(by_name.get, names)
            segment.signals = {n: signal for n, signal in enumerate(own) if signal}
        first_frame += length
    return layout, segments, first_frame


def _write(header: Header, segments: list[Segment], removed: Removed, out: Path) -> list[str]:
    """No file appears before all are written, and the header comes last."""
    notes = list[str]()
    with ExitStack() as stack:
        pending = {one: stack.enter_context(writing(out / one.name)) for one in header.files()}

        def target(source: Path) -> Path:
            if source not in pending:
                raise InputError(f"{source.name} serves two segments, which would come to differ")
            return pending.pop(source)

        for segment in segments:
            changes = dict[SignalLine, Fields]()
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
    segment: Segment, file: SignalFile, removed: dict[SignalLine, Reader], target: Path, form: str
) -> tuple[dict[SignalLine, Fields], list[str]]:
    """Returns the header's new fields, and notes. If a sample does not fit, it starts again."""
    is_flac, limit = form in FLAC_SUBTYPES, -gap_code(form) - 1
    # A prefix, such as that of a MATLAB file, describes the format and so pins it.
    can_widen = form in _WIDER and (is_flac or not file.offset)
    fields, sums, saturation = dict[SignalLine, Fields](), Counter[SignalLine](), Saturation()

    def cleaned(signal: SignalLine, stored: Array, first: int, last: int) -> Array:
        values, gaps = stored.astype(np.int64), stored == gap_code(file.format)
        if signal in removed:
            noise = segment.as_stored(removed[signal], signal, first, last)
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
        np.hstack([cleaned(*one, first, last) for one in file.digital(first, last).items()])
        for first, last in segment.pieces
    )
    file.store(takewhile(lambda _: not (can_widen and saturation.count), blocks), form, target)
    if can_widen and saturation.count:
        return _write_file(segment, file, removed, target, _WIDER[form])
    note = f"{file.name} is written in format {form} instead of {file.format}"
    return fields, [note] * (form != file.format) + saturation.notes()
