"""Workbooks. Each sheet becomes a table of text.

calamine fills the whole rectangle that a sheet's cells span, however few they are, and aborts if it
cannot. So it runs in a process of its own, which is ended when it passes the limit on size.
"""

import json
import re
import shutil
import subprocess
import sys
from contextlib import suppress
from functools import partial
from pathlib import Path

import psutil

from ecgtm.errors import InputError
from ecgtm.recordings.checks import NoEcgError, allowed_bytes, damaged_as
from ecgtm.recordings.packed import Members, Scratch, plain_name


def sheet_members(path: Path) -> Members:
    scratch, limit = Scratch(), allowed_bytes(path)
    script = Path(__file__).with_name("sheets_to_text.py")
    command: list[str | Path] = [sys.executable, script, path, scratch.folder]
    errors, used = None, 0
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as child:
        try:
            while errors is None and used <= limit:
                with suppress(psutil.Error):
                    # On Windows, a virtual environment's Python is a launcher of the real one.
                    parent = psutil.Process(child.pid)
                    family = [parent, *parent.children()] if psutil.WINDOWS else [parent]
                    used = sum(one.memory_info().rss for one in family)
                with suppress(subprocess.TimeoutExpired):
                    errors = child.communicate(timeout=0.01)[1]
        finally:
            child.kill()
    if errors is None or re.search(rb"memory allocation|Cell limit", errors):
        raise InputError(
            f"too large: its sheets take more than the limit of {limit >> 20} MB, empty cells "
            "included; delete any stray cell far from the table, or save it as CSV"
        )
    with damaged_as("or protected workbook, or another Office file"):
        if child.returncode:
            cause = errors.decode(errors="replace").strip().rpartition("\n")[2]
            raise OSError(child.returncode, cause)
    if not (sheets := json.loads((scratch.folder / "names").read_bytes())):
        raise NoEcgError("is an empty workbook")

    def unpack(number: int, folder: Path, notes: list[str]) -> Path:
        stem = f"{path.stem}_{plain_name(sheets[number])}" if len(sheets) > 1 else path.stem
        return Path(shutil.copyfile(scratch.folder / str(number), folder / f"{stem}.tsv"))

    return {plain_name(name): partial(unpack, number) for number, name in enumerate(sheets)}
