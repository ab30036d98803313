"""A column of a table or an array."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ecgtm.recordings.recording import Array, Floats, Indices, Mask, as_samples, spans
from ecgtm.spool import Spool

_SAMPLED_ROWS = 4096
_EXCERPT_PIECES, _PIECE_ROWS = 16, 2**14


@dataclass(frozen=True, eq=False)
class Column:
    """`unit` is empty where the file gives none. `sensor` is what its metadata calls the column.

    In a column of text, the values are indices into `words`. `title` is the name as it was written.
    One that was pivoted from a long table is made of `rows` of its `origin`; -1 is a lacking row.
    """

    name: str = ""
    unit: str = ""
    values: Array | Spool = field(default_factory=lambda: np.empty(0))
    sensor: str = ""
    words: Sequence[str] = ()
    title: str = ""
    is_in_matrix: bool = False
    origin: "Column | None" = None
    rows: Indices = field(default_factory=lambda: np.empty(0, np.int64))

    def __len__(self) -> int:
        return len(self.values)

    def read(self, start: int = 0, stop: int | None = None) -> Floats:
        return as_samples(self.values[start:stop])

    def blocks(self) -> Iterator[Floats]:
        return (self.read(*span) for span in spans(len(self)))

    def head(self) -> Floats:
        return self.read(0, 4 * _SAMPLED_ROWS)

    def is_missing(self) -> Mask:
        return np.concatenate(list(map(np.isnan, self.blocks())))

    def kept(self, rows: Mask) -> "Column":
        values = Spool(np.float64)
        for start, stop in spans(len(self)):
            values.append(self.read(start, stop)[rows[start:stop]])
        return replace(self, values=values)

    def excerpt(self) -> Floats:
        """The whole of a short column, or stretches from all over a long one."""
        if len(self) <= _EXCERPT_PIECES * _PIECE_ROWS:
            return self.read()
        starts = np.linspace(0, len(self) - _PIECE_ROWS, _EXCERPT_PIECES).astype(np.int64)
        return np.concatenate([self.read(start, start + _PIECE_ROWS) for start in starts])

    @cached_property
    def levels(self) -> Floats:
        """The distinct values on a sample of the rows."""
        values = self.excerpt()
        values = values[:: len(values) // _SAMPLED_ROWS | 1]
        return np.unique(values[np.isfinite(values)])


def rises(stamps: Floats) -> bool:
    """Whether values hardly ever step back, as no signal would."""
    steps = np.diff(stamps[np.isfinite(stamps)])
    forward, back = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    return bool(forward >= 2 and back <= forward / 50)
