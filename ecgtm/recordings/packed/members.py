"""What every kind of packing gives."""

import shutil
import tempfile
import weakref
from collections.abc import Callable, Iterable, Sequence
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


def text_members(path: Path, tables: Sequence[Table]) -> Members:
    """Members that go by their numbers."""

    def unpack(number: int, folder: Path, notes: list[str]) -> Path:
        stem = f"{path.stem}_{number}" if len(tables) > 1 else path.stem
        with (folder / f"{stem}.tsv").open("w", encoding="utf-8", errors="replace") as file:
            file.writelines(f"{line}\n" for line in tables[number - 1]())
        return Path(file.name)

    return {str(number): partial(unpack, number) for number in range(1, len(tables) + 1)}
