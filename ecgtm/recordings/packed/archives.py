"""gzip, bzip2, xz and zip."""

import bz2
import gzip
import lzma
import shutil
import zipfile
from collections import Counter
from collections.abc import Callable
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Any

from ecgtm.errors import InputError
from ecgtm.recordings.checks import CUT_SHORT, NoEcgError, check_size, damaged_as
from ecgtm.recordings.packed import Members, plain_name
from ecgtm.recordings.packed.sheets import sheet_members
from ecgtm.recordings.wfdb.header import Header

# By the first byte of their files.
_CODECS: dict[bytes, Any] = {b"\x1f": gzip, b"B": bz2, b"\xfd": lzma}
_STREAM_SUFFIXES = (".gz", ".gzip", ".bz2", ".xz")
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}


def _unpack_record(extract: Callable[[str, Path], None], name: str, target: Path) -> Path:
    """A file, and those that it names if it is a WFDB header. `extract` skips what is absent."""
    if not target.exists():
        extract(name, target)
        if target.suffix == ".hea" and target.exists():
            for other in Header(target).named_files:
                _unpack_record(extract, other, target.with_name(other))
    return target


def stream_members(path: Path) -> Members:
    suffix = path.suffix if path.suffix.lower() in _STREAM_SUFFIXES else ""
    own_name = path.name.removesuffix(suffix)
    with path.open("rb") as file:
        codec = _CODECS[file.read(1)]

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
                kept = f"the {file.tell()} bytes that it still unpacks to were read"
                notes.append(f"{source.name} {CUT_SHORT}, by how much it does not say; {kept}")

    def unpack(folder: Path, notes: list[str]) -> Path:
        # The files of a WFDB record are compressed one by one.
        for name in [f"{Path(own_name).stem}.hea", own_name] if suffix else [own_name]:
            _unpack_record(partial(extract, notes), name, folder / name)
        return folder / own_name

    return {own_name: unpack}


def zip_members(path: Path) -> Members:
    """The files of a WFDB record count as one. What systems hide in an archive is passed over."""
    with damaged_as("or truncated zip archive"):
        stored = (archive := zipfile.ZipFile(path)).namelist()
    if _WORKBOOK_PARTS.intersection(stored):
        return sheet_members(path)
    if stored and path.suffix.lower() != ".zip" and all(name.endswith(".npy") for name in stored):
        return {}
    if "[Content_Types].xml" in stored:
        raise NoEcgError("is a document, not samples")
    entries = {}
    for info in archive.infolist():
        entry = PurePosixPath(info.filename.replace("\\", "/"))
        if not (info.is_dir() or entry.name.startswith(".") or "__MACOSX" in entry.parts):
            entries[entry] = info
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
    others = (one for one in entries if one.suffix not in (".hea", ".csv", ".edf"))
    attached = {one for one in others if one.with_suffix("") in records}
    if not (listed := [one for one in entries if one not in attached]):
        raise NoEcgError("is an empty zip archive")
    counts = Counter(entry.name for entry in listed)
    names = {plain_name(one.name if counts[one.name] == 1 else str(one)): one for one in listed}
    return {name: partial(unpack, entry, name) for name, entry in names.items()}
