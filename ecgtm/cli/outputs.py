"""Keeps a command's output from taking the place of a user's file."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from ecgtm.errors import InputError

PAGE_SUFFIXES = (".html", ".htm")


def refuse_to_replace(
    output: Path | None, suffixes: Sequence[str], inputs: Iterable[Path | str | None] = ()
) -> None:
    """Only a file of the output's own kind is replaced, and never an input.

    A slip such as `-o 100.dat 101.dat` must not cost a recording.
    """
    if not output or not output.is_file() or not output.stat().st_size:
        return
    if any(one and Path(one).exists() and output.samefile(one) for one in inputs):
        raise InputError(f"{output}: this would overwrite an input: name another file")
    if output.suffix.lower() not in suffixes:
        raise InputError(f"{output} exists and is no {suffixes[0]} file: name another")
