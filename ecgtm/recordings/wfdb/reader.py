"""WFDB records: any storage format, several files, several rates, several segments."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from ecgtm.errors import InputError
from ecgtm.recordings.leads import choose_leads
from ecgtm.recordings.recording import Channel, Floats, Recording, check_missing
from ecgtm.recordings.wfdb.header import Header
from ecgtm.recordings.wfdb.signals import Segment
from ecgtm.recordings.wfdb.writer import write_wfdb


def read_wfdb(path: Path, fs: float | None, wanted: Sequence[str]) -> Recording:
    header = Header(path)
    if header.segment_lines:
        layout, segments, frames = _segments(header)
        notes = [f"{one.header.path.name}: {note}" for one in segments for note in one.notes]
    else:
        layout, segments = header, [Segment(header)]
        frames, notes = segments[0].frames, segments[0].notes
    check_missing((frames - sum(one.frames for one in segments if one.files)) / header.fs)
    per_frame = [signal.per_frame for signal in layout.signals]
    if any(per_frame[k] != v.per_frame for one in segments for k, v in one.signals.items()):
        raise InputError("a signal changes its rate from one segment to the next")
    channels = [
        Channel(one.name, one.unit, header.fs * n, frames * n, partial(_read, segments, index))
        for index, (one, n) in enumerate(zip(layout.signals, per_frame, strict=True))
    ]
    chosen = choose_leads(channels, wanted, notes, several=True, fs=fs)
    return Recording(path, "WFDB", chosen, partial(write_wfdb, header, segments), tuple(notes))


def _segments(master: Header) -> tuple[Header, list[Segment], int]:
    """The header that lists the channels, the segments that hold samples, and the length."""
    headers, lengths = master.segments(), [int(line["length"]) for line in master.segment_lines]
    layout = next((header for header in headers if header), None)
    if layout is None:
        raise InputError("none of its segments holds a signal")
    names = [signal.name for signal in layout.signals]
    segments, first_frame = [], 0
    for header, length in zip(headers, lengths, strict=True):
        if header and length:
            # What a segment lacks of its length is a gap.
            segments.append(segment := Segment(header, first_frame))
            if max(segment.frames, header.length) != length:
                raise InputError(f"{header.path.name} has {segment.frames} samples, not {length}")
            if lengths[0]:
                segment.signals = dict(enumerate(header.signals[: len(names)]))
            else:
                own = {signal.name: signal for signal in header.signals}
                segment.signals = {n: own[name] for n, name in enumerate(names) if name in own}
        first_frame += length
    return layout, segments, first_frame


def _read(segments: list[Segment], channel: int, start: int, stop: int) -> Floats:
    values = np.full(stop - start, np.nan)
    for segment in segments:
        if (signal := segment.signals.get(channel)) and signal.file:
            segment.read_into(values, start, signal)
    return values
