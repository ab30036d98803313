"""Recordings that are packed in a file: compressed, archived, on sheets, in cells, lines or blocks.

Each is unpacked into a file of its own in a temporary folder, and read from there like any other.
"""

import shutil
import tempfile
import weakref
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

# Writes one member into an empty folder and returns its file. It may add notes to the list.
Unpack = Callable[[Path, list[str]], Path]
# By the name that follows # in a path.
Members = dict[str, Unpack]
# Gives the lines of a table of text.
Table = Callable[[], Iterable[str]]


class Scratch:
    """A temporary folder that lasts as long as this object."""

    def __init__(self) -> None:
        self.folder = Path(tempfile.mkdtemp(prefix="ecgtm-"))
        weakref.finalize(self, shutil.rmtree, self.folder, ignore_errors=True)


def plain_name(name: str) -> str:
    """A name from inside a file, as one that is safe for a file on any system."""
    safe = "".join(c if c.isprintable() and c not in '<>:"/\\|?*#' else "_" for c in name)
    return safe.strip(". ")[-100:] or "_"


def text_members(path: Path, tables: dict[str, Table]) -> Members:
    def unpack(name: str, folder: Path, notes: list[str]) -> Path:
        stem = f"{path.stem}_{name}" if len(tables) > 1 else path.stem
        with (folder / f"{stem}.tsv").open("w", encoding="utf-8", errors="replace") as file:
            file.writelines(f"{line}\n" for line in tables[name]())
        return Path(file.name)

    return {name: partial(unpack, name) for name in tables}
