"""Rows of numbers that are written once and read in any order, without filling the memory."""

import os
import weakref
from tempfile import SpooledTemporaryFile
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

_BYTES_IN_MEMORY = 2**21


class Spool:
    """Past two megabytes the rows go to a temporary file that has no name to be left behind."""

    def __init__(self, dtype: DTypeLike, columns: int = 1) -> None:
        self._dtype, self._columns = np.dtype(dtype), columns
        self._file = SpooledTemporaryFile(_BYTES_IN_MEMORY)  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self.length = 0

    def __len__(self) -> int:
        return self.length

    def __getitem__(self, rows: slice) -> NDArray[Any]:
        """Consecutive rows of the first column."""
        start, stop, _ = rows.indices(self.length)
        return self.read(start, max(start, stop))[:, 0]

    def append(self, rows: NDArray[Any]) -> None:
        self._file.seek(0, os.SEEK_END)
        self._file.write(rows.astype(self._dtype, copy=False).tobytes())
        self.length += len(rows)

    def read(self, start: int, stop: int) -> NDArray[Any]:
        row_bytes = self._columns * self._dtype.itemsize
        self._file.seek(start * row_bytes)
        content = self._file.read((stop - start) * row_bytes)
        return np.frombuffer(content, self._dtype).reshape(-1, self._columns)

    def close(self) -> None:
        self._file.close()
