"""WFDB records: any storage format, several files, several rates, several segments."""

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from ecgtm.errors import InputError
from ecgtm.recordings.leads import choose_leads
from ecgtm.recordings.recording import Channel, Floats, Reader, Recording, Removed, check_missing
from ecgtm.recordings.wfdb.header import Header
from ecgtm.recordings.wfdb.signals import SignalFiles
from ecgtm.recordings.wfdb.writer import Staging, write_segment


@dataclass(frozen=True)
class _Segment:
    first_frame: int
    signals: SignalFiles
    signal_of_channel: dict[int, int]


def read_wfdb(path: Path, fs: float | None, wanted: Sequence[str]) -> Recording:
    header = Header(path)
    if header.has_segments:
        layout, segments, frames = _segments(header)
    else:
        signals = SignalFiles(header)
        segments = [_Segment(0, signals, {one: one for one in range(len(header.signals))})]
        layout, frames = header, signals.frames
    held = sum(one.signals.frames for one in segments if one.signals.header.signal_files())
    check_missing((frames - held) / header.fs)
    per_frame = [signal.per_frame for signal in layout.signals]
    if any(
        segment.signals.per_frame[signal] != per_frame[channel]
        for segment in segments
        for channel, signal in segment.signal_of_channel.items()
    ):
        raise InputError("a signal changes its rate from one segment to the next")
    channels = [
        Channel(
            signal.name,
            signal.unit,
            fs=header.fs * signal.per_frame,
            length=frames * signal.per_frame,
            reader=partial(_read, segments, index, signal.per_frame),
        )
        for index, signal in enumerate(layout.signals)
    ]
    notes = [
        f"{segment.signals.header.path.name}: {note}" if header.has_segments else note
        for segment in segments
        for note in segment.signals.notes
    ]
    chosen = choose_leads(channels, wanted, notes, several=True, fs=fs)
    write = partial(_write, header, segments)
    return Recording(path, "WFDB", chosen, write, tuple(notes))


def _segments(master: Header) -> tuple[Header, list[_Segment], int]:
    """The header that lists the channels, the segments that hold samples, and the length."""
    headers, lengths = master.segments(), master.segment_lengths
    layout = next((header for header in headers if header), None)
    if layout is None:
        raise InputError("none of its segments holds a signal")
    names = [signal.name for signal in layout.signals]
    segments, first_frame = [], 0
    for header, length in zip(headers, lengths, strict=True):
        if header and length:
            # What a segment lacks of its length is a gap.
            signals = SignalFiles(header)
            if max(signals.frames, header.length) != length:
                raise InputError(f"{header.path.name} has {signals.frames} samples, not {length}")
            held = range(len(header.signals))
            if lengths[0]:
                mapping = {signal: signal for signal in held[: len(names)]}
            else:
                own = {header.signals[signal].name: signal for signal in held}
                mapping = {index: own[name] for index, name in enumerate(names) if name in own}
            segments.append(_Segment(first_frame, signals, mapping))
        first_frame += length
    return layout, segments, first_frame


def _read(segments: list[_Segment], channel: int, per_frame: int, start: int, stop: int) -> Floats:
    values = np.full(stop - start, np.nan)
    for segment in segments:
        origin = segment.first_frame * per_frame
        low, high = max(start, origin), min(stop, origin + segment.signals.frames * per_frame)
        if low < high and channel in segment.signal_of_channel:
            signal = segment.signal_of_channel[channel]
            values[low - start : high - start] = segment.signals.physical(
                signal, low - origin, high - origin
            )
    return values


def _write(header: Header, segments: list[_Segment], removed: Removed, folder: Path) -> list[str]:
    notes = []
    with ExitStack() as stack:
        staging = Staging(stack, folder, header.files())
        for segment in segments:
            own = {
                signal: _from(removed[channel], segment, signal)
                for channel, signal in segment.signal_of_channel.items()
                if channel in removed
            }
            notes += write_segment(segment.signals, own, staging, header.has_segments)
        if header.has_segments:
            staging.instead_of(header.path).write_bytes(header.rewritten({}))
        staging.copy_the_rest()
    return notes


def _from(read: Reader, segment: _Segment, signal: int) -> Reader:
    origin = segment.first_frame * segment.signals.per_frame[signal]
    return lambda start, stop: read(origin + start, origin + stop)
