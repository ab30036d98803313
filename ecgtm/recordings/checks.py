"""The limits that every reader keeps, and the one line in which a file is refused."""

import errno
import math
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ecgtm.atomic import replacing
from ecgtm.errors import EcgtmError, InputError
from ecgtm.recordings.recording import SECONDS_PER_DAY, Channel

MIN_FS_HZ, MAX_FS_HZ = 100, 16_000
FS_RANGE = f"{MIN_FS_HZ} to {MAX_FS_HZ} Hz"
# A clock that is nominally at either end of the range still runs a little fast or slow.
_FS_SLACK = 0.02
MIN_SECONDS = 1
MIN_ROWS = MIN_FS_HZ * MIN_SECONDS
MAX_DAYS, MAX_MISSING_DAYS = 60, 7
MAX_CHANNELS = 512
MAX_BYTES = 4 * 2**30
# A file may expand to the larger of this size and this multiple of its own.
_FREE_BYTES, _MAX_EXPANSION = 2**28, 200
# In every note on a file that lost its end.
CUT_SHORT = "is cut short"
_DISK_FULL = (errno.ENOSPC, errno.EDQUOT)


class NoEcgError(InputError):
    """The file is sound, and holds something else. Beside a recording, it is only worth a note."""


def is_supported_fs(fs: float) -> bool:
    return MIN_FS_HZ * (1 - _FS_SLACK) <= fs <= MAX_FS_HZ * (1 + _FS_SLACK)


def check_fs(fs: float) -> None:
    if not is_supported_fs(fs):
        # What is slower is a trend; what is faster may be an ECG from a sound card.
        kind = NoEcgError if fs < MIN_FS_HZ else InputError
        way = "; resample it first" if MIN_FS_HZ / 4 < fs < math.inf else ""
        raise kind(f"a sample rate of {fs:g} Hz is outside {FS_RANGE}{way}")


def check_lead(lead: Channel) -> None:
    """Refuse a lead whose rate or length the cleaner cannot take."""
    check_fs(lead.fs)
    if (seconds := lead.length / lead.fs) < MIN_SECONDS:
        raise NoEcgError(f"too short: {lead.length} samples are less than {MIN_SECONDS} s")
    if seconds > MAX_DAYS * SECONDS_PER_DAY:
        raise InputError(f"too long: the limit is {MAX_DAYS} days")


def missing_note(held_s: float, stated_s: float) -> list[str]:
    """A line on a file that ends early, as one does when its recorder loses power."""
    note = f"it {CUT_SHORT}: {stated_s - held_s:.6g} s of {stated_s:.6g} s are missing at its end"
    return [] if held_s >= stated_s else [note]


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


def _cause(error: Exception) -> str:
    text = str(getattr(error, "strerror", "") or error)
    return " ".join(text.split())[:120] or type(error).__name__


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
        raise InputError(f"damaged {what} ({_cause(error)})") from error


@contextmanager
def writing(path: Path) -> Iterator[Path]:
    """As `replacing`, whatever a library raises as it writes. Few name a full disk."""
    with replacing(path) as scratch:
        try:
            yield scratch
        except (EcgtmError, MemoryError):
            raise
        except Exception as error:
            is_full = shutil.disk_usage(path.parent).free < 2**20
            raise OSError(os.strerror(errno.ENOSPC) if is_full else _cause(error)) from error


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
            full = f"the disk of the temporary folder {tempfile.gettempdir()} is full"
            raise InputError(f"{path}: {full}; TMPDIR sets another") from error
        other = Path(error.filename).name if isinstance(error.filename, str) else path.name
        about = "" if other == path.name else f"{other}: "
        raise InputError(f"{path}: {about}{error.strerror or error}") from error
    except MemoryError as error:
        raise InputError(f"{path}: too large for this machine's memory") from error
