"""Find the recordings that a path names, and hand each to its reader.

Where a file holds several, `FILE#NAME` names one of them, as in `export.zip#100.hea`.
"""

import re
import weakref
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from ecgtm.errors import InputError
from ecgtm.recordings.checks import CUT_SHORT, NoEcgError, check_fs, check_lead, check_size, naming
from ecgtm.recordings.foreign import refuse_foreign
from ecgtm.recordings.leads import listed
from ecgtm.recordings.packed import Members, Scratch
from ecgtm.recordings.packed.reshaping import reshaped_members
from ecgtm.recordings.recording import Recording, Request
from ecgtm.recordings.text.decoding import head_of
from ecgtm.recordings.wfdb.header import Header

# Readers go by name, and are imported when needed: each brings a library that takes time to load.
_WFDB, _TEXT, _EDF = "wfdb.record:read_wfdb", "text.reader:read_text", "edf:read_edf"
# The others have a pattern for the first bytes of their files, and suffixes for damaged ones.
_FORMATS = {
    # EDF's own mark, a zero and seven spaces, could start a table; its date and time could not.
    _EDF: (rb"0[ \0]{7}[^\r\n]{160}([\d ]\d\D[\d ]\d\D..){2}|\xffBIOSEMI", [".edf", ".bdf"]),
    "arrays:read_npy": (rb"\x93NUMPY", [".npy"]),
    "arrays:read_mat": (rb"MATLAB 5", [".mat"]),
    "arrays:read_hdf5": (rb"(.{512}|.{1024}|.{2048})?\x89HDF\r\n|MATLAB 7\.3", [".h5", ".hdf5"]),
    "sound:read_sound": (rb"(RIF[FX]|RF64).{4}WAVE|fLaC|FORM.{4}AIF[FC]", [".wav"]),
    "parquet:read_parquet": (rb"PAR1", [".parquet"]),
    "arrays:read_npz": (rb"PK\x03\x04", []),
}
# These come first. If one finds no members, the file goes to its reader.
_PACKINGS = {
    "packed.archives:stream_members": rb"\x1f\x8b|BZh|\xfd7zXZ\0",
    "packed.archives:zip_members": rb"PK\x03\x04|PK\x05\x06",
    "packed.sheets:sheet_members": rb"\xd0\xcf\x11\xe0",
    "parquet:members": rb"PAR1",
    "sound:members": rb"RIFF.{4}WAVE",
}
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


class _Opened:
    """A file on disk, or the member of `parent` that ends `key`, which lasts as long as this."""

    def __init__(self, key: tuple[Any, ...], parent: "_Opened | None") -> None:
        self.key, self.parent, file = key, parent, key[0]
        self.notes: list[str] = parent.notes.copy() if parent else []
        if parent:
            self.scratch = Scratch()
            file = parent.members[key[-1]](self.scratch.folder, self.notes)
        self.file, kind = _kind_of(file)
        self.reader: str = "" if isinstance(kind, dict) else kind
        self.members: Members = kind if isinstance(kind, dict) else {}
        if len(self.members) > _MANY_PARTS:
            _listings[len(key)] = self


# The last file of many parts at each depth. Listing it again for each would take quadratic time.
_listings: dict[int, _Opened] = {}


def _open(path: Path) -> _Opened:
    """The recording that a path names, or the file of several parts at which it stops."""
    # The file's own name may have the mark in it.
    file, selectors = path, list[str]()
    while PART_MARK in file.name[1:] and not (file.exists() or Path(f"{file}.hea").exists()):
        name, _, selector = file.name.rpartition(PART_MARK)
        file, selectors = file.parent / name, [selector, *selectors]
    stat = file.stat() if file.is_file() else None
    key: tuple[Any, ...] = (file, stat and (stat.st_ino, stat.st_size, stat.st_mtime_ns))
    opened = None
    for _ in range(_MAX_DEPTH + 1):
        known = _listings.get(len(key))
        opened = known if known and known.key == key else _Opened(key, opened)
        if selectors and selectors[0] in opened.members:
            key += (selectors.pop(0),)
        elif len(opened.members) == 1:
            key += tuple(opened.members)
        elif selectors:
            parts = listed(opened.members) or "none"
            raise InputError(f"has no part {selectors[0]!r}; there are {parts}")
        else:
            return opened
    raise InputError("is packed too many times over; unpack it")


def identify(path: Path) -> Source:
    with naming(path):
        opened = _open(path)
        file, on_disk = opened.file, opened.key[:1]
        if opened.members:
            parts = tuple(Path(f"{path}{PART_MARK}{name}") for name in opened.members)
            return Source(path, on_disk, parts=parts)
        files = tuple(Header(file).files()) if opened.reader == _WFDB else (file,)
    outputs = (f"{file.stem}.csv",) if opened.reader == _TEXT else tuple(one.name for one in files)
    path, files = (path, on_disk) if opened.parent else (file, files)
    return Source(path, files, file.stem, outputs)


def read_recording(
    path: str | Path, fs: float | None = None, channels: Sequence[str] = ()
) -> Recording:
    """Open a recording. `fs` and `channels` settle what the file leaves open, or overrule it.

    Of several in a file, this is the first that can be read, with a note of the others.
    """
    path, wanted, refusals = Path(path), [channels] if isinstance(channels, str) else channels, []
    with naming(path):
        if fs is not None:
            check_fs(fs)
        opened = _open(path)
    if not opened.members:
        with naming(path := path if opened.parent else opened.file):
            return _read(opened, path, Request(fs, wanted, opened.notes))
    for name in islice(opened.members, MAX_PARTS):
        try:
            recording = read_recording(f"{path}{PART_MARK}{name}", fs, wanted)
        except InputError as error:
            refusals.append(error)
            continue
        others = f"FILE{PART_MARK}PART names any of {listed(opened.members)}"
        return replace(recording, notes=(f"read part {name!r} alone; {others}", *recording.notes))
    raise most_telling(refusals)


def most_telling(refusals: Sequence[InputError]) -> InputError:
    """Of the reasons why no part of a file was read, the one that the user can best act on."""
    return min(refusals, key=lambda one: (isinstance(one, NoEcgError), "--" not in str(one)))


def parts_of(source: Source) -> Iterator[Source | InputError]:
    """The recordings of a source that has parts, however deep they are packed, or their faults."""
    paths = list(source.parts)
    for number, path in enumerate(paths, 1):
        if len(paths) > MAX_PARTS:
            way = f"split the file, or name parts as FILE{PART_MARK}PART"
            raise InputError(f"{source.path}: too many parts: the limit is {MAX_PARTS}; {way}")
        try:
            paths[number:number] = (part := identify(path)).parts
            yield from () if part.parts else [part]
        except InputError as error:
            yield error


def _read(opened: _Opened, path: Path, request: Request) -> Recording:
    recording: Recording = resolve_name(f"{__package__}.{opened.reader}")(opened.file, request)
    try:
        for lead in recording.leads:
            check_lead(lead)
    except NoEcgError as error:
        # Too little is left of a file that lost its end, and that loss is the cause.
        if cut := next((note for note in request.notes if CUT_SHORT in note), None):
            raise InputError(f"truncated: {cut}, and the rest is {error}") from error
        raise
    # Unpacked files must outlive whatever reads them.
    for user in (recording.write, *(one.reader for one in recording.channels)):
        weakref.finalize(user, lambda held: None, opened)
    stem = opened.file.stem if opened.parent else ""
    return replace(recording, path=path, stem=stem, notes=tuple(request.notes))


def _kind_of(path: Path) -> tuple[Path, str | Members]:
    """The file to open, and its reader, or else what is packed in it.

    A WFDB record goes by its header, by its bare name, or by any of its binary files.
    """
    if not path.is_file():
        if (bare := Path(f"{path}.hea")).is_file():
            return bare, _WFDB
        fault = "is not a regular file" if path.exists() else "no such file"
        raise InputError("is a folder; name the recordings in it" if path.is_dir() else fault)
    with path.open("rb") as file:
        head = file.read(_SNIFFED_BYTES)
    if not head:
        raise NoEcgError("is empty")
    if path.suffix.lower() == ".hea":
        return path, _WFDB
    kind = next((k for k, (mark, _) in _FORMATS.items() if re.match(mark, head, re.DOTALL)), "")
    by_suffix = next((k for k, (_, usual) in _FORMATS.items() if path.suffix.lower() in usual), "")
    packing = next((k for k, mark in _PACKINGS.items() if re.match(mark, head, re.DOTALL)), "")
    is_binary = b"\0" in head and not (kind or packing or by_suffix)
    is_annotation = is_binary and path.suffix.lower() not in (".csv", ".tsv", ".txt")
    for header in filter(Path.is_file, (path.with_suffix(".hea"), path.with_suffix(".HEA"))):
        if kind != _EDF and (is_annotation or path.name.encode() in header.read_bytes()):
            return header, _WFDB
    if packing or kind:
        return path, (packing and resolve_name(f"{__package__}.{packing}")(path)) or kind
    text = head_of(path)[0][:_SNIFFED_BYTES]
    refuse_foreign(path, head, text)
    if by_suffix:
        return path, by_suffix
    check_size(path.stat().st_size, path)
    return path, reshaped_members(path, text) or _TEXT
