"""What a stage remembers between blocks. Time runs along the first axis."""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ecgtm.reference.fixed import Ints, ints


class Memory:
    """The last `length` rows of a series. Before the series began, every value was `fill`."""

    def __init__(self, length: int, fill: int = 0) -> None:
        self._length = length
        self._fill = fill
        self._past: Ints | None = None

    def extend(self, rows: Ints) -> Ints:
        """The remembered rows, then the new ones."""
        if self._past is None:
            self._past = np.full((self._length, *rows.shape[1:]), self._fill, dtype=np.int64)
        joined = np.concatenate([self._past, rows])
        self._past = joined[len(rows) :].copy()
        return joined

    def delay(self, rows: Ints) -> Ints:
        """For each new row, the one `length` before it."""
        return self.extend(rows)[: len(rows)]

    def windows(self, rows: Ints) -> Ints:
        """For each new row, itself and the `length` before it on a last axis, oldest first."""
        return sliding_window_view(self.extend(rows), self._length + 1, axis=0)


class Held:
    """Spreads the words of rare events over all hops: each stays until the next."""

    def __init__(self) -> None:
        self._newest: Ints = ints(0)

    def process(self, rows: Ints, words: Ints, hops: int) -> Ints:
        """[hop, word], from the hop of each event and its words."""
        series = np.vstack([np.broadcast_to(self._newest, words.shape[1]), words])
        self._newest = series[-1]
        return series[np.searchsorted(rows, np.arange(hops), side="right")]


class Smoother:
    """An exponential moving average of each column, which moves 2**-bits of the way a row."""

    def __init__(self, bits: int, starts: Sequence[int] = ()) -> None:
        self._bits = bits
        self._totals = [start << bits for start in starts]

    def process(self, rows: Ints, counted: NDArray[np.bool_] | None = None) -> Ints:
        """A row that is not `counted` leaves the averages as they are."""
        if counted is None:
            counted = np.ones(len(rows), dtype=np.bool_)
        bits, columns = self._bits, []
        totals = self._totals or [0] * rows.shape[1]
        for total, values in zip(totals, rows[counted].T.tolist(), strict=True):
            column = [total]
            for value in values:
                total += value - (total >> bits)
                column.append(total)
            columns.append(column)
        self._totals = [column[-1] for column in columns]
        return ints(columns).T[np.cumsum(counted)] >> bits
