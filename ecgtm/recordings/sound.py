"""WAV, FLAC and AIFF files, through soundfile, a stretch at a time."""

import re
import shutil
from bisect import bisect_left
from functools import partial
from pathlib import Path

import numpy as np
import soundfile

from ecgtm.errors import InputError
from ecgtm.recordings import checks, names
from ecgtm.recordings.foreign import TO_WAV
from ecgtm.recordings.leads import choose_leads
from ecgtm.recordings.packed import Members
from ecgtm.recordings.recording import Channel, Floats, Recording, Removed, Request, spans
from ecgtm.recordings.saturation import Saturation

_BITS = {"PCM_U8": 8, "PCM_S8": 8, "PCM_16": 16, "PCM_24": 24, "PCM_32": 32}
# What a lossy coding is read as, and becomes.
_DECODED = "PCM_16"
_STATED_BYTES = re.compile(r"(?m)^data : (\d+) \(should be ([1-9]\d*)\)")
_UNKNOWN_BYTES = 2**31 - 2**12
_CHUNK, _TAGS = re.compile(rb"[\w ]{4}.{4}", re.DOTALL), (b"ID3", b"TAG")
_SAMPLES_AT_A_TIME = 2**19
_DAMAGED = "or truncated sound file"


def members(path: Path) -> Members:
    """A WAV file with samples past its stated end is read from a copy with the right sizes."""
    size = path.stat().st_size
    with path.open("rb") as file:
        is_wav = file.read(12).startswith(b"RIFF") and size < 2**32
        while is_wav and _CHUNK.fullmatch(chunk := file.read(8)):
            start, stated = file.tell(), int.from_bytes(chunk[4:], "little")
            end = file.seek(start + stated + stated % 2)
            if chunk.startswith(b"data"):
                after = file.read(8)
                is_chunk = _CHUNK.match(after) and int.from_bytes(after[4:], "little") <= size - end
                is_whole = len(after) < 8 or after.startswith(_TAGS) or is_chunk
                return {} if is_whole else {path.name: partial(_repaired, path, start)}
    return {}


def _repaired(path: Path, data_start: int, folder: Path, notes: list[str]) -> Path:
    with (copy := shutil.copyfile(path, folder / path.name)).open("r+b") as file:
        for start in (8, data_start):
            file.seek(start - 4)
            file.write((path.stat().st_size - start).to_bytes(4, "little"))
    with checks.damaged_as(_DAMAGED):
        seconds = soundfile.info(copy).duration
    notes.append(f"it holds {seconds:g} s, more than its header states; all was read")
    return copy


def readable_frames(path: Path) -> int:
    """The length in a FLAC file's own header outlives the loss of its end."""

    def is_lost(frame: int) -> bool:
        try:
            return not len(soundfile.read(path, 1, start=frame)[0])
        except soundfile.SoundFileError:
            return True

    good: int = (info := soundfile.info(path)).frames
    if good and is_lost(good - 1):
        good = bisect_left(range(good - 1), True, key=is_lost)
    checks.check_size(2 * good * info.channels, path, is_streamed=True)
    return good


def read_sound(path: Path, request: Request) -> Recording:
    with checks.damaged_as(_DAMAGED):
        info, frames = soundfile.info(path), readable_frames(path)
    checks.check_channel_count(info.channels)
    fs, stated = float(info.samplerate), info.frames
    if not request.fs and fs > checks.MAX_FS_HZ and not checks.is_supported_fs(fs):
        raise InputError(f"a sample rate of {fs:.0f} Hz is above {checks.MAX_FS_HZ} Hz; {TO_WAV}")
    if (sizes := _STATED_BYTES.search(info.extra_info)) and int(sizes[1]) <= _UNKNOWN_BYTES:
        stated = round(info.frames * int(sizes[1]) / int(sizes[2]))
    request.notes.extend(checks.missing_note(frames / fs, stated / fs))
    subtype = info.subtype if info.subtype in (*_BITS, "FLOAT", "DOUBLE") else _DECODED
    # Whole numbers are read as they are stored.
    scale = 2 ** (_BITS.get(subtype, 1) - 1)

    def block(start: int, stop: int) -> Floats:
        with checks.damaged_as(_DAMAGED):
            return np.asarray(soundfile.read(path, stop - start, start, always_2d=True)[0] * scale)

    def read(channel: int, start: int, stop: int) -> Floats:
        return np.where(np.isinf(values := block(start, stop)[:, channel]), np.nan, values)

    def write(removed: Removed, folder: Path) -> list[str]:
        saturation, how = Saturation(), (info.channels, subtype, info.endian, info.format)
        with (
            checks.writing(folder / path.name) as scratch,
            soundfile.SoundFile(scratch, "w", info.samplerate, *how) as output,
        ):
            for span in spans(frames, _SAMPLES_AT_A_TIME // info.channels):
                values = block(*span)
                for channel, noise in removed.items():
                    values[:, channel] -= np.rint(noise(*span)) if scale > 1 else noise(*span)
                if scale > 1:
                    saturation.clip(values, -scale, scale - 1)
                output.write((values * (2**31 / scale)).astype(np.int32) if scale > 1 else values)
        recoded = f"it is written as {_DECODED}, not {info.subtype}"
        return [recoded] * (subtype != info.subtype) + saturation.notes()

    unit = names.COUNTS if subtype in _BITS else names.UNKNOWN_UNIT
    channels = [
        Channel(f"channel{n + 1}", unit, fs, frames, partial(read, n)) for n in range(info.channels)
    ]
    name = info.format if info.format in ("FLAC", "AIFF") else "WAV"
    return Recording(path, name, choose_leads(channels, request, several=True), write)
