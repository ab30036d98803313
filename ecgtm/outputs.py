"""Keeps a command's output from replacing a user's file."""

import hashlib
import os
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path

from ecgtm.errors import InputError

PAGE_SUFFIXES = (".html", ".htm")
# Pages, JUnit files and models say near their start what wrote them, and annotations in their name.
_SIGNATURE = re.compile(
    rb"ecgtm report</title>|<title>(ecgtm evaluation|Verification record)|\"ecgtm hil\"|ecgtm-model"
)
_SIGNED_BYTES, _OWN_SUFFIX = 2048, ".ecgtm"
# Other outputs look like a user's files, so their checksums are listed in their folder.
_CHECKSUMS = ".ecgtm-outputs"


class Inputs:
    """The files that a command reads. None, and a name that is no file, count for nothing."""

    def __init__(self, paths: Iterable[Path | str | None]) -> None:
        files = [Path(path) for path in paths if path and identity(Path(path))]
        self._files = set(map(identity, files))
        self._folders = {identity(one.parent) for file in files for one in (file, file.resolve())}

    def check(self, output: Path, suffixes: Sequence[str] = ()) -> None:
        """Refuse to replace an input, a user's file beside one, or a file of another kind.

        A slip such as `-o 100.dat 101.dat` must not cost a recording.
        """
        if not (identity(output) and output.is_file() and output.stat().st_size):
            return
        if identity(output) in self._files:
            raise InputError(f"{output}: this would overwrite an input; name another output")
        if suffixes and output.suffix.lower() not in suffixes:
            raise InputError(f"{output} exists and is no {suffixes[0]} file; name another output")
        if identity(output.parent) in self._folders and not _is_earlier_output(output):
            raise InputError(
                f"{output}: this would overwrite a file that lies among the inputs and is not "
                "an earlier output; name another output"
            )

    def remember(self, output: Path) -> None:
        """Call this after writing a file without a signature, so that a rerun may replace it."""
        if identity(output.parent) in self._folders:
            with suppress(OSError), output.with_name(_CHECKSUMS).open("a") as checksums:
                checksums.write(f"{_checksum(output)}\n")


def refuse_to_replace(
    output: Path | None, suffixes: Sequence[str], inputs: Iterable[Path | str | None] = ()
) -> None:
    """Check an output that the user named. Do so before the work, which may take minutes."""
    if output:
        Inputs(inputs).check(output, suffixes)
        nearest = next(filter(identity, [output, *output.absolute().parents]))
        if nearest.is_dir() == (nearest == output) or not os.access(nearest, os.W_OK):
            raise InputError(f"{output}: a file cannot be written there")


def _is_earlier_output(path: Path) -> bool:
    with suppress(OSError), path.open("rb") as file:
        if path.suffix == _OWN_SUFFIX or _SIGNATURE.search(file.read(_SIGNED_BYTES)):
            return True
        checksums = path.with_name(_CHECKSUMS).read_bytes()
        return _checksum(path).encode() in checksums
    return False


def _checksum(path: Path) -> str:
    digest = hashlib.sha256()
    with path.open("rb") as file:
        while block := file.read(2**20):
            digest.update(block)
    return digest.hexdigest()


def identity(path: Path) -> tuple[int, int] | None:
    """What all names of one file share."""
    with suppress(OSError):
        status = path.stat()
        return status.st_dev, status.st_ino
    return None
