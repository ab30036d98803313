"""The rows of a table, parsed by pandas a chunk at a time into columns in temporary files."""

import csv
import io
from collections.abc import Iterable
from dataclasses import replace
from itertools import zip_longest

import numpy as np
import pandas as pd

from ecgtm.recordings.recording import Mask
from ecgtm.recordings.tables.column import Column
from ecgtm.recordings.text.cells import Numbers, Times, Words, kind_of, unquoted
from ecgtm.recordings.text.layout import COMMENT_MARKS, SPACES, Layout, is_comment, split
from ecgtm.spool import Spool

# Characters that no table holds: a separator for pandas, and the absence of a decimal mark.
_SEPARATOR, _NO_MARK = "\x1f", "\x1e"
# Before 3.1, pandas had to be asked to round exactly.
_EXACT = {} if pd.__version__ >= "3.1" else {"float_precision": "round_trip"}


class Body:
    """`line_numbers` and the masks have an entry for each row of `columns`."""

    def __init__(self, layout: Layout, columns: list[Column], chunks: Iterable[str]) -> None:
        """From the first row on. Comments, settings and repeats of the header are passed over."""
        self._layout, mark, header = layout, layout.decimal_mark, layout.header
        self._parsers = [
            Numbers(mark, label) if kind == "number" else Times() if kind == "time" else Words()
            for kind, label, _ in zip_longest(layout.kinds, layout.labels, columns)
        ]
        self.numbers = [one for one in self._parsers if isinstance(one, Numbers)]
        line_numbers, spools = Spool(np.float64), [Spool(np.float64) for _ in columns]
        flags, next_line, self.settings_passed = [np.zeros((3, 0), bool)], layout.first_row + 1, 0
        for text in chunks:
            numbers = next_line + np.arange(text.count("\n") + 1)
            next_line += len(numbers)
            if layout.labels[0] or any(one in text for one in ("=", *COMMENT_MARKS, *header)):
                lines = text.split("\n")
                rows = [n for n, one in enumerate(lines) if not (one in header or is_comment(one))]
                kept = [n for n in rows if not layout.is_setting(lines[n])]
                self.settings_passed += len(rows) - len(kept)
                numbers, text = numbers[kept], "\n".join([lines[place] for place in kept])
            if len(numbers):
                line_numbers.append(numbers)
                flags.append(self._add_rows(text, spools))
        self.line_numbers = Column(values=line_numbers)
        self.is_blank, self.is_unreadable, self.is_overlong = np.hstack(flags)
        self.columns = list(map(self._filled, columns, self._parsers, spools))

    @property
    def numeric(self) -> list[Column]:
        return [one for one in self.columns if not one.words]

    def keep(self, rows: Mask) -> None:
        if not rows.all():
            self.columns = [column.kept(rows) for column in self.columns]
            self.line_numbers, self.is_blank = self.line_numbers.kept(rows), self.is_blank[rows]
            self.is_unreadable, self.is_overlong = self.is_unreadable[rows], self.is_overlong[rows]

    def _add_rows(self, text: str, spools: list[Spool]) -> Mask:
        """Returns three flags for each row: blank, unreadable and overlong."""
        frame, separator = self._frame(text), self._layout.separator
        is_blank, is_unreadable = np.ones(len(frame), bool), np.zeros(len(frame), bool)
        for place, parser in enumerate(self._parsers):
            if frame[place].dtype.kind in "iuf":
                values = frame[place].to_numpy(np.float64)
            else:
                # Words, times, and numbers with more to them than digits, as in ecg:512 or 0.5 mV.
                codes, distinct = pd.factorize(frame[place].fillna("").astype(str))
                values = parser.parse(cells := distinct.tolist())
                failed, values = np.flatnonzero(np.isnan(values)), values[codes]
                garbled = [n for n in failed if kind_of(cells[n]) != "missing"]
                is_unreadable |= np.isin(codes, garbled)
            spools[place].append(values)
            is_blank &= isinstance(parser, Words) or np.isnan(values)
        lines = text.split("\n") if is_blank.any() else []
        for row in np.flatnonzero(is_blank):
            is_blank[row] = not any(map(unquoted, split(lines[row], separator)))
        last_row = split(text.rpartition("\n")[2], separator)
        self.last_row_is_short = len(last_row) < len(self._layout.kinds)
        excess = frame[len(spools)].dropna().astype(str).str.strip()
        return np.array([is_blank, is_unreadable, frame.index.isin(excess.index[excess != ""])])

    def _frame(self, text: str) -> pd.DataFrame:
        """A row for each line, and one column more than the table has."""
        separator, places = self._layout.separator, range(len(self._parsers) + 1)
        text = text.replace(_SEPARATOR, " ")
        # Quotes end with their line, so that a stray one costs no other rows.
        if '"' in text or separator == SPACES:
            text = "\n".join([_SEPARATOR.join(split(line, separator)) for line in text.split("\n")])
        elif separator:
            text = text.replace(separator, _SEPARATOR)
        as_text = [place for place in places[:-1] if self._parsers[place] not in self.numbers]
        proven = (one.mark for one in self.numbers if one.is_proven)
        marks = {self._layout.decimal_mark, *proven} - {None}
        return pd.read_csv(
            io.BytesIO(f"{_SEPARATOR.join(map(str, places))}\n{text}\n".encode()),
            sep=_SEPARATOR,
            header=0,
            names=places,
            usecols=places,
            index_col=False,
            dtype=dict.fromkeys(as_text, object),
            decimal=marks.pop() if len(marks) == 1 else _NO_MARK,
            na_values={place: ["", "NaN", "nan"] for place in places if place not in as_text},
            keep_default_na=False,
            quoting=csv.QUOTE_NONE,
            skip_blank_lines=False,
            low_memory=False,
            **_EXACT,
        )

    def _filled(self, column: Column, parser: object, values: Spool) -> Column:
        words = list(parser) if isinstance(parser, Words) else []
        # A column that began empty may have turned out to hold numbers.
        if words and all(kind_of(one) in ("number", "missing") for one in words):
            numbers = Numbers(self._layout.decimal_mark).parse(words)
            if not np.isnan(numbers).all():
                return replace(column, values=numbers[values[:].astype(np.int64)])
        return replace(column, values=values, words=words)
