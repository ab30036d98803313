"""Tables of integers as compressed chunks, which page/store.js unpacks one at a time."""

import base64
import struct
import tempfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

# The difference of two values, with its sign folded in, then fits 32 bits.
MAX_VALUE = (1 << 29) - 1


def pack(columns: NDArray[Any]) -> bytes:
    """Deflates the shape, then for each column its width and that many planes of bytes.

    A column is stored as its differences, with the sign in the lowest bit. A column of uint8 holds
    flags: it has width 0, and one plane of the flags that changed.
    """
    # Differences are noise and runs of zeros; a search for longer matches would only take time.
    packer = zlib.compressobj(strategy=zlib.Z_RLE)
    parts = [packer.compress(struct.pack("<II", *columns.shape))]
    for column in columns:
        width, planes = (0, [_changes(column)]) if columns.dtype == np.uint8 else _planes(column)
        parts.append(packer.compress(bytes([width])))
        for plane in planes:
            # Ending the block gives each plane a Huffman code of its own.
            parts += [packer.compress(plane.tobytes()), packer.flush(zlib.Z_BLOCK)]
    return b"".join([*parts, packer.flush()])


def _changes(flags: NDArray[np.uint8]) -> NDArray[np.uint8]:
    return np.concatenate([flags[:1], flags[1:] ^ flags[:-1]])


def _planes(column: NDArray[Any]) -> tuple[int, list[NDArray[np.uint8]]]:
    values = column.astype(np.int32)
    steps = np.ediff1d(values, to_begin=values[:1])
    folded = (steps << 1) ^ (steps >> 31)
    width = max(-(-int(folded.max(initial=0)).bit_length() // 8), 1)
    return width, [(folded >> 8 * plane).astype(np.uint8) for plane in range(width)]


class Store:
    """Keeps the chunks on disk until the page, which begins with their summary, can be written."""

    def __init__(self) -> None:
        self._file = tempfile.TemporaryFile()  # noqa: SIM115

    def add(self, key: str, columns: NDArray[Any]) -> None:
        """`columns` is [column, row], within `MAX_VALUE` of 0."""
        self._file.write(b"%s %s\n" % (key.encode(), base64.b64encode(pack(columns))))

    def __iter__(self) -> Iterator[list[str]]:
        """Each key, and its chunk in base64."""
        self._file.seek(0)
        return (line.decode().split() for line in self._file)

    def close(self) -> None:
        self._file.close()


@dataclass
class Series:
    """`rows` of a table that comes in order, as chunks `name-0`, `name-1` and so on."""

    store: Store
    name: str
    rows: range
    rows_per_chunk: int
    _waiting: list[NDArray[Any]] = field(default_factory=list)
    _stored: int = 0

    def extend(self, columns: NDArray[Any]) -> None:
        """The next rows. The last chunk is stored when the last row has come."""
        waiting = np.hstack([*self._waiting, columns])
        total = len(self.rows)
        while 0 < (size := min(self.rows_per_chunk, total - self._stored)) <= waiting.shape[1]:
            self.store.add(f"{self.name}-{self._stored // self.rows_per_chunk}", waiting[:, :size])
            self._stored += size
            waiting = waiting[:, size:]
        self._waiting = [waiting]

    def for_page(self) -> dict[str, Any]:
        """What page/store.js needs to find a row."""
        assert self._stored == len(self.rows)
        span = {"first": self.rows.start, "stop": self.rows.stop}
        return {"name": self.name, **span, "rowsPerChunk": self.rows_per_chunk}
