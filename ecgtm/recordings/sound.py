"""WAV, FLAC and AIFF files, through soundfile, a stretch at a time."""

import io
import re
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import soundfile

from ecgtm.atomic import replacing
from ecgtm.errors import InputError
from ecgtm.recordings.foreign import TO_WAV
from ecgtm.recordings.leads import choose_leads
from ecgtm.recordings.names import COUNTS, UNKNOWN_UNIT
from ecgtm.recordings.recording import (
    BLOCK_SAMPLES,
    FS_SLACK,
    MAX_FS_HZ,
    Channel,
    Floats,
    Recording,
    Removed,
    check_channel_count,
    check_size,
    damaged_as,
    missing_note,
    spans,
    writing,
)
from ecgtm.recordings.saturation import saturate, saturation_note

_BITS = {"PCM_U8": 8, "PCM_S8": 8, "PCM_16": 16, "PCM_24": 24, "PCM_32": 32}
_FLOATS = ("FLOAT", "DOUBLE")
# What a lossy coding is read as, and becomes.
_DECODED = "PCM_16"
_STATED_BYTES = re.compile(r"(?m)^data : (\d+) \(should be (\d+)\)")
_UNKNOWN_BYTES = 2**31 - 2**12
_CHUNK, _TAGS = re.compile(rb"[\w ]{4}.{4}", re.DOTALL), (b"ID3", b"TAG")


def _stale_sizes(path: Path) -> dict[int, bytes]:
    """The right size fields, by their places, of a WAV file with samples past its stated end."""
    size = path.stat().st_size
    with path.open("rb") as file:
        if file.read(12)[:4] != b"RIFF" or size >= 2**32:
            return {}
        while _CHUNK.fullmatch(chunk := file.read(8)):
            start, stated = file.tell(), int.from_bytes(chunk[4:], "little")
            end = file.seek(start + stated + stated % 2)
            if chunk.startswith(b"data"):
                after = file.read(8)
                fits = int.from_bytes(after[4:], "little") <= size - end
                if len(after) < 8 or after.startswith(_TAGS) or (_CHUNK.match(after) and fits):
                    break
                right = {4: size - 8, start - 4: size - start}
                return {place: one.to_bytes(4, "little") for place, one in right.items()}
    return {}


class _Patched(io.FileIO):
    """A file that reads as if it had other bytes in some places."""

    def __init__(self, path: Path, patches: dict[int, bytes]) -> None:
        super().__init__(path)
        self._bytes = {at + n: byte for at, one in patches.items() for n, byte in enumerate(one)}

    def readinto(self, buffer: Any) -> int:
        start, count = self.tell(), super().readinto(buffer) or 0
        for place, byte in self._bytes.items():
            if start <= place < start + count:
                buffer[place - start] = bytes([byte])
        return count


def readable_frames(path: Path) -> int:
    """The length in a FLAC file's own header outlives the loss of its end."""

    def is_lost(frame: int) -> bool:
        try:
            return not len(soundfile.read(path, 1, start=frame)[0])
        except soundfile.SoundFileError:
            return True

    info = soundfile.info(path)
    good: int = info.frames
    if good and is_lost(good - 1):
        good = bisect_left(range(good - 1), True, key=is_lost)
    check_size(2 * good * info.channels, path, is_streamed=True)
    return good


class _Sound:
    def __init__(self, path: Path) -> None:
        self.path, self.notes = path, list[str]()
        self._patches = _stale_sizes(path)
        with self._opened() as info:
            self.info, log = info, info.extra_info
            self.frames = info.frames if self._patches else readable_frames(path)
        if self._patches:
            seconds = self.frames / info.samplerate
            self.notes.append(f"it holds {seconds:g} s, more than its header states; all was read")
        check_channel_count(info.channels)
        self.subtype = info.subtype if info.subtype in (*_BITS, *_FLOATS) else _DECODED
        self.full_scale = 2 ** (_BITS[self.subtype] - 1) if self.subtype in _BITS else 1
        stated = info.frames
        if (sizes := _STATED_BYTES.search(log)) and int(sizes[2]):
            stated = round(info.frames * int(sizes[1]) / int(sizes[2]))
            stated = info.frames if int(sizes[1]) > _UNKNOWN_BYTES else stated
        self.notes += missing_note(self.frames / info.samplerate, stated / info.samplerate)

    @contextmanager
    def _opened(self) -> Iterator[Any]:
        with (
            damaged_as("or truncated sound file"),
            _Patched(self.path, self._patches) as raw,
            soundfile.SoundFile(raw if self._patches else self.path) as file,
        ):
            yield file

    def block(self, start: int, stop: int) -> Floats:
        """Frames by channel: whole numbers as they are stored, or floats."""
        with self._opened() as file:
            file.seek(start)
            values: Floats = file.read(stop - start, always_2d=True) * self.full_scale
        return values

    def read(self, channel: int, start: int, stop: int) -> Floats:
        values = self.block(start, stop)[:, channel]
        return np.where(np.isinf(values), np.nan, values)

    def write(self, removed: Removed, folder: Path) -> list[str]:
        info, saturated, is_whole = self.info, 0, self.subtype in _BITS
        how = (info.samplerate, info.channels, self.subtype, info.endian, info.format)
        with (
            replacing(folder / self.path.name) as scratch,
            writing(scratch),
            soundfile.SoundFile(scratch, "w", *how) as output,
        ):
            for start, stop in spans(self.frames, BLOCK_SAMPLES // info.channels):
                values = self.block(start, stop)
                for channel, read in removed.items():
                    noise = read(start, stop)
                    values[:, channel] -= np.rint(noise) if is_whole else noise
                if is_whole:
                    saturated += saturate(values, -self.full_scale, self.full_scale - 1)
                    values = (values * (2**31 / self.full_scale)).astype(np.int32)
                output.write(values)
        recoded = f"it is written as {_DECODED}, not {info.subtype}"
        return [recoded] * (self.subtype != info.subtype) + saturation_note(saturated)


def read_sound(path: Path, fs: float | None, wanted: Sequence[str]) -> Recording:
    sound = _Sound(path)
    info, unit = sound.info, COUNTS if sound.subtype in _BITS else UNKNOWN_UNIT
    if fs is None and info.samplerate > MAX_FS_HZ * (1 + FS_SLACK):
        raise InputError(f"a sample rate of {info.samplerate} Hz is above {MAX_FS_HZ} Hz; {TO_WAV}")
    channels = [
        Channel(
            f"channel{n + 1}", unit, float(info.samplerate), sound.frames, partial(sound.read, n)
        )
        for n in range(info.channels)
    ]
    chosen = choose_leads(channels, wanted, sound.notes, several=True, fs=fs)
    name = info.format if info.format in ("FLAC", "AIFF") else "WAV"
    return Recording(path, name, chosen, sound.write, tuple(sound.notes))
