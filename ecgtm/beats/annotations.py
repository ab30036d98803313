"""WFDB annotation files."""

import shutil
import tempfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import wfdb

from ecgtm.atomic import replacing

ANNOTATOR = "ecgtm"
END_OF_FILE = bytes(2)


def write_labels(
    path: Path,
    fs: float,
    samples: Sequence[int],
    symbols: list[str],
    notes: list[str] | None = None,
) -> None:
    """The file states its own rate, so it reads without the recording's header."""
    with replacing(path) as scratch, tempfile.TemporaryDirectory() as folder:
        if not samples:  # which wfdb refuses to write
            scratch.write_bytes(END_OF_FILE)
            return
        # Under a plain name, since wfdb takes no other.
        at, fs = np.array(samples), round(float(fs), 6)
        wfdb.wrann("labels", ANNOTATOR, at, symbols, aux_note=notes, fs=fs, write_dir=folder)
        shutil.copyfile(Path(folder) / f"labels.{ANNOTATOR}", scratch)
