"""gzip, bzip2, xz and zip."""

import bz2
import gzip
import lzma
import shutil
from collections import Counter
from collections.abc import Callable
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Any
from zipfile import ZipFile

from ecgtm.errors import InputError
from ecgtm.recordings.packed.members import Members, plain_name
from ecgtm.recordings.recording import CUT_SHORT, NoEcgError, check_size, damaged_as
from ecgtm.recordings.wfdb.header import Header

STREAMS: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh": bz2, b"\xfd7zXZ\0": lzma}
_STREAM_SUFFIXES = (".gz", ".gzip", ".bz2", ".xz")


def _unpack_record(extract: Callable[[str, Path], None], name: str, target: Path) -> Path:
    """A file, and those that it names if it is a WFDB header. `extract` skips what is absent."""
    if not target.exists():
        extract(name, target)
        if target.suffix == ".hea" and target.exists():
            for other in Header(target).named_files():
                _unpack_record(extract, other, target.with_name(other))
    return target


def stream_members(path: Path, head: bytes) -> Members:
    suffix = path.suffix if path.suffix.lower() in _STREAM_SUFFIXES else ""
    own_name = path.name.removesuffix(suffix)
    codec = next(codec for magic, codec in STREAMS.items() if head.startswith(magic))

    def extract(notes: list[str], name: str, target: Path) -> None:
        if not (source := path.with_name(name + suffix)).is_file():
            return
        with damaged_as("compressed file"), codec.open(source) as stream, target.open("wb") as file:
            try:
                while file.write(stream.read1(2**20)):
                    check_size(file.tell(), source)
            except EOFError:
                if not file.tell():
                    raise
                notes.append(
                    f"{source.name} {CUT_SHORT}; the {file.tell()} bytes that it still unpacks to "
                    "were read, and it does not say how many are missing"
                )

    def unpack(folder: Path, notes: list[str]) -> Path:
        # The files of a WFDB record are compressed one by one.
        for name in [f"{Path(own_name).stem}.hea", own_name] if suffix else [own_name]:
            _unpack_record(partial(extract, notes), name, folder / name)
        return folder / own_name

    return {own_name: unpack}


def zip_members(path: Path, archive: ZipFile) -> Members:
    """The files of a WFDB record count as one. What systems hide in an archive is passed over."""
    entries = {
        entry: info
        for info in archive.infolist()
        for entry in [PurePosixPath(info.filename.replace("\\", "/"))]
        if not (info.is_dir() or entry.name.startswith(".") or "__MACOSX" in entry.parts)
    }
    check_size(sum(info.file_size for info in entries.values()), path, is_streamed=True)

    def extract(folder: PurePosixPath, name: str, target: Path) -> None:
        if info := entries.get(folder / name):
            if info.flag_bits & 1:
                raise InputError("is protected by a password; unpack it")
            check_size(info.file_size, path)
            with damaged_as("zip archive"), archive.open(info) as member, target.open("wb") as file:
                shutil.copyfileobj(member, file)

    def unpack(entry: PurePosixPath, name: str, folder: Path, notes: list[str]) -> Path:
        return _unpack_record(partial(extract, entry.parent), entry.name, folder / name)

    records = {entry.with_suffix("") for entry in entries if entry.suffix == ".hea"}
    listed = [
        entry
        for entry in entries
        if entry.suffix in (".hea", ".csv", ".edf") or entry.with_suffix("") not in records
    ]
    if not listed:
        raise NoEcgError("is an empty zip archive")
    counts = Counter(entry.name for entry in listed)
    names = {plain_name(one.name if counts[one.name] == 1 else str(one)): one for one in listed}
    return {name: partial(unpack, entry, name) for name, entry in names.items()}
