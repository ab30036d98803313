"""What every reader is asked, and what it returns."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Floats = NDArray[np.float64]
Indices = NDArray[np.int64]
Mask = NDArray[np.bool_]
# Samples [start, stop) of something too long to hold. The caller must not change the result.
Reader = Callable[[int, int], Floats]
# What to subtract from each cleaned channel, by its index, in the channel's unit.
Removed = Mapping[int, Reader]
Channels = tuple["Channel", ...]
# Writes the recording, less what was removed, into a folder. Returns notes for the user.
Writer = Callable[[Removed, Path], list[str]]

# Larger values are no samples in any unit; some programs write them for "missing".
MAX_VALUE = 1e30
SECONDS_PER_DAY = 86_400
BLOCK_SAMPLES = 2**19


@dataclass(frozen=True)
class Request:
    """What --fs and --channel say of a file. A reader adds its `notes` for the user."""

    fs: float | None = None
    channels: Sequence[str] = ()
    notes: list[str] = field(default_factory=list)

    def rate(self, stated: float) -> float:
        """The rate that the user gave, else the one that the file states; a conflict is noted."""
        if self.fs and abs(self.fs - stated) > 0.01 * self.fs:
            self.notes.append(f"the file says {stated:g} Hz; used {self.fs:g} Hz as --fs says")
        return self.fs or stated


@dataclass(frozen=True)
class Channel:
    """One signal. Its samples stay in the file, where the format allows, until they are read.

    `length` counts sample periods, of which `skipped` are not in the file: its clock jumps there.
    `sensor` is what the file's metadata calls the channel, beside its name.
    """

    name: str
    unit: str
    fs: float
    length: int
    reader: Reader
    is_ecg: bool = False
    skipped: int = 0
    sensor: str = ""

    @classmethod
    def from_array(cls, values: Array, fs: float, name: str = "ECG", unit: str = "mV") -> "Channel":
        """An ECG lead that is already in memory."""
        return cls(name, unit, fs, len(values), lambda a, b: as_samples(values[a:b]), is_ecg=True)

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


def as_samples(values: Array) -> Floats:
    """A copy of an array of any numeric type, in which what is not finite is a gap."""
    samples = np.array(values, dtype=np.float64)
    samples[np.isinf(samples)] = np.nan
    return samples
