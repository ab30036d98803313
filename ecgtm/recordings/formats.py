"""Find the recordings that a path names, and hand each to its reader.

Where a file holds several, `FILE#NAME` names one of them, as in `export.zip#100.hea`.
"""

import pkgutil
import re
import zipfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

from ecgtm.errors import InputError
from ecgtm.recordings.foreign import refuse_foreign
from ecgtm.recordings.leads import listed
from ecgtm.recordings.packed import archives
from ecgtm.recordings.packed.members import Members, Scratch
from ecgtm.recordings.packed.reshaping import reshaped_members
from ecgtm.recordings.recording import (
    CUT_SHORT,
    NoEcgError,
    Recording,
    check_fs,
    check_lead,
    check_size,
    damaged_as,
    naming,
)
from ecgtm.recordings.text.decoding import head_of
from ecgtm.recordings.wfdb.header import Header

# Readers go by name, and are imported when needed: each brings a library that takes time to load.
_WFDB, _TEXT = "wfdb.reader:read_wfdb", "text.reader:read_text"
_EDF, _PARQUET = "edf:read_edf", "parquet:read_parquet"
# The others have a pattern for the first bytes of their files, and suffixes for damaged ones.
_FORMATS = {
    # EDF's own mark, a zero and seven spaces, could start a table; its date and time could not.
    _EDF: (rb"0[ \0]{7}[^\r\n]{160}([\d ]\d\D[\d ]\d\D..){2}|\xffBIOSEMI", [".edf", ".bdf"]),
    "arrays:read_npy": (rb"\x93NUMPY", [".npy"]),
    "arrays:read_mat": (rb"MATLAB 5", [".mat"]),
    "arrays:read_hdf5": (rb"(.{512}|.{1024}|.{2048})?\x89HDF\r\n|MATLAB 7\.3", [".h5", ".hdf5"]),
    "sound:read_sound": (rb"(RIF[FX]|RF64).{4}WAVE|fLaC|FORM.{4}AIF[FC]", [".wav"]),
    _PARQUET: (rb"PAR1", [".parquet"]),
}
_ZIP, _OLD_OFFICE = (b"PK\x03\x04", b"PK\x05\x06"), b"\xd0\xcf\x11\xe0"
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_SNIFFED_BYTES = 2**16
PART_MARK = "#"
MAX_PARTS, _MAX_DEPTH = 10_000, 5
_MANY_PARTS = 8


@dataclass(frozen=True)
class Source:
    """What a path stands for, found without reading its samples.

    `files` are those on disk. Writing the recording makes `output_names`, and `stem` begins the
    name of anything else that is made from it. A path that stands for several has only `parts`.
    """

    path: Path
    files: tuple[Path, ...]
    stem: str = ""
    output_names: tuple[str, ...] = ()
    parts: tuple[Path, ...] = ()


@dataclass(frozen=True)
class _Opened:
    """A file and its reader or its parts. If it was unpacked, it lasts as long as `scratches`."""

    file: Path
    kind: str | Members
    notes: tuple[str, ...] = ()
    scratches: tuple[Scratch, ...] = ()

    def member(self, name: str) -> "_Opened":
        assert isinstance(self.kind, dict)
        scratch, notes = Scratch(), list(self.notes)
        file, kind = _kind_of(self.kind[name](scratch.folder, notes))
        return _Opened(file, kind, tuple(notes), (*self.scratches, scratch))


# The last file of many parts at each depth. Listing it again for each would take quadratic time.
_listings: dict[int, tuple[tuple[object, ...], _Opened]] = {}


def _remembered(key: tuple[object, ...], open_: Callable[[], _Opened]) -> _Opened:
    if len(key) in _listings and _listings[len(key)][0] == key:
        return _listings[len(key)][1]
    if isinstance((opened := open_()).kind, dict) and len(opened.kind) > _MANY_PARTS:
        _listings[len(key)] = key, opened
    return opened


def _open(path: Path) -> _Opened:
    """The recording that a path names, or the file of several parts at which it stops."""
    on_disk, selectors = _split(path)
    stat = on_disk.stat() if on_disk.is_file() else None
    key: tuple[object, ...] = (on_disk, stat and (stat.st_ino, stat.st_size, stat.st_mtime_ns))
    opened = _remembered(key, lambda: _Opened(*_kind_of(on_disk)))
    while isinstance(members := opened.kind, dict) and (selectors or len(members) == 1):
        if len(opened.scratches) == _MAX_DEPTH:
            raise InputError("is packed too many times over; unpack it")
        if selectors and selectors[0] in members:
            name = selectors.pop(0)
        elif len(members) == 1:
            (name,) = members
        else:
            raise InputError(f"has no part {selectors[0]!r}; there are {listed(list(members))}")
        opened = _remembered(key := (*key, name), partial(opened.member, name))
    if selectors:
        raise InputError(f"has no part {selectors[0]!r}: it is one recording")
    return opened


def identify(path: Path) -> Source:
    with naming(path):
        opened, on_disk = _open(path), _split(path)[0]
        file, kind = opened.file, opened.kind
        if isinstance(kind, dict):
            parts = tuple(Path(f"{path}{PART_MARK}{name}") for name in kind)
            return Source(path, (on_disk,), parts=parts)
        files = tuple(Header(file).files()) if kind == _WFDB else (file,)
    outputs = (f"{file.stem}.csv",) if kind == _TEXT else tuple(one.name for one in files)
    if opened.scratches:
        return Source(path, (on_disk,), file.stem, outputs)
    return Source(file, files, file.stem, outputs)


def _split(path: Path) -> tuple[Path, list[str]]:
    """The file, whose own name may have the mark in it, and the names of parts that follow."""
    pieces = path.name.split(PART_MARK)
    if not (path.exists() or Path(f"{path}.hea").exists()):
        for count in range(len(pieces) - 1, 0, -1):
            if (file := path.parent / PART_MARK.join(pieces[:count])).is_file():
                return file, pieces[count:]
    return path, []


def read_recording(
    path: str | Path, fs: float | None = None, channels: Sequence[str] = ()
) -> Recording:
    """Open a recording. `fs` and `channels` settle what the file leaves open, or overrule it.

    Of several in a file, this is the first that can be read, with a note of the others.
    """
    path, wanted = Path(path), [channels] if isinstance(channels, str) else channels
    with naming(path):
        if fs is not None:
            check_fs(fs)
        opened = _open(path)
    if not isinstance(opened.kind, dict):
        return _read(opened, path if opened.scratches else opened.file, fs, wanted)
    refusals = []
    for name in islice(opened.kind, MAX_PARTS):
        try:
            recording = read_recording(f"{path}{PART_MARK}{name}", fs, wanted)
        except InputError as error:
            refusals.append(error)
            continue
        others = listed(list(opened.kind))
        note = f"read part {name!r} alone; FILE{PART_MARK}PART names any of {others}"
        return replace(recording, notes=(note, *recording.notes))
    raise most_telling(refusals)


def most_telling(refusals: Sequence[InputError]) -> InputError:
    """Of the reasons why no part of a file was read, the one that the user can best act on."""
    return min(refusals, key=lambda one: (isinstance(one, NoEcgError), "--" not in str(one)))


def parts_of(source: Source) -> Iterator[Source | InputError]:
    """The recordings of a source that has parts, however deep they are packed, or their faults."""
    pending, count = list(reversed(source.parts)), len(source.parts)
    while pending:
        if count > MAX_PARTS:
            raise InputError(
                f"{source.path}: too many parts: the limit is {MAX_PARTS}; "
                f"split the file, or name parts as FILE{PART_MARK}PART"
            )
        try:
            part = identify(pending.pop())
        except InputError as error:
            yield error
            continue
        pending += reversed(part.parts)
        count += len(part.parts)
        if not part.parts:
            yield part


def _read(opened: _Opened, path: Path, fs: float | None, wanted: Sequence[str]) -> Recording:
    read = pkgutil.resolve_name(f"ecgtm.recordings.{opened.kind}")
    with naming(path):
        recording: Recording = read(opened.file, fs, wanted)
        notes = (*opened.notes, *recording.notes)
        try:
            for lead in recording.leads:
                check_lead(lead)
        except NoEcgError as error:
            # Too little is left of a file that lost its end, and that loss is the cause.
            if cut := next((note for note in notes if CUT_SHORT in note), None):
                raise InputError(f"truncated: {cut}, and the rest is {error}") from error
            raise
    if not opened.scratches:
        return recording
    # The unpacked files must outlive whatever reads them.
    channels = tuple(
        replace(one, reader=_holding(opened, one.reader)) for one in recording.channels
    )
    write = _holding(opened, recording.write)
    return replace(
        recording, path=path, stem=opened.file.stem, notes=notes, channels=channels, write=write
    )


def _holding(opened: _Opened, function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *arguments, held=opened: function(*arguments)


def _kind_of(path: Path) -> tuple[Path, str | Members]:
    """The file to open, and its reader, or else what is packed in it.

    A WFDB record goes by its header, by its bare name, or by any of its binary files.
    """
    bare = Path(f"{path}.hea")
    if not path.is_file() and bare.is_file():
        return bare, _WFDB
    if path.is_dir():
        raise InputError("is a folder; name the recordings in it")
    if not path.is_file():
        raise InputError("is not a regular file" if path.exists() else "no such file")
    with path.open("rb") as file:
        head = file.read(_SNIFFED_BYTES)
    if not head:
        raise NoEcgError("is empty")
    if path.suffix.lower() == ".hea":
        return path, _WFDB
    kind = next((k for k, (mark, _) in _FORMATS.items() if re.match(mark, head, re.DOTALL)), "")
    by_suffix = next((k for k, (_, usual) in _FORMATS.items() if path.suffix.lower() in usual), "")
    is_packed = head.startswith((*_ZIP, _OLD_OFFICE, *archives.STREAMS))
    is_binary = b"\0" in head and not (kind or is_packed or by_suffix)
    is_annotation = is_binary and path.suffix.lower() not in (".csv", ".tsv", ".txt")
    for header in filter(Path.is_file, (path.with_suffix(".hea"), path.with_suffix(".HEA"))):
        if kind != _EDF and (is_annotation or path.name.encode() in header.read_bytes()):
            return header, _WFDB
    if is_packed:
        return path, _packed(path, head)
    if kind == _PARQUET:
        from ecgtm.recordings.parquet import list_members

        return path, list_members(path) or kind
    if kind:
        return path, kind
    text = head_of(path)[0][:_SNIFFED_BYTES]
    refuse_foreign(path, head, text)
    if by_suffix:
        return path, by_suffix
    check_size(path.stat().st_size, path)
    return path, reshaped_members(path, text) or _TEXT


def _packed(path: Path, head: bytes) -> str | Members:
    if head.startswith(tuple(archives.STREAMS)):
        return archives.stream_members(path, head)
    with damaged_as("or truncated zip archive"):
        archive = zipfile.ZipFile(path) if head.startswith(_ZIP) else None
    names = archive.namelist() if archive else []
    if not archive or _WORKBOOK_PARTS.intersection(names):
        from ecgtm.recordings.packed.sheets import sheet_members

        return sheet_members(path)
    if names and path.suffix.lower() != ".zip" and all(name.endswith(".npy") for name in names):
        return "arrays:read_npz"
    if "[Content_Types].xml" in names:
        raise NoEcgError("is a document, not samples")
    return archives.zip_members(path, archive)
