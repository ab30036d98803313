"""WFDB records: any storage format, several files, several rates, several segments."""

from functools import partial
from pathlib import Path

import numpy as np

from ecgtm.errors import InputError
from ecgtm.recordings.checks import check_missing
from ecgtm.recordings.leads import choose_leads
from ecgtm.recordings.recording import Channel, Floats, Recording, Request
from ecgtm.recordings.wfdb.header import Header
from ecgtm.recordings.wfdb.signals import Segment
from ecgtm.recordings.wfdb.writer import write_wfdb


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
    return Recording(path, "WFDB", chosen, partial(write_wfdb, header, segments))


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
