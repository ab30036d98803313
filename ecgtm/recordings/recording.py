"""What every reader returns, and the limits that all of them keep."""

import errno
import os
import shutil
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgtm.errors import EcgtmError, InputError
from ecgtm.spool import Spool

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]
Mask = NDArray[np.bool_]
# Samples [start, stop) of something too long to hold. The caller must not change the result.
Reader = Callable[[int, int], Floats]
# What to subtract from each cleaned channel, by its index, in the channel's unit.
Removed = Mapping[int, Reader]
# Writes the recording, less what was removed, into a folder. Returns notes for the user.
Writer = Callable[[Removed, Path], list[str]]

MIN_FS_HZ, MAX_FS_HZ = 100, 16_000
# A clock that is nominally at either end of the range still runs a little fast or slow.
FS_SLACK = 0.02
MIN_SECONDS = 1
MIN_ROWS = MIN_FS_HZ * MIN_SECONDS
MAX_DAYS, MAX_MISSING_DAYS = 60, 7
MAX_CHANNELS = 512
# Larger values are no samples in any unit; some programs write them for "missing".
MAX_VALUE = 1e30
MAX_BYTES = 4 * 2**30
# A file may expand to the larger of this size and this multiple of its own.
_FREE_BYTES, _MAX_EXPANSION = 2**28, 200
SECONDS_PER_DAY = 86_400
BLOCK_SAMPLES = 2**19
# In every note on a file that lost its end.
CUT_SHORT = "is cut short"
_DISK_FULL = (errno.ENOSPC, errno.EDQUOT)


class NoEcgError(InputError):
    """The file is sound, and holds something else. Beside a recording, it is only worth a note."""


@dataclass(frozen=True)
class Channel:
    """One signal. Its samples stay in the file, where the format allows, until they are read.

    `length` counts sample periods, of which `skipped` are not in the file: its clock jumps there.
    """

    name: str
    unit: str
    fs: float
    length: int
    reader: Reader
    is_ecg: bool = False
    skipped: int = 0

    @classmethod
    def from_array(
        cls, values: NDArray[Any], fs: float, name: str = "ECG", unit: str = "mV"
    ) -> "Channel":
        """An ECG lead that is already in memory."""
        return cls(name, unit, fs, len(values), array_reader(values), is_ecg=True)

    def read(self, start: int = 0, stop: int | None = None) -> Floats:
        """Samples [start, stop) in the channel's unit, with NaN in gaps."""
        start, stop = within(start, stop, self.length)
        return self.reader(start, stop) if start < stop else np.empty(0)


@dataclass(frozen=True)
class Recording:
    """A file as it was understood.

    `notes` say what was inferred or left out on the way, and are for the user to see.
    `details` say how the file was read, for one who asks. `stem` is set where the recording is
    packed in its file, or is one of several there.
    """

    path: Path
    format: str
    channels: tuple[Channel, ...]
    write: Writer
    notes: tuple[str, ...] = ()
    details: Mapping[str, str] = field(default_factory=dict)
    stem: str = ""

    @property
    def name(self) -> str:
        """The stem of whatever is written from this recording."""
        return self.stem or self.path.stem

    @property
    def leads(self) -> tuple[Channel, ...]:
        """The channels that are ECG."""
        return tuple(channel for channel in self.channels if channel.is_ecg)


def within(start: int, stop: int | None, length: int) -> tuple[int, int]:
    """The part of [start, stop) that lies in [0, length)."""
    start = min(max(int(start), 0), length)
    return start, length if stop is None else min(max(int(stop), start), length)


def spans(length: int, size: int = BLOCK_SAMPLES) -> Iterator[tuple[int, int]]:
    """[0, length) in consecutive pieces."""
    size = max(size, 1)
    return ((start, min(start + size, length)) for start in range(0, length, size))


def read_extended(read: Reader, length: int, start: int, stop: int) -> Floats:
    """Samples [start, stop), where the first and the last sample stand for all beyond them."""
    if start >= 0 and stop <= length:
        return read(start, stop)
    first = min(max(start, 0), length - 1)
    last = min(max(stop, first + 1), length)
    return read(first, last).take(np.arange(start, stop) - first, mode="clip")


def array_reader(values: NDArray[Any] | Spool) -> Reader:
    """Read an array of any numeric type, taking what is not finite as a gap."""

    def read(start: int, stop: int) -> Floats:
        block = np.array(values[start:stop], dtype=np.float64)
        block[np.isinf(block)] = np.nan
        return block

    return read


def is_supported_fs(fs: float) -> bool:
    return MIN_FS_HZ * (1 - FS_SLACK) <= fs <= MAX_FS_HZ * (1 + FS_SLACK)


def check_fs(fs: float) -> None:
    if not is_supported_fs(fs):
        # What is slower is a trend; what is faster may be an ECG from a sound card.
        kind = NoEcgError if fs < MIN_FS_HZ else InputError
        way = "; resample it first" if MIN_FS_HZ / 4 < fs < np.inf else ""
        raise kind(f"a sample rate of {fs:g} Hz is outside {MIN_FS_HZ} to {MAX_FS_HZ} Hz{way}")


def check_lead(lead: Channel) -> None:
    """Refuse a lead whose rate or length the cleaner cannot take."""
    check_fs(lead.fs)
    seconds = lead.length / lead.fs
    if seconds < MIN_SECONDS:
        raise NoEcgError(f"too short: {lead.length} samples are less than {MIN_SECONDS} s")
    if seconds > MAX_DAYS * SECONDS_PER_DAY:
        raise InputError(f"too long: the limit is {MAX_DAYS} days")


def missing_note(held_s: float, stated_s: float) -> list[str]:
    """A line on a file that ends early, as one does when its recorder loses power."""
    if held_s >= stated_s:
        return []
    return [f"it {CUT_SHORT}: {stated_s - held_s:.6g} s of {stated_s:.6g} s are missing at its end"]


def check_channel_count(count: int) -> None:
    if count > MAX_CHANNELS:
        raise InputError(f"too many channels: {count}, and the limit is {MAX_CHANNELS}")


def check_missing(seconds: float) -> None:
    if not seconds <= MAX_MISSING_DAYS * SECONDS_PER_DAY:
        raise InputError(f"its gaps last longer than the limit of {MAX_MISSING_DAYS} days")


def allowed_bytes(path: Path, is_streamed: bool = False) -> int:
    """How much a file may hold once it is unpacked."""
    allowed = max(_FREE_BYTES, _MAX_EXPANSION * path.stat().st_size)
    return allowed if is_streamed else min(allowed, MAX_BYTES)


def check_size(content_bytes: int, path: Path, is_streamed: bool = False) -> None:
    if content_bytes > (limit := allowed_bytes(path, is_streamed)):
        fault = f"it expands past the limit of {limit >> 20} MB for its size; save it uncompressed"
        if limit == MAX_BYTES:
            fault = f"the limit for this format is {limit >> 30} GB; split it, or save it as EDF"
        raise InputError(f"too large: {fault}")


@contextmanager
def damaged_as(what: str) -> Iterator[None]:
    """Turn whatever a format's library raises on a bad file into one line."""
    try:
        yield
    except (EcgtmError, MemoryError):
        raise
    except Exception as error:
        if getattr(error, "errno", None) in _DISK_FULL:
            raise
        cause = (
            " ".join(str(getattr(error, "strerror", "") or error).split())[:120]
            or type(error).__name__
        )
        raise InputError(f"damaged {what} ({cause})") from error


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn whatever a library raises as it writes into an OSError. Few name a full disk."""
    try:
        yield
    except (EcgtmError, MemoryError):
        raise
    except Exception as error:
        cause = getattr(error, "strerror", "") or " ".join(str(error).split())[:120]
        is_full = shutil.disk_usage(path.parent).free < 2**20
        raise OSError(os.strerror(errno.ENOSPC) if is_full else cause) from error


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Start every complaint with the file that it is about."""
    try:
        yield
    except InputError as error:
        if str(error).startswith(f"{path}: "):
            raise
        raise type(error)(f"{path}: {error}") from error
    except OSError as error:
        # The output's own folder is named where it is written.
        if error.errno in _DISK_FULL:
            folder = f"the temporary folder {tempfile.gettempdir()}"
            raise InputError(
                f"{path}: the disk of {folder} is full; TMPDIR sets another"
            ) from error
        other = Path(error.filename).name if isinstance(error.filename, str) else path.name
        about = "" if other == path.name else f"{other}: "
        raise InputError(f"{path}: {about}{error.strerror or error}") from error
    except MemoryError as error:
        raise InputError(f"{path}: too large for this machine's memory") from error
