"""What kind of file a path names, from its first bytes and from the files beside it."""

import re
import zipfile
from pathlib import Path
from typing import Literal

from ecgtm.errors import InputError
from ecgtm.recordings.foreign import refuse_foreign
from ecgtm.recordings.packed import archives
from ecgtm.recordings.packed.blocks import block_members
from ecgtm.recordings.packed.cells import cell_members
from ecgtm.recordings.packed.lines import line_members
from ecgtm.recordings.packed.members import Members
from ecgtm.recordings.recording import NoEcgError, check_size, damaged_as
from ecgtm.recordings.text.decoding import head_of

Format = Literal["wfdb", "edf", "npy", "npz", "mat", "hdf5", "sound", "parquet", "text"]

_BY_MAGIC: dict[bytes, Format] = {
    # EDF's own mark, a zero and seven spaces, could start a table; its date and time could not.
    rb"0[ \0]{7}[^\r\n]{160}([\d ]\d\D[\d ]\d\D..){2}|\xffBIOSEMI": "edf",
    rb"\x93NUMPY": "npy",
    rb"MATLAB 5": "mat",
    rb"(.{512}|.{1024}|.{2048})?\x89HDF\r\n|MATLAB 7\.3": "hdf5",
    rb"(RIF[FX]|RF64).{4}WAVE|fLaC|FORM.{4}AIF[FC]": "sound",
    rb"PAR1": "parquet",
}
_BY_SUFFIX: dict[str, Format] = {
    **{".edf": "edf", ".bdf": "edf", ".npy": "npy", ".mat": "mat"},
    **{".h5": "hdf5", ".hdf5": "hdf5", ".wav": "sound", ".parquet": "parquet"},
}
_ZIP, _OLD_OFFICE = (b"PK\x03\x04", b"PK\x05\x06"), b"\xd0\xcf\x11\xe0"
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_SNIFFED_BYTES = 2**16


def kind_of_file(path: Path) -> tuple[Path, Format | Members]:
    """The file to open, and its kind, or else what is packed in it.

    A WFDB record goes by its header, by its bare name, or by any of its binary files.
    """
    bare = Path(f"{path}.hea")
    if not path.is_file() and bare.is_file():
        return bare, "wfdb"
    if path.is_dir():
        raise InputError("is a folder; name the recordings in it")
    if not path.is_file():
        raise InputError("is not a regular file" if path.exists() else "no such file")
    with path.open("rb") as file:
        head = file.read(_SNIFFED_BYTES)
    if not head:
        raise NoEcgError("is empty")
    if path.suffix.lower() == ".hea":
        return path, "wfdb"
    kind = next((one for mark, one in _BY_MAGIC.items() if re.match(mark, head, re.DOTALL)), None)
    is_packed = head.startswith((*_ZIP, _OLD_OFFICE, *archives.STREAMS))
    is_unknown = not (kind or is_packed or path.suffix.lower() in _BY_SUFFIX)
    for header in (path.with_suffix(".hea"), path.with_suffix(".HEA")):
        if kind != "edf" and _belongs_to(header, path, is_unknown and b"\0" in head):
            return header, "wfdb"
    if is_packed:
        return path, _packed(path, head)
    if kind == "parquet":
        from ecgtm.recordings.parquet import list_members

        return path, list_members(path) or kind
    if kind:
        return path, kind
    text = head_of(path)[0][:_SNIFFED_BYTES]
    refuse_foreign(path, head, text)
    if by_suffix := _BY_SUFFIX.get(path.suffix.lower()):
        return path, by_suffix
    check_size(path.stat().st_size, path)
    found = (one(path, text) for one in (cell_members, block_members, line_members))
    return path, next(filter(None, found), "text")


def _belongs_to(header: Path, path: Path, is_binary: bool) -> bool:
    """Whether a header beside `path` has it as a signal file, or it is a file of annotations."""
    if not header.is_file():
        return False
    is_annotation = is_binary and path.suffix.lower() not in (".csv", ".tsv", ".txt")
    return is_annotation or path.name.encode() in header.read_bytes()


def _packed(path: Path, head: bytes) -> Format | Members:
    if head.startswith(tuple(archives.STREAMS)):
        return archives.stream_members(path, head)
    with damaged_as("or truncated zip archive"):
        archive = zipfile.ZipFile(path) if head.startswith(_ZIP) else None
    names = archive.namelist() if archive else []
    if not archive or _WORKBOOK_PARTS.intersection(names):
        from ecgtm.recordings.packed.sheets import sheet_members

        return sheet_members(path)
    if names and path.suffix.lower() != ".zip" and all(name.endswith(".npy") for name in names):
        return "npz"
    if "[Content_Types].xml" in names:
        raise NoEcgError("is a document, not samples")
    return archives.zip_members(path, archive)
